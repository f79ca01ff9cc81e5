import shutil
from datetime import timedelta
from itertools import count

import pytest

from tests.support.deliveries import deliver
from tests.support.runs import LATER, line_tables, publish_run, three_sections
from wearline.delivery.errors import DeliveryError
from wearline.delivery.folders import check_folder
from wearline.delivery.ledger import Ledger, LedgerEntry


@pytest.fixture
def new_plan_to(tmp_path):
    """Delivers a new plan to a folder, and gives the error if it fails."""
    days = count()

    def new_plan_to(folder):
        due = LATER + timedelta(next(days))
        publish_run(tmp_path / "roads", line_tables([one | {"due": due} for one in three_sections("RN4")]))
        deliver(tmp_path / "roads", [{"name": "east", "folder": str(folder)}])
        return Ledger(tmp_path / "roads").entry("east", f"folder {folder}").error

    return new_plan_to


def test_outside_the_workspace_only_the_last_folder_is_made(tmp_path, new_plan_to):
    assert new_plan_to("outbox/2026/east") is None
    (tmp_path / "roads" / "link").symlink_to(tmp_path / "share")
    for folder in (tmp_path / "share" / "east", "../share/east", "link/east"):
        assert "does not exist" in new_plan_to(folder)
    assert not (tmp_path / "share").exists()
    (tmp_path / "share").mkdir()
    assert new_plan_to(tmp_path / "share" / "east") is None


def test_a_folder_that_has_gone_is_not_made_again_but_may_be_by_hand(tmp_path, new_plan_to):
    folder = tmp_path / "east"
    assert new_plan_to(folder) is None
    folder.rename(tmp_path / "elsewhere")
    assert "has gone" in new_plan_to(folder) and not folder.exists()
    folder.mkdir()
    assert new_plan_to(folder) is None


def test_a_bare_mount_point_is_not_the_share_but_a_share_that_was_tidied_is(tmp_path, new_plan_to):
    folder = tmp_path / "east"
    new_plan_to(folder)
    shutil.rmtree(next(folder.iterdir()))
    assert new_plan_to(folder) is None
    folder.rename(tmp_path / "remote")
    folder.mkdir()
    assert "is empty" in new_plan_to(folder) and not any(folder.iterdir())
    (tmp_path / "remote").replace(folder)
    assert new_plan_to(folder) is None


def test_a_drive_that_is_no_longer_mounted_is_noticed_even_in_the_workspace(tmp_path):
    last = LedgerEntry("east", "folder outbox/east", run="0001", mount=str(tmp_path / "outbox"))
    with pytest.raises(DeliveryError, match="no drive is mounted"):
        check_folder(tmp_path, tmp_path / "outbox" / "east", last)
