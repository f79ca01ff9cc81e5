from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.programme_study import STRATEGIES, Life, live, mean_need
from tests.support.lines import AS_OF, MARKINGS, simulated
from tests.support.planned import run_of, with_budget
from wearline.programme.draw_up import draw_up
from wearline.settings import make_settings
from wearline.tables.plan import SECTIONS


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return run_of(tmp_path_factory.mktemp("run"), campaigns=(10, 10))


def totals(programme):
    return programme.years[programme.years["line"].isna()].set_index("year")


def test_without_a_budget_every_section_is_renewed_when_due_and_again_later(run):
    programme, sections = draw_up(run, MARKINGS, AS_OF), SECTIONS.read(run)
    first = programme.works[programme.works["renewal"] == 1].sort_values(["line", "from_m"])
    due = sections[pd.to_datetime(sections["due"]) < "2031"]
    assert first["planned"].dt.date.tolist() == due["due"].tolist()
    assert first["cost"].tolist() == pytest.approx(due["cost"].tolist())
    assert programme.works["renewal"].max() > 1
    assert programme.works["planned"].dt.month.between(3, 10).all()
    years = totals(programme)
    assert years["need"].to_dict() == pytest.approx(programme.works.groupby("year")["cost"].sum().to_dict())
    assert (
        years["share_past_limit"] < np.minimum(MARKINGS.plan.risk, years["share_past_limit_if_idle"])
    ).all()
    assert programme.sections is None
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
    assert programme.sections["cost"].sum() == pytest.approx(SECTIONS.read(run)["cost"].sum())
    planned = programme.sections.dropna(subset="planned").set_index(["line", "from_m"])["planned"]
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
    assert "deferred" not in set(programme.works["timing"])
    assert not programme.notices
    # Each of the works is due, or is brought forward from a time when the section is far from sound.
    early = programme.works[programme.works["timing"] == "early"]
    assert len(early) < len(programme.works) / 3
    assert (early["due"] - early["planned"] < pd.Timedelta(days=5 * 365)).all()
    if asset == "pavement":
        assert (
            programme.sections.loc[pd.to_datetime(programme.sections["due"]) > "2034", "planned"].count() == 0
        )
        assert programme.works["renewal"].max() <= 2


def test_a_section_dearer_than_the_budget_is_split_and_its_ends_are_named(run):
    before = SECTIONS.read(run)
    after = draw_up(run, with_budget(150), AS_OF, lambda _, metres: [f"PR {m:.0f}" for m in metres]).sections
    assert after["cost"].max() <= 150 < before["cost"].max()
    pieces = after[after["note"].str.contains("Split", na=False)]
    assert (pieces["to_marker"] == [f"PR {metres:.0f}" for metres in pieces["to_m"]]).all()
    assert pieces["cost"].sum() == pytest.approx(before.loc[before["cost"] > 150, "cost"].sum())
    assert pieces["planned"].notna().any()
    assert all(
        (own["from_m"].to_numpy()[1:] == own["to_m"].to_numpy()[:-1]).all()
        for _, own in after.groupby("line")
    )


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


def test_a_line_read_once_has_its_failed_sections_renewed_once(tmp_path):
    programme = draw_up(run_of(tmp_path, campaigns=(10, 1)), with_budget(1e5), AS_OF)
    young = programme.sections[programme.sections["line"] == "L1"]
    failed = young[young["reason"] == "failed"]
    assert len(failed) > 0
    assert (failed["planned"] == "2026-03-01").all()
    assert programme.works.loc[programme.works["line"] == "L1", "renewal"].max() == 1
    assert programme.years.dropna(subset="note")["line"].dropna().unique().tolist() == ["L1"]


def test_the_same_input_gives_the_same_programme(run):
    first, second = (draw_up(run, with_budget(2000, gap=0.001, years=2), AS_OF).works for _ in range(2))
    pd.testing.assert_frame_equal(first, second)


def test_a_short_season_gives_one_renewal_a_year_at_most(run):
    given = make_settings({"works": {"season": (3, 3)}, "plan": {"risk": 0.001}})
    later = draw_up(run, given, AS_OF).works
    assert not later.duplicated(["line", "from_m", "year"]).any()
    assert (later.loc[later["renewal"] > 1, "planned"].dt.month == 3).all()


def test_on_true_wear_it_leaves_less_past_the_limit_than_worst_first():
    shares = dict.fromkeys(STRATEGIES, 0.0)
    for seed in (1, 2):
        new_life = partial(Life, simulated(seed=seed), "marking", seed)
        per_year = 0.75 * mean_need(new_life())
        for name, strategy in STRATEGIES.items():
            shares[name] += live(new_life(), strategy, per_year, 4, gap=0.1)[0]
    assert min(shares, key=shares.get) == "programme"
