from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.lines import AS_OF, MARKINGS
from tests.support.planned import run_of, with_budget
from wearline.programme.draw_up import draw_up
from wearline.programme.terms import DecidedWorks, LineTerms, TreatmentOption
from wearline.settings import make_settings


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return run_of(tmp_path_factory.mktemp("run"), campaigns=(10, 10))


def totals(programme):
    return programme.years[programme.years["line"].isna()].set_index("year")


def test_without_a_budget_every_section_is_renewed_when_due_and_again_later(run):
    programme = draw_up(run, MARKINGS, AS_OF)
    sections = programme.sections
    first = programme.works[programme.works["renewal"] == 1].sort_values(["line", "from_m"])
    due = sections[pd.to_datetime(sections["due"]) < "2031"]
    assert first["planned"].tolist() == due["due"].tolist()
    assert first["cost"].tolist() == pytest.approx(due["cost"].tolist())
    assert programme.works["renewal"].max() > 1
    assert programme.works["planned"].dt.month.between(3, 10).all()
    years = totals(programme)
    assert years["need"].to_dict() == pytest.approx(programme.works.groupby("year")["cost"].sum().to_dict())
    assert (
        years["share_past_limit"] < np.minimum(MARKINGS.plan.risk, years["share_past_limit_if_idle"])
    ).all()
    assert sections["planned"].isna().all()
    assert programme.deferred.empty


@settings(max_examples=12)
@given(st.floats(20, 6000), st.sampled_from([0, 15]), st.none() | st.floats(0, 500), st.integers(1, 6))
def test_no_year_passes_its_budget_and_the_tables_agree(run, per_year, site, first_year, years):
    given = with_budget(per_year, costs={"per_site": site}, first_year=first_year, years=years, gap=0.2)
    programme = draw_up(run, given, AS_OF)
    whole = totals(programme)
    assert whole["budget"].tolist() == [per_year if first_year is None else first_year] + [per_year] * (
        years - 1
    )
    spent = programme.works.groupby("year")["cost"].sum().reindex(whole.index, fill_value=0)
    assert (spent <= whole["budget"] + 1e-6).all()
    assert spent.tolist() == pytest.approx(whole["spend"].tolist())
    assert programme.sections["cost"].sum() == pytest.approx(60 * 103.3)
    planned = programme.sections.dropna(subset="planned").set_index(["line", "from_m"])["planned"]
    assert sum(site["cost"] for site in programme.sites) == pytest.approx(spent.sum())
    assert planned.to_dict() == programme.works.groupby(["line", "from_m"])["planned"].min().to_dict()


def test_more_money_leaves_less_past_the_limit_and_a_short_budget_says_what_it_puts_off(run):
    short, fair = (draw_up(run, with_budget(money), AS_OF) for money in (1200, 2500))
    assert totals(fair)["share_past_limit"].mean() < totals(short)["share_past_limit"].mean()
    late = ~(short.sections["planned"].dt.year <= pd.to_datetime(short.sections["due"]).dt.year)
    late &= pd.to_datetime(short.sections["due"]) < "2031"
    assert short.deferred["from_m"].tolist() == short.sections.loc[late, "from_m"].tolist()
    assert (short.deferred["past_limit_km_years"] > 0).all()
    assert [notice.code for notice in short.notices] == ["works_deferred"]
    assert totals(short)["optimality_gap"].between(0, 0.05).all()


@pytest.mark.parametrize("asset", ["marking", "pavement", "track"])
def test_money_to_spare_defers_nothing_and_is_not_wasted(tmp_path, asset):
    programme = draw_up(
        run_of(tmp_path, asset, 100 if asset == "track" else 300), with_budget(1e12, asset), AS_OF
    )
    assert set(programme.works["timing"]) == {"on_time"}
    assert not programme.notices
    pd.testing.assert_frame_equal(
        programme.works, draw_up(tmp_path, make_settings({"asset": asset}), AS_OF).works
    )


def test_a_budget_below_the_shortest_section_buys_shorter_ones_whose_ends_are_named(run):
    programme = draw_up(run, with_budget(35), AS_OF, lambda _, metres: [f"PR {m:.0f}" for m in metres])
    assert programme.works.groupby("year")["cost"].sum().between(30, 35).sum() == 5
    for rows in (programme.works, programme.sections, pd.DataFrame(programme.sites)):
        assert rows["to_marker"].tolist() == [f"PR {metres:.0f}" for metres in rows["to_m"]]


@pytest.mark.parametrize("per_year", [None, 1500])
def test_sections_tile_the_lines_and_sites_are_ranked_by_saving_for_their_cost(run, per_year):
    programme = draw_up(run, with_budget(per_year, costs={"per_site": 5}), AS_OF)
    for _, own in programme.sections.groupby("line"):
        assert [0, *own["to_m"]] == [*own["from_m"], 30_000]
        assert (own["to_m"] - own["from_m"]).min() >= 500
    sites = pd.DataFrame(programme.sites)
    assert sites["rank"].tolist() == list(range(1, len(sites) + 1))
    assert sites["planned"].is_monotonic_increasing
    assert (sites["length_m"] == sites["to_m"] - sites["from_m"]).all()
    now = sites[sites["year"] == 2026]
    assert (np.diff(now["saving"] / now["cost"]) < 1e-5).all()
    assert not sites["reason"].str.contains("_|`").any()
    assert (sites["reason"] != sites["reason_fr"]).all()


def test_classes_roads_treatments_and_decided_works_reach_the_tables(run):
    def terms(line, positions):
        fast = (positions >= 10_250).astype(int)
        costs = 1000.0 + 1000 * fast
        options = TreatmentOption("paint", costs), TreatmentOption("hot", 2.6 * costs, 2.5)
        decided = (
            DecidedWorks(2000, 4000, date(2026, 7, 1), is_external=True),
            DecidedWorks(20_000, 21_000, date(2027, 2, 10), treatment="hot"),
        )
        return LineTerms("RD1", fast, costs, 1.0 + fast, options, decided, ("slow", "fast"))

    programme = draw_up(run, with_budget(25_000, costs={"per_site": 50}), AS_OF, terms=terms)
    sections, works, sites = programme.sections, programme.works, pd.DataFrame(programme.sites)
    assert ((sections["to_m"] <= 10_300) == (sections["class"] == "slow")).all()
    assert not ((sections["from_m"] < 10_300) & (sections["to_m"] > 10_300)).any()
    assert works.query("year == 2026 and from_m < 4000 and to_m > 2000").empty
    committed = works[works["reason"] == "committed"]
    assert committed[["year", "treatment"]].drop_duplicates().to_numpy().tolist() == [[2027, "hot"]]
    assert (committed["planned"] == "2027-02-10").all()
    assert (committed["cost"] - committed["site_cost"]).sum() == pytest.approx(2 * 5200)
    assert (totals(programme)["spend"] <= 25_000 + 1e-6).all()
    is_mixed = works.groupby("site")["reason"].agg(lambda own: 0 < (own == "committed").mean() < 1)
    assert sites["reason"].str.startswith("Only").tolist() == is_mixed.tolist()
    assert "L0, L1" in set(sites["lines"])
    assert works["site_cost"].sum() == 50 * len(sites)
    assert sites.loc[sites["reason_code"] != "committed", "note"].str.contains("year of service").all()


def test_where_the_risk_does_not_bind_a_dearer_failure_raises_thresholds_and_works(run):
    cheap, dear = (
        draw_up(run, make_settings({"costs": {"failure_surcharge": s}, "plan": {"risk": 0.6}}), AS_OF)
        for s in (1, 9)
    )
    assert all(
        one["threshold"] < other["threshold"] for one, other in zip(cheap.zones, dear.zones, strict=True)
    )
    assert totals(cheap)["need"].iloc[0] < totals(dear)["need"].iloc[0]


def test_a_cost_per_site_gathers_the_works(run):
    free, dear = (
        draw_up(run, with_budget(2000, costs={"per_site": cost}, years=2), AS_OF).works
        for cost in (1e-6, 300)
    )
    assert (dear["site_cost"] > 0).mean() < 0.7 * (free["site_cost"] > 0).mean()
    carries_on = dear.groupby(["line", "year"])["to_m"].shift() == dear["from_m"]
    assert (dear["site_cost"] == np.where(carries_on, 0, 300)).all()


def test_a_budget_below_one_point_plans_nothing_and_says_why(run):
    programme = draw_up(run, with_budget(4), AS_OF)
    assert programme.works.empty
    assert [notice.code for notice in programme.notices] == ["budget_too_small"]


def test_a_line_read_once_has_its_failed_sections_renewed_at_once(tmp_path):
    programme = draw_up(run_of(tmp_path, campaigns=(10, 1)), with_budget(1e5), AS_OF)
    young = programme.sections[programme.sections["line"] == "L1"]
    failed = young[young["reason"] == "failed"]
    assert len(failed) > 0
    assert (failed["planned"] == "2026-03-01").all()


def test_the_same_input_gives_the_same_programme(run):
    first, second = (draw_up(run, with_budget(2000, gap=0.001, years=2), AS_OF).works for _ in range(2))
    pd.testing.assert_frame_equal(first, second)


def test_a_short_season_gives_one_renewal_a_year_at_most(run):
    given = make_settings({"works": {"season": (3, 3)}, "plan": {"risk": 0.001}})
    later = draw_up(run, given, AS_OF).works
    assert not later.duplicated(["line", "from_m", "year"]).any()
    assert (later.loc[later["renewal"] > 1, "planned"].dt.month == 3).all()
