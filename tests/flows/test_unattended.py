from datetime import UTC, datetime

import pytest

from flows.run import run_flow
from flows.unattended import sweep_flow, yearly_flow
from tests.support.mail import MailServer, settings_text
from wearline.delivery.yearly import settled_until
from wearline.errors import WorkspaceError
from wearline.storage.store import Store
from wearline.storage.workspace import Workspace

pytestmark = pytest.mark.usefixtures("prefect_server")
OPERATOR = "operator@example.org"


@pytest.fixture
def subjects(tmp_path):
    Workspace(tmp_path).create()
    with MailServer() as server:
        (tmp_path / "wearline.toml").write_text(
            settings_text({"mail": server.settings | {"operator": OPERATOR}})
        )
        yield lambda: [message["Subject"].removeprefix("Wearline: ") for message in server.to(OPERATOR)]


def test_a_fault_that_each_sweep_words_anew_is_mailed_once_and_so_is_its_end(tmp_path, subjects, monkeypatch):
    def stumble(*_):
        raise OSError(5, "Input/output error", f"/drive/{datetime.now()}")

    with monkeypatch.context() as faulty:
        faulty.setattr("flows.unattended.has_new_files", stumble)
        for _ in range(2):
            assert sweep_flow(tmp_path, return_state=True).is_failed()
    sweep_flow(tmp_path)
    assert subjects() == ["A run failed", "Resolved: A run failed"]


def test_a_sweep_tells_of_a_link_to_an_absent_drive(tmp_path, subjects):
    (tmp_path / "inbox" / "contractor").symlink_to(tmp_path / "drive")
    sweep_flow(tmp_path)
    (tmp_path / "drive").mkdir()
    sweep_flow(tmp_path)
    assert subjects() == ["Part of the inbox cannot be read", "Resolved: Part of the inbox cannot be read"]


def test_a_yearly_run_that_fails_is_told_once_and_is_not_owed_again(tmp_path, subjects):
    start = datetime.now(UTC)
    with pytest.raises(WorkspaceError, match="holds no campaign"):
        yearly_flow(tmp_path)
    assert subjects() == ["A run failed"] and settled_until(tmp_path) > start


def test_a_french_operator_reads_in_french_why_a_file_is_refused(tmp_path):
    Workspace(tmp_path).create()
    (tmp_path / "inbox" / "courses.csv").write_text("pain,lait\n1,2\n")
    with MailServer() as server:
        tables = {"mail": server.settings | {"operator": OPERATOR}, "reports": {"language": "fr"}}
        (tmp_path / "wearline.toml").write_text(settings_text(tables))
        run_flow(tmp_path)
    (alert,), (entry,) = server.to(OPERATOR), Store(tmp_path).catalogue.files
    assert "courses.csv est refusé" in alert.get_content()
    assert entry.refusal.fr in alert.get_content() and entry.refusal.en not in alert.get_content()
