import pytest
from typer.testing import CliRunner

from deployments.cli import app
from tests.support.mail import settings_text
from tests.support.runs import line_tables, publish_run, three_sections


@pytest.fixture
def deliver(tmp_path):
    teams = [
        {"name": "east", "lines": ["RN4"], "from_m": 500, "folder": "east", "language": "fr"},
        {"name": "west", "lines": ["RN7"], "email": "west@example.org"},
    ]
    (tmp_path / "wearline.toml").write_text(settings_text({"teams": teams}))
    publish_run(tmp_path, line_tables(three_sections("RN4") + three_sections("RN7")))
    return lambda *options: CliRunner().invoke(app, ["deliver", "-w", str(tmp_path), *options])


def test_a_dry_run_shows_what_would_go_and_writes_nothing(tmp_path, deliver):
    before = set(tmp_path.rglob("*"))
    result = deliver("--dry-run")
    assert result.exit_code == 0 and set(tmp_path.rglob("*")) == before
    assert (
        "for RN4 from 500 m to its end.\n  folder east: page, work list and tables, in French"
        in result.output
    )
    assert (
        "west@example.org" in result.output and "No team receives these sections: RN4 (0.5" in result.output
    )


def test_it_exits_1_while_a_team_lacks_the_plan(deliver, prefect_server, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", prefect_server)
    first, second = deliver(), deliver()
    assert (first.exit_code, second.exit_code) == (1, 1)
    assert "Team east: delivered" in first.output and "no mail server is set" in first.output
    assert "Team east already has this plan" in second.output
