import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

from tasks.support.processes import collect_garbage_rarely

os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
os.environ.setdefault("PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY", "false")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")
collect_garbage_rarely()  # As the command does.

# What takes longest goes first, so that the workers end together, on short files.
LONGEST = ("tests/deployments/", "tests/flows/", "tests/tasks/", "tests/wearline/storage/")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: not item.nodeid.startswith(LONGEST))
    gc.freeze()  # All that is imported by now is there to stay.


@pytest.fixture(scope="session")
def outside_data():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the outside data is not part of the project, and ../shared/data is absent")
    return folder


@pytest.fixture(scope="session")
def prefect_server():
    """The address of a real, temporary Prefect server, which flows called in this process also use."""
    from prefect.settings import get_current_settings
    from prefect.testing.utilities import prefect_test_harness

    with prefect_test_harness(server_startup_timeout=180):
        yield get_current_settings().api.url
