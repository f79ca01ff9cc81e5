import subprocess
import sys

import pytest
from typer.testing import CliRunner

from deployments.cli import app
from tests.support.inputs import Desk, campaign, levels
from wearline.delivery.ledger import Ledger

FRENCH = (
    "Route;PR;Abs;Date;RL\nAllée;1;100;14/09/2016;14500\n"
    "Allée;1;0;14/09/2016;412,5\nAllée;0;900;14/09/2016;398\n"
)
LIGHT = """import sys
from deployments.cli import main
try:
    main()
finally:
    assert not {"prefect", "great_expectations"} & set(sys.modules)
"""


def wearline(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0
    return result


def in_a_process(*arguments, cwd):
    command = [sys.executable, "-c", LIGHT, *arguments]
    return subprocess.run(command, cwd=cwd, capture_output=True, encoding="utf-8", timeout=120)


@pytest.fixture
def desk(tmp_path):
    (tmp_path / "wearline.toml").write_text("")
    return Desk(tmp_path)


def test_check_says_how_a_file_is_understood_and_stores_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text(FRENCH, "cp1252")
    said = " ".join(wearline("check", "a.csv").stdout.split())
    for fact in (
        "Windows-1252",
        "semicolons",
        "position PR + Abs",
        "day-first",
        "rows used 2",
        "First rows, as understood: row line position_m date rl 3 Allée 1000 2016-09-14 412.5",
        "1,000 m apart",
    ):
        assert fact in said
    assert "a.csv, row 2: RL 14500 is above 2000. Check the unit." in said
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]


def test_csv_is_alone_on_standard_output_and_needs_no_heavy_import(tmp_path):
    (tmp_path / "a.csv").write_text(FRENCH, "cp1252")
    done = in_a_process("check", "a.csv", "--csv", cwd=tmp_path)
    assert done.stdout == "line,position_m,date,rl\nAllée,900,2016-09-14,398\nAllée,1000,2016-09-14,412.5\n"
    assert (done.returncode, "row 2" in done.stderr) == (0, True)


def test_check_compares_with_the_store_and_fails_without_a_traceback(desk, tmp_path):
    desk.run({"2015.csv": campaign(2015, levels(400))})
    (tmp_path / "a.csv").write_text(campaign(2016, levels(30)))
    done = in_a_process("check", "a.csv", "--csv", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (1, "")
    assert "would be refused" in done.stderr and "Traceback" not in done.stderr


def test_outside_a_workspace_check_finds_the_asset(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text("id,date\n1,2001\n")
    assert "pipe failures" in wearline("check", "a.csv").stdout


def test_status_after_a_withdrawal(desk, tmp_path):
    desk.run(
        {f"{year}.csv": campaign(year, levels(300, seed=year)) for year in (2015, 2016)} | {"[b]x.csv": "?"}
    )
    assert "is withdrawn" in wearline("withdraw", "2016.csv", "-w", tmp_path).stdout
    desk.drop({"2017.csv": "later"})
    (tmp_path / "reports" / "0001-x").mkdir()
    (tmp_path / "reports" / "0001-x" / "manifest.json").write_text('{"as_of": "2016-09-15", "what_if": true}')
    with (ledger := Ledger(tmp_path)).lock():
        ledger.record_failure("east", "east@example.org", "mailbox full")

    done = in_a_process("status", cwd=tmp_path)

    assert done.returncode == 0
    facts = [
        "2015.csv",
        "40 rows",
        "Quarantine",
        "[b]x.csv",
        "refused",
        "Withdrawn",
        "2016.csv",
        "Runs",
        "0001-x",
    ]
    facts += ["what-if", "Deliveries", "mailbox full", "2017.csv is in the inbox"]
    places = [done.stdout.index(fact) for fact in facts]
    assert places == sorted(places)
