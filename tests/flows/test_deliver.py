import pytest
from aiosmtpd.smtp import AuthResult
from prefect.blocks.system import Secret
from prefect.client.orchestration import get_client

from flows.deliver import deliver_flow
from tasks.support.alerts import alert_operator
from tests.support.mail import MailServer, attachments, server_context, settings_text
from tests.support.runs import line_tables, publish_run, three_sections
from wearline.delivery.ledger import Ledger

pytestmark = pytest.mark.usefixtures("prefect_server")
OPERATOR = "operator@example.org"
EAST = {"name": "east", "lines": ["RN4"], "email": ["east@example.org"]}
WEST = {"name": "west", "lines": ["RN7"], "folder": "west"}


def set_up(workspace, mail, teams=(EAST, WEST), **others):
    tables = {"mail": mail | {"operator": OPERATOR}, "teams": list(teams)} | others
    (workspace / "wearline.toml").write_text(settings_text(tables))
    publish_run(workspace, line_tables(three_sections("RN4") + three_sections("RN7")), tables)


def test_the_mail_server_goes_down_and_comes_back(tmp_path):
    server = MailServer()
    set_up(tmp_path, server.settings)
    down = deliver_flow(tmp_path)
    assert down.delivered == ["Team west: delivered to folder west."]
    assert len(down.failed) == 1 and "cannot be reached" in down.failed[0]

    with server:
        back, again = deliver_flow(tmp_path), deliver_flow(tmp_path)
    assert (back.delivered, back.failed) == (["Team east: delivered to east@example.org."], [])
    assert again.delivered == again.failed == [] and len(list((tmp_path / "west").iterdir())) == 1
    (plan,), (alert, ended) = server.to("east@example.org"), server.to(OPERATOR)
    assert {"report.html", "work-list.xlsx", "sections.parquet"} <= set(attachments(plan))
    assert alert["Subject"] == "Wearline: A delivery failed"
    assert ended["Subject"] == "Wearline: Resolved: A delivery failed"

    Ledger(tmp_path).record_failure("east", "east@example.org", "of a plan since taken back")
    deliver_flow(tmp_path)
    assert [entry.error for entry in Ledger(tmp_path).entries()] == [None, None]


def test_a_french_operator_is_told_in_french_of_teams_and_folders(tmp_path):
    workspace = tmp_path / "roads"
    workspace.mkdir()
    teams = [EAST | {"lines": ["RN4", "RN9"]}, WEST | {"lines": "RN4", "folder": str(tmp_path / "a" / "b")}]
    with MailServer() as server:
        set_up(workspace, server.settings, teams, reports={"language": "fr"})
        outcome = deliver_flow(workspace)
    failed, unreached = (" ".join(alert.get_content().split()) for alert in server.to(OPERATOR))
    assert f"Équipe west, dossier {tmp_path}" in failed
    assert "RN9" in unreached and "Aucune équipe ne reçoit ces tronçons : RN7 (" in unreached
    assert len(outcome.warnings) == 2 and not any(english in unreached for english in outcome.warnings)
    assert "Montez son lecteur" in Ledger(workspace).entry("west", f"folder {tmp_path}/a/b").error_fr


def test_a_mail_left_unanswered_is_not_tried_again_at_once(tmp_path):
    with MailServer() as server:
        server.pause = 2
        set_up(
            tmp_path, server.settings | {"timeout_seconds": 1, "accept_seconds": 1}, [EAST | {"lines": "*"}]
        )
        outcomes = [deliver_flow(tmp_path), deliver_flow(tmp_path)]
    assert [(len(one.unconfirmed), one.failed, one.delivered) for one in outcomes] == [(1, [], [])] * 2
    assert len(server.to("east@example.org")) == 1
    assert [alert["Subject"] for alert in server.to(OPERATOR)] == ["Wearline: A mail may not have arrived"]


def test_a_passing_refusal_is_retried_and_a_lasting_one_is_not(tmp_path):
    class Greylisting(MailServer):
        async def handle_RCPT(self, *arguments):
            answer = await super().handle_RCPT(*arguments)
            self.refusals.pop("east@example.org", None)
            return answer

    with Greylisting() as server:
        server.refusals = {"east@example.org": "451 Try later", "gone@example.org": "550 No such user"}
        set_up(tmp_path, server.settings, [EAST | {"email": list(server.refusals)}, WEST])
        outcome = deliver_flow(tmp_path)
    assert (server.asked.count("east@example.org"), server.asked.count("gone@example.org")) == (2, 1)
    assert len(server.to("east@example.org")) == len(outcome.failed) == 1


@pytest.mark.parametrize("source", ["environment", "secret"])
def test_the_password_is_used_and_recorded_nowhere(tmp_path, monkeypatch, source):
    password, context = f"from-the-{source}", server_context(tmp_path)
    if source == "secret":
        Secret(value=password).save("smtp", overwrite=True)
    monkeypatch.setenv("WEARLINE_SMTP_PASSWORD", password * (source == "environment"))

    def check(*arguments):
        return AuthResult(success=arguments[-1].password == password.encode(), handled=False)

    with MailServer(tls_context=context, authenticator=check, auth_required=True) as server:
        login = {"security": "starttls", "ca_file": "ca.pem", "username": "me", "password_secret": "smtp"}
        set_up(tmp_path, server.settings | login)
        assert deliver_flow(tmp_path).failed == []
    assert len(server.to("east@example.org")) == 1
    with get_client(sync_client=True) as client:
        recorded = str(
            [client.read_logs(), client.read_flow_runs(), client.read_task_runs(), client.read_artifacts()]
        )
    assert "delivered to east" in recorded and password not in recorded
    assert not any(password.encode() in path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())


def test_an_alert_goes_once_even_when_the_settings_file_is_what_broke(tmp_path):
    with MailServer() as server:
        set_up(tmp_path, server.settings)
        (tmp_path / "wearline.toml").write_text("[mail")
        for body in ("Mend the settings.", "Mend the settings.", "Something else."):
            alert_operator(tmp_path, "A run failed", body)
    assert [message.get_content().splitlines()[0] for message in server.to(OPERATOR)] == [
        "Mend the settings.",
        "Something else.",
    ]


def test_without_mail_settings_an_alert_does_nothing(tmp_path):
    (tmp_path / "wearline.toml").write_text("")
    alert_operator(tmp_path, "A run failed", "")
    assert [path.name for path in tmp_path.iterdir()] == ["wearline.toml"]
