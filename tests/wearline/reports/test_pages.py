import math
import re
from datetime import date

import pytest

from tests.support.runs import AUTUMN, SPRING, line_tables, publish_run, read_page, section, three_sections
from wearline.reports.pages import write_line_pages, write_page
from wearline.reports.words import phrases
from wearline.reports.works import season_end
from wearline.settings import make_settings
from wearline.tables.pipes import HAZARD_RATIOS, KAPLAN_MEIER, PIPES
from wearline.tables.plan import BACKTEST, FORECAST, POINTS, READINGS, SECTIONS, ZONES
from wearline.tables.programme import DEFERRED, PROGRAMME, PROGRAMME_YEARS, SCENARIOS

AWKWARD = ["../x", "=1+1<b>x", "{0}</title><script>"]


def page_of(tmp_path, tables, settings=None, **manifest):
    return read_page(write_page(publish_run(tmp_path, tables, settings, **manifest), None))


def test_it_opens_with_this_seasons_works_and_ends_with_statistics(tmp_path):
    page = page_of(tmp_path, line_tables(three_sections("RN4")))
    season = page.between("To do this season", "What changed")
    assert (
        "2 sections to renew 2.0 km to renew, out of 3.0 km 200* estimated cost (placeholder costs) "
        "0.5 km past the limit" in season
    )
    assert "km 0.0 → km 1.0 1.0 km 1 Mar 2026 as soon as you can Already past the limit 50% 100" in season
    assert "km 1.0 → km 2.0 1.0 km 31 Oct 2026 Too likely to pass the limit if left 100" in season
    assert "2028" not in season
    order = ["What changed", "Zones, and when", "along the line", "in each grade", "Mean RL", "still within"]
    order += [
        "renewing by age",
        "renewing at a threshold",
        "How good",
        "It is stuck",
        "dendrogram",
        "scale 31.9",
    ]
    places = [page.text.index(text) for text in order]
    assert places == sorted(places)
    assert "RL ≤ 305 mcd/m²/lx likely 290 to 320" in page.text


def test_it_needs_nothing_but_itself(tmp_path):
    page = page_of(tmp_path, line_tables(three_sections("RN4") + three_sections("RN7")))
    assert {"svg", "image"} <= page.tags and "script" not in page.tags
    assert all(address.startswith(("#", "data:")) for address in page.addresses)


def test_a_french_page_has_no_english_and_gives_crews_their_markers(tmp_path):
    sections = three_sections("RN4")
    sections[0] |= {"from_marker": "PR 0+000", "to_marker": "PR 1+020"}
    page = page_of(tmp_path, line_tables(sections), {"reports": {"language": "fr", "currency": "€"}})
    assert (
        "PR 0+000 → PR 1+020 1,0 km 1er mars 2026 dès que possible Déjà hors limite 50 % 100 €" in page.text
    )
    english, french = (
        set(re.findall(r"\w{3,}", " ".join(texts).lower())) for texts in zip(*phrases().values(), strict=True)
    )
    assert set(re.findall(r"\w{3,}", page.text.lower().replace("file of", ""))) & (english - french) == set()


@pytest.mark.parametrize("lines_on_one_page", [10, 2])
def test_names_of_lines_stay_text_and_stay_in_the_folder(tmp_path, lines_on_one_page):
    sections = [one for line in AWKWARD for one in three_sections(line)]
    notices = [{"code": "x", "en": "<i>note</i>", "fr": "", "line": AWKWARD[1]}]
    settings = {"reports": {"lines_on_one_page": lines_on_one_page}}
    plan = publish_run(tmp_path, line_tables(sections), settings, notices)
    write_line_pages(plan, AWKWARD)
    index = read_page(write_page(plan, None))
    pages = [read_page(path) for path in plan.folder.rglob("*.html")]
    assert len(pages) == len(list(tmp_path.rglob("*.html"))) == (1 if lines_on_one_page == 10 else 4)
    assert all(line in index.text for line in AWKWARD)
    assert sum("<i>note</i>" in page.text for page in pages) == 1
    assert not any(page.tags & {"script", "i"} for page in pages)


def test_a_large_network_gets_an_index_that_links_to_a_page_per_line(tmp_path):
    lines = [f"D{number}" for number in range(12)]
    plan = publish_run(tmp_path, line_tables([one for line in lines for one in three_sections(line)]))
    write_line_pages(plan, lines[:5])
    write_line_pages(plan, lines[5:])
    index = read_page(write_page(plan, None))
    linked = {address for address in index.addresses if address.endswith(".html")}
    assert sorted(plan.folder / address for address in linked) == sorted((plan.folder / "lines").iterdir())
    assert len(linked) == 12 and "image" not in index.tags
    assert "504 failures were forecast and 480 came" in index.text
    own = read_page(next((plan.folder / "lines").glob("d11-*")))
    assert "2 sections to renew" in own.text and "file of D11" in own.text and "D10" not in own.text


def test_one_campaign_and_no_model_still_gives_what_has_failed(tmp_path):
    sections = [
        section("RN4", 0, 100, SPRING, "failed", failed_share=1.0),
        section("RN4", 100, 200, None, None, failed_share=0.1),
    ]
    full = line_tables(sections)
    zone = {
        "line": "RN4",
        "zone": "A",
        "indicator": "rl",
        "limit": 150.0,
        "length_m": 200.0,
        "wear_basis": "none",
    }
    page = page_of(
        tmp_path,
        {
            SECTIONS: sections,
            POINTS: full[POINTS],
            READINGS: full[READINGS][:1],
            ZONES: [zone],
            PROGRAMME_YEARS: [{"year": 2027, "spend": 0.0}],
        },
    )
    assert "1 section (0.1 km) has no date" in page.text and "Too little data to say" in page.text
    assert "km 0.1 → km 0.2 0.1 km 10%" in page.between("To watch", "What changed")
    assert "The coming years" not in page.text
    assert not re.search(r"\b(None|nan|inf)\b", page.text)


@pytest.mark.parametrize("age", [math.inf, 4.9e10])
def test_an_age_beyond_any_life_is_shown_as_none(tmp_path, age):
    tables = line_tables(three_sections("RN4"))
    ages = {
        "replacement_age_months": age,
        "replacement_age_months_low": 40.0,
        "replacement_age_months_high": age,
    }
    tables[ZONES] = [zone | ages for zone in tables[ZONES]]
    assert "No age pays likely 40 or more" in page_of(tmp_path, tables).text


@pytest.mark.parametrize(
    ("predicted", "verdict"),
    [(42.0, "about right"), (50.0, "roughly"), (80.0, "too gloomy"), (20.0, "too hopeful")],
)
def test_the_forecast_gets_a_verdict_in_plain_words(tmp_path, predicted, verdict):
    tables = line_tables(three_sections("RN4"))
    tables[BACKTEST][0]["predicted_failures"] = predicted
    off = {"code": "forecast_off", "line": None, "en": "It is off.", "fr": "Elle s'écarte."}
    assert verdict in page_of(tmp_path, tables, notices=[off]).between(
        "How good are the forecasts?", "Method"
    )


def test_a_gap_that_shocks_explain_is_no_warning_and_the_page_names_its_forecast_and_stale_points(tmp_path):
    tables = line_tables(three_sections("RN4"))
    tables[BACKTEST][0]["predicted_failures"] = 80.0
    tables[FORECAST] = [{"line": None, "indicator": "rl", "note": "The forecast is the wear model's."}]
    tables[POINTS] = [point | {"stale": point["position_m"] < 300} for point in tables[POINTS]]
    page = page_of(tmp_path, tables)
    said = page.between("How good are the forecasts?", "Method")
    assert "wear model" in said and "mild winter" in said and "gloomy" not in said
    assert "did not read them: km 0.0 to 0.3." in page.between(
        "To do this season", "How good are the forecasts?"
    )


def test_with_a_budget_the_season_is_the_programmes_and_the_rest_is_shown_as_put_off(tmp_path):
    sections = three_sections("RN4")
    sections[0]["planned"] = SPRING
    places = [{key: one[key] for key in ("line", "from_m", "to_m", "due", "cost")} for one in sections]
    year = {
        "year": 2026,
        "budget": 150.0,
        "need": 200.0,
        "spend": 100.0,
        "renewed_km": 1.0,
        "deferred_km": 1.0,
    }
    scenario = {
        "question": "budget",
        "strategy": "programme",
        "cost_per_km_year": 90.0,
        "share_past_limit": 0.12,
    }
    tables = line_tables(sections) | {
        PROGRAMME: [places[0] | {"year": 2026, "planned": SPRING, "renewal": 1, "timing": "on_time"}],
        DEFERRED: [places[1] | {"share_past_limit": 0.8, "past_limit_km_years": 2.5}],
        PROGRAMME_YEARS: [year | {"optimality_gap": 0.004}],
        SCENARIOS: [
            scenario | {"budget_per_year": 150.0, "recommended": True, "recommendation_en": "Spend 150."}
        ],
    }
    page = page_of(tmp_path, tables, {"budget": {"per_year": 150}})
    assert "1 section to renew" in page.text
    put_off = page.between("Put off for lack of budget", "What changed")
    assert (
        "leaving 2.5 km past the limit" in put_off and "31 Oct 2026 Not in the programme 80% 100" in put_off
    )
    assert "2026 150* 200* 100* 1.0 km 1.0 km" in page.text and "worth over 0.4% more" in page.text
    assert "Spend 150. Budget against condition" in page.text


def test_two_indicators_show_each_ones_date_and_the_driver(tmp_path):
    days = {
        f"safe_until{end}": date(2025, 11, day)
        for day, end in enumerate(("_independent", "", "_second", "_first"), 1)
    }
    tables = line_tables([section("LGV", 0, 400, date(2025, 11, 2), driver="nt", **days)])
    tables[ZONES] = [tables[ZONES][0] | {"indicator": name} for name in ("nl", "nt")]
    table = page_of(tmp_path, tables, {"asset": "track"}).between("Which indicator decides", "What changed")
    assert "NL alone Safe until, NT alone If they wore independently" in table
    assert "2 Nov 2025 4 Nov 2025 3 Nov 2025 1 Nov 2025 NT" in table


def test_a_what_if_and_sections_without_a_team_are_flagged(tmp_path):
    teams = [{"name": "west", "to_m": 2500, "folder": "out"}]
    page = page_of(tmp_path, line_tables(three_sections("RN4")), {"teams": teams}, what_if=True)
    assert "It is not the plan in force" in page.text
    assert "No team receives these sections: RN4 (0.5 km, km 2.5 → km 3.0)" in page.text


def test_the_page_of_pipes_has_the_ranking_the_hazard_ratios_and_the_check_plot(tmp_path):
    pipes = [
        {"id": "calm", "length_m": 900.0, "rank": 2, "expected_failures": 1.0},
        {"id": "<b>leaky", "length_m": 100.0, "rank": 1, "expected_failures": 3.0},
        {"id": "unknown", "length_m": None},
    ]
    tables = {
        PIPES: [pipe | {"line": "network"} for pipe in pipes],
        HAZARD_RATIOS: [
            {"stratum": "0", "term": "iron", "hazard_ratio": 2.5, "low": 2.0, "high": 3.1, "effect": "Worse."}
        ],
        KAPLAN_MEIER: [
            {"stratum": "0", "log_years": x, "log_hazard": x, "fitted_log_hazard": x} for x in (0.0, 2.0)
        ],
    }
    page = page_of(tmp_path, tables, {"asset": "pipe"})
    assert "4 failures expected in 5 years 75% of them on the tenth" in page.text
    assert page.text.index("1 <b>leaky") < page.text.index("2 calm") and "1 pipe has no forecast" in page.text
    assert "iron Worse. 2.5 (2 to 3.1)" in page.text and "Observed Weibull model" in page.text


@pytest.mark.parametrize(
    ("season", "start", "end"),
    [
        ((3, 10), SPRING, AUTUMN),
        ((11, 2), date(2027, 12, 1), date(2028, 2, 29)),
        ((1, 12), date(2026, 4, 1), date(2026, 12, 31)),
        ((1, 12), date(2026, 12, 20), date(2027, 12, 31)),
    ],
)
def test_the_season_ends_when_crews_stop(season, start, end):
    assert season_end(make_settings({"works": {"season": season}}), start) == end
