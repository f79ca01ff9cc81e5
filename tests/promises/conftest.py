from pathlib import Path

import pytest

collect_ignore = ["record.py"]  # A script, for the checkout of a release.
RELEASES = sorted(Path(__file__).with_name("releases").iterdir())


@pytest.fixture(scope="module", params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    """The folder of one release's record; see record.py."""
    return request.param
