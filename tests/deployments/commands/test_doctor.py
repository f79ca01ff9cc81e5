import shutil
from types import SimpleNamespace

import pytest
from aiosmtpd.smtp import AuthResult
from typer.testing import CliRunner

from deployments.cli import app
from deployments.runtime import DEFAULTS
from tests.support.inputs import Desk, campaign, levels
from tests.support.mail import MailServer, server_context, settings_text


@pytest.fixture
def doctor(tmp_path, prefect_server, monkeypatch):
    """Gives the exit status and the topics of the faults, for a workspace that starts in order."""

    def check(*arguments):
        return AuthResult(success=arguments[-1].password == b"right", handled=False)

    def doctor():
        environment = {"PREFECT_API_URL": prefect_server, **dict.fromkeys(DEFAULTS)}
        result = CliRunner().invoke(app, ["doctor", "-w", str(root)], env=environment, catch_exceptions=False)
        assert not server.asked and not (tmp_path / "share" / "east").exists()
        return result.exit_code, [line.split()[1] for line in result.output.splitlines() if "FAULT" in line]

    root = tmp_path / "roads"
    Desk(root).run({"a.csv": campaign(2015, levels(400))})
    (tmp_path / "share").mkdir()
    monkeypatch.setenv("WEARLINE_SMTP_PASSWORD", "right")
    with MailServer(tls_context=server_context(root), authenticator=check) as server:
        mail = server.settings | {"security": "starttls", "ca_file": "ca.pem", "username": "me"}
        team = {"name": "east", "folder": "../share/east", "email": "east@example.org"}
        (root / "wearline.toml").write_text(settings_text({"mail": mail, "teams": [team]}))
        yield doctor


def test_a_sound_workspace_passes_and_each_fault_is_named(tmp_path, doctor, monkeypatch):
    root = tmp_path / "roads"
    assert doctor() == (0, [])
    next((root / "store" / "originals").iterdir()).write_text("rotten")
    (root / "inbox" / "link").symlink_to(tmp_path / "absent")
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=5e6))
    (tmp_path / "share").rmdir()
    monkeypatch.setenv("WEARLINE_SMTP_PASSWORD", "wrong")
    status, topics = doctor()
    assert (status, list(dict.fromkeys(topics))) == (1, ["Store", "Inbox", "Disk", "Teams", "Mail"])
    (root / "wearline.toml").write_text("[mail")
    assert doctor()[1][0] == "Settings"
