from dataclasses import replace

import openpyxl
import pytest

from benchmarks.programme_study import write_run
from tests.support.lines import AS_OF, MARKINGS, plan_of, simulated
from tests.support.planned import planned, run_of
from tests.support.runs import publish_run, read_page
from wearline.delivery.share import Share
from wearline.programme.draw_up import draw_up
from wearline.reports.pages import write_page
from wearline.reports.workbook import write_workbook
from wearline.settings import make_settings
from wearline.simulation.recipes import MARKING
from wearline.tables.plan import SECTIONS, ZONES
from wearline.tables.programme import DEFERRED, PROGRAMME, PROGRAMME_YEARS, SITES

TEAM = {"name": "North", "lines": ["L1"], "to_m": 15_000, "folder": "north"}
SHORT = {"budget": {"per_year": 3000, "years": 2}, "teams": [TEAM]}


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    found = draw_up(run_of(tmp_path_factory.mktemp("run"), campaigns=(10, 10)), make_settings(SHORT), AS_OF)
    rows = found.sections, found.zones, found.works, found.deferred, found.years, found.sites
    return dict(zip((SECTIONS, ZONES, PROGRAMME, DEFERRED, PROGRAMME_YEARS, SITES), rows, strict=True))


def first_sheet(plan):
    header, *rows = openpyxl.load_workbook(write_workbook(plan, None)).active.values
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_a_network_page_leads_with_totals_then_ranked_sites_then_where_the_money_runs_out(tmp_path, tables):
    page = read_page(write_page(publish_run(tmp_path, tables, SHORT), None))
    now = [site for site in tables[SITES] if site["year"] == 2026]
    marks = (
        f"{len(now)} work sites",
        "By road",
        "By team",
        " ".join(now[0]["reason"].split()),
        "money runs out",
    )
    places = [page.text.index(mark) for mark in marks]
    assert places == sorted(places)


def test_the_work_list_opens_on_the_ranked_sites_and_its_total_stays_within_the_budget(tmp_path, tables):
    rows = first_sheet(publish_run(tmp_path, tables, SHORT))
    now = [site for site in tables[SITES] if site["year"] == 2026]
    assert [(row["Rank"], row["Why"]) for row in rows] == [(site["rank"], site["reason"]) for site in now]
    assert 2900 < rows[-1]["Running total"] == pytest.approx(sum(site["cost"] for site in now))
    assert rows[-1]["Running total"] <= 3000
    assert ["money runs out" in (row["Note"] or "") for row in rows] == [False] * (len(rows) - 1) + [True]


@pytest.mark.parametrize(("costs", "is_marked"), [({}, True), ({"preventive_per_km": 103.3}, False)])
def test_sums_are_called_placeholders_until_the_costs_are_set(tmp_path, tables, costs, is_marked):
    plan = publish_run(tmp_path, tables, SHORT | {"costs": costs})
    text = read_page(write_page(plan, None)).text
    assert ("Cost (placeholder costs)" in text, "3,000*" in text) == (is_marked, is_marked)
    assert {"Placeholder" in str(row) for row in first_sheet(plan)} == {is_marked}


def test_a_team_gets_its_own_sites_under_the_networks_ranks(tmp_path, tables):
    whole = publish_run(tmp_path / "workspace", tables, SHORT)
    (tmp_path / "north").mkdir()
    share = Share(whole, whole.settings.teams[0], whole.settings.reports)
    sites = share.write(tmp_path / "north", lambda _, places: [None] * len(places)).rows(SITES)
    own = [site["rank"] for site in tables[SITES] if site["road"] == "L1" and site["from_m"] < 15_000]
    assert [site["rank"] for site in sites] == own
    assert max(site["to_m"] for site in sites) <= 15_000


@pytest.mark.parametrize(
    ("language", "warning", "reason"),
    [
        ("en", "They rest on old readings", "have it measured first"),
        ("fr", "Ils reposent sur des relevés anciens", "Ses relevés sont anciens"),
    ],
)
def test_works_on_old_readings_say_so_on_the_page_and_in_the_work_list(tmp_path, language, warning, reason):
    readings = simulated(replace(MARKING, points=300), seed=1).readings
    plans = [planned("marking", "L0", 300, 10, 0), plan_of(readings[readings["date"] < "2023"])]
    found = draw_up(write_run(tmp_path, plans, MARKINGS), MARKINGS, AS_OF)
    rows = found.sections, found.zones, found.works, found.years, found.sites
    tables = dict(zip((SECTIONS, ZONES, PROGRAMME, PROGRAMME_YEARS, SITES), rows, strict=True))
    plan = publish_run(tmp_path / "workspace", tables, {"reports": {"language": language}})
    now = [site for site in found.sites if site["year"] == 2026]
    assert {site["road"] for site in now} == {"L0", "RN4"}
    assert [reason in str(row) for row in first_sheet(plan)] == [site["road"] == "RN4" for site in now]
    assert warning in read_page(write_page(plan, None)).text
