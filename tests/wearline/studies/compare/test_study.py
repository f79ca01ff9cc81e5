from dataclasses import replace

import numpy as np
import pytest

from tests.support.lines import AS_OF
from tests.support.planned import run_of, with_budget
from wearline.programme.draw_up import draw_up
from wearline.programme.terms import TreatmentOption, plain_terms
from wearline.settings import make_settings
from wearline.studies.compare import study
from wearline.tables.plan import ZONES
from wearline.tables.programme import PROGRAMME_YEARS, SCENARIOS


def compared(run, settings, effort=0.2, terms=None):
    PROGRAMME_YEARS.write(run, draw_up(run, settings, AS_OF, terms=terms).years)
    comparison = study.compare(run, settings, AS_OF, effort, terms)
    return SCENARIOS.arrow(comparison.rows).to_pandas(), [notice.code for notice in comparison.notices]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return run_of(tmp_path_factory.mktemp("run"))


@pytest.fixture(scope="module")
def rows(run):
    return compared(run, with_budget(1111), 0.4)[0]


def test_every_question_has_one_answer_in_both_languages(rows):
    answers = rows[rows["recommended"]]
    assert answers["question"].tolist() == ["policy", "scope", "interval", "budget", "gain"]
    assert (answers["recommendation_en"] != answers["recommendation_fr"]).all()
    assert rows["recommendation_fr"].count() == 5
    assert answers["budget_per_year"].iloc[-2] == 1111
    assert set(rows["strategy"]) == {"corrective", "age", "threshold", "trigger", "worst_first", "programme"}
    assert (rows[["cost_error", "share_error"]] > 0).all(axis=None)


def test_the_gain_is_the_difference_in_cost_and_is_stated_with_its_error(rows):
    plan, trigger, worst = rows[rows["question"] == "gain"].itertuples()
    for rival in (trigger, worst):
        assert rival.saving_per_km_year == pytest.approx(rival.cost_per_km_year - plan.cost_per_km_year)
        assert rival.saving_error > 0
    assert 150 <= trigger.trigger < 469
    assert worst.works_per_km_year == pytest.approx(plan.works_per_km_year, rel=0.05)
    assert "placeholder" in "".join(rows["recommendation_en"].dropna())


def test_policies_cost_what_the_ordinary_run_published(run, rows):
    zones = ZONES.read(run)
    for row in rows[rows["question"] == "policy"].itertuples():
        published = np.average(zones[f"{row.strategy}_cost_per_km_year"], weights=zones["length_m"])
        assert row.cost_per_km_year == pytest.approx(published, rel=0.03)


def test_inspecting_more_often_leaves_less_past_the_limit(rows):
    intervals = rows[rows["question"] == "interval"]
    assert intervals["interval_months"].tolist() == [24, 12, 6, 1]
    assert intervals["share_past_limit"].is_monotonic_decreasing
    assert intervals.loc[intervals["recommended"], "interval_months"].item() == 12


@pytest.mark.parametrize("strategy", ["worst_first", "programme"])
def test_budgets_are_kept_and_more_money_buys_condition(rows, strategy):
    own = rows[(rows["strategy"] == strategy) & (rows["question"] == "budget")]
    assert (own["works_per_km_year"] * 30 <= own["budget_per_year"] * 1.001).all()
    assert (
        own["share_past_limit"].iloc[0] > own["share_past_limit"].iloc[2] > own["share_past_limit"].iloc[-1]
    )


def test_two_indicators_keep_their_own_interval_as_the_reference(tmp_path):
    rows, _ = compared(
        run_of(tmp_path, "track", 100), make_settings({"asset": "track", "budget": {"years": 2}}), 0.1
    )
    intervals = rows[rows["question"] == "interval"]
    assert len(intervals) == 5
    assert intervals.loc[intervals["recommended"], "interval_months"].item() < 3


def test_a_sample_stands_for_a_large_network(tmp_path, monkeypatch):
    run = run_of(tmp_path, campaigns=(10, 10))
    settings = make_settings({"budget": {"years": 2}})
    whole, said = compared(run, settings, 0.1)
    assert said == []
    monkeypatch.setattr(study, "_MOST_POINTS", 350)
    sampled, said = compared(run, settings, 0.1)
    assert said == ["compare_sample"]
    assert not sampled.equals(whole)
    shares = [
        rows.loc[rows["strategy"] == "programme", "share_past_limit"].tolist() for rows in (whole, sampled)
    ]
    assert shares[1] == pytest.approx(shares[0], abs=0.06)
    assert compared(run, settings, 0.1)[0].equals(sampled)


def test_a_budget_too_small_for_the_sample_is_left_out_and_named(run, monkeypatch):
    monkeypatch.setattr(study, "_MOST_POINTS", 200)
    rows, said = compared(run, with_budget(25, years=1), 0.1)
    assert "compare_budget_too_small" in said
    assert rows["budget_per_year"].min() > 25


def test_a_class_has_its_price_and_what_is_left_out_is_said(run):
    def dear(line, positions):
        plain = plain_terms(settings)(line, positions)
        prices = 2 * plain.cost_per_km
        return replace(plain, cost_per_km=prices, treatments=(TreatmentOption("paint", prices),))

    settings = make_settings({"budget": {"years": 1}, "costs": {"per_site": 0, "inspection_per_km": 0}})
    (usual, nothing), (doubled, said) = (compared(run, settings, 0.05, terms) for terms in (None, dear))
    assert (nothing, said) == ([], ["compare_plain"])
    asked = usual["question"].isin(["policy", "gain"])
    for column in ("cost_per_km_year", "works_per_km_year"):
        assert doubled[column][asked].tolist() == pytest.approx((2 * usual[column][asked]).tolist())
