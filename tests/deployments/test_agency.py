"""A road of two markings, from its files to a returned work list, by the command line alone."""

import json
from datetime import date, datetime

import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

from deployments.cli import app
from tests.support.workspaces import table
from wearline.simulation.living import LivingLine, LivingRecipe, live

SETTINGS = """
[files]
settle_seconds = 0
[aliases]
RN7 = "RD907"
[costs]
preventive_per_km = 1000
per_site = 50
[budget]
per_year = 30000
target_share = 0.2
[[classes]]
name = "fast"
where = { category = "fast" }
limits = { rl = 200 }
preventive_per_km = 2000
[[classes]]
name = "slow"
where = { Category = "sl*" }
[[classes]]
name = "motorway"
where = { road = "A*" }
[[teams]]
name = "Sud"
lines = ["RN7"]
folder = "sud"
language = "fr"
"""
REGISTER = "line,from_m,to_m,category\nRD907,0,3300,fast\nRD907,3300,8000,slow\n"
# Both markings were repainted whole in 2022, and have been left since.
WORKS = """line,from_m,to_m,date,status
RD907,0,8000,2022-03-15,done
RD907,5000,7000,2026-07-15,external
RD907-edge,7000,7500,2025-05-01,committed
"""
LINES = ["RD907-centre", "RD907-edge"]


def wearline(command, workspace):
    result = CliRunner().invoke(app, [command, "-w", str(workspace)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return (workspace / "reports" / "latest").resolve()


def codes(run):
    return [one["code"] for one in json.loads((run / "manifest.json").read_bytes())["notices"]]


def surveys(marking, seed):
    line = LivingLine(LivingRecipe(points=80, missing=0, first_year_loss=0.45), seed=seed, first_year=2021)
    rows = live(line, 5, lambda line, _: (line.positions >= 0) & (line.today.year == 2021)).readings
    rows["line"] = rows["date"].dt.year.map(lambda year: "RN7" if year < 2024 else "RD907")
    return rows.assign(marking=marking)


@pytest.fixture(scope="module")
def runs(tmp_path_factory, prefect_server):
    """The first run, the row that the crew did, and the run after its list came back twice."""
    workspace = tmp_path_factory.mktemp("agency")
    (inbox := workspace / "inbox").mkdir()
    (workspace / "wearline.toml").write_text(SETTINGS)
    pd.concat([surveys("centre", 1), surveys("edge", 2)]).to_csv(inbox / "surveys.csv", index=False)
    (inbox / "register.csv").write_text(REGISTER)
    (inbox / "works.csv").write_text(WORKS)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_API_URL", prefect_server)
        first = wearline("run", workspace)
        wearline("deliver", workspace)
        book = openpyxl.load_workbook(next((workspace / "sud").rglob("work-list.xlsx")))
        header, *rows = book.worksheets[0].iter_rows()
        cells = [{name.value: cell for name, cell in zip(header, row, strict=True)} for row in rows]
        assert not any(row["Fait le"].value for row in cells)
        done = cells[-1]
        done["Fait le"].value = datetime(2026, 3, 10)
        book.save(inbox / "work-list.xlsx")
        book.properties.title = "sent again"
        book.save(inbox / "again.xlsx")
        stretch = done["Ligne"].value, 1000 * done["Début (km)"].value, 1000 * done["Fin (km)"].value
        return first, stretch, wearline("run", workspace)


def test_each_class_has_its_limit_and_its_cost(runs):
    points, works = table(runs[0], "points"), table(runs[0], "programme")
    is_fast = points["position_m"] < 3300
    assert sorted(set(points["line"])) == LINES and len(points) == 160
    assert points["class"].tolist() == is_fast.map({True: "fast", False: "slow"}).tolist()
    assert points["limit"].tolist() == is_fast.map({True: 200, False: 150}).tolist()
    assert points["failed"].tolist() == (points["last_value"] <= points["limit"]).tolist()
    assert set(table(runs[0], "zones")[["class", "limit"]].itertuples(index=False)) == {
        ("fast", 200),
        ("slow", 150),
    }
    sections = table(runs[0], "sections")
    assert not ((sections["from_m"] < 3300) & (sections["to_m"] > 3300)).any()
    per_km = (works["cost"] - works["site_cost"]) / (works["to_m"] - works["from_m"]) * 1000
    assert per_km.tolist() == pytest.approx(works["class"].map({"fast": 2000, "slow": 1000}).tolist())
    assert codes(runs[0]).count("class_unused") == 1


def test_works_logged_once_and_a_site_serve_both_markings(runs):
    assert set(table(runs[0], "points")["laid"]) == {date(2022, 3, 15)}
    sites, works = table(runs[0], "sites"), table(runs[0], "programme")
    assert ", ".join(LINES) in set(sites["lines"])
    assert works["site_cost"].sum() == 50 * len(sites)


def test_the_resurfacing_is_left_unpainted_and_overdue_works_come_first(runs):
    works = table(runs[0], "programme").query("year == 2026")
    assert not ((works["from_m"] < 7000) & (works["to_m"] > 5000)).any()
    assert table(runs[0], "sections")["share_past_limit_by_external"].max() > 0.5
    committed = works.loc[works["reason"] == "committed", ["line", "from_m", "to_m"]]
    assert committed.to_numpy().tolist() == [["RD907-edge", 7000, 7500]]
    assert table(runs[0], "decided")["state"].tolist() == ["coming", "overdue", "coming"]
    assert "works_overdue" in codes(runs[0])


def test_the_next_run_knows_exactly_the_row_that_was_done(runs):
    _, (line, start, end), run = runs
    points = table(run, "points")
    inside = (points["line"] == line) & points["position_m"].between(start, end - 1)
    assert inside.any() and (points["laid"] == date(2026, 3, 10)).equals(inside)
    works = table(run, "programme").query("year == 2026 and line == @line")
    assert not ((works["from_m"] < end) & (works["to_m"] > start)).any()
    progress = table(run, "progress")
    assert progress["planned"].notna().all()
    assert progress["done_share"] @ (progress["to_m"] - progress["from_m"]) == pytest.approx(end - start)
    assert "Planned against done in 2026" in (run / "report.html").read_text("utf-8")
    spent = 50 + points.loc[inside, "class"].map({"fast": 200, "slow": 100}).sum()
    assert table(run, "programme_years")["budget"].min() == pytest.approx(30000 - spent)


def test_condition_adds_up_and_agrees_with_the_readings(runs):
    rows, points = table(runs[0], "condition"), table(runs[0], "points")
    assert rows.groupby("year")["length_m"].sum().to_dict() == pytest.approx(
        dict.fromkeys(range(2021, 2031), 16000)
    )
    assert rows.groupby(["campaign", "class"])["share"].sum().tolist() == pytest.approx([1] * 20)
    assert (set(rows["road"]), set(rows["team"])) == ({"RD907"}, {"Sud"})
    past = rows[rows["past_limit"]].groupby("year")["length_m"].sum()
    assert past[2025] == 100 * points["failed"].sum() > 5 * past[2026]


def test_the_least_budget_that_holds_the_target_is_found(runs):
    curve = table(runs[0], "budget_curve")
    (answer,) = curve.index[curve["is_answer"]]
    assert curve["share_past_limit"][answer] <= 0.2 < curve["share_past_limit"][:answer].min()
    assert curve["budget_per_year"][answer - 1] > 0.95 * curve["budget_per_year"][answer]
