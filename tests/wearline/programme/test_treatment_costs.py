from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from benchmarks import treatment_study as study
from tests.support.roads import HORIZON, RULES, known_line, known_road
from wearline.programme.planner import plan_works
from wearline.programme.risks import RiskCurves
from wearline.programme.terms import DecidedWorks, TreatmentOption
from wearline.programme.treatment_costs import TreatmentCosts
from wearline.simulation.living import LivingRecipe, live
from wearline.simulation.treated import TreatedLine

PAINT, HOT = 0, 1


def laid(life, hot_price, rules=RULES, **terms):
    """The treatment that a failed stretch of 500 m gets in the first season."""
    options = (
        TreatmentOption("paint", np.full(5, 1000.0)),
        TreatmentOption("hot", np.full(5, float(hot_price)), 2.5),
    )
    road = known_road(known_line([0] * 5, life=life, treatments=options, **terms), rules=rules)
    (treatment,) = set(plan_works([road], HORIZON, rules).roads[0].treatments[0])
    return treatment


def test_a_cycle_is_as_long_as_the_jobs_own_life_allows():
    # Half the jobs last 20 months and half 32, so they are renewed after one year and after two.
    months, one = np.array([0, 19.9, 20.1, 31.9, 32.1, 1200]), np.ones(1)
    renewed = RiskCurves(months, np.array([0, 0, 0.5, 0.5, 1, 1])[:, None])
    found = TreatmentCosts.of(renewed, np.array([[100.0]]), one, 300 * one, one, HORIZON, RULES)
    # That is 67 a year if each life were known exactly, and 100 for the best cycle of one fixed length.
    assert 100 / 1.5 < found.rates.item() < 80
    assert 1 / 1.5 < found.visits.item() < 0.8
    with_site = found.by_site(np.array([0]), np.array([0]))
    assert with_site == pytest.approx(found.rates + RULES.site_cost * found.visits)


def test_a_product_that_keeps_the_limit_is_preferred_to_one_that_cannot_last_a_season():
    # Paint, failed every time, costs 4,000 a year with its surcharge: less than the other.
    assert (laid(9, 6000), laid(9, 6000, replace(RULES, risk=0.99))) == (HOT, PAINT)


def test_dear_sites_favour_the_product_that_needs_fewer_visits():
    assert (laid(70, 3200), laid(70, 3200, replace(RULES, site_cost=500))) == (PAINT, HOT)


def test_a_durable_product_is_not_laid_just_before_a_resurfacing():
    resurfacing = DecidedWorks(0, 500, date(HORIZON.first_year + 2, 6, 1), is_external=True)
    assert (laid(40, 2000), laid(40, 2000, decided=(resurfacing,))) == (HOT, PAINT)


def test_on_living_lines_slow_roads_get_paint_and_fast_ones_the_durable_product():
    losses, settings = [study.SLOW, study.FAST] * 2, study.settings_with(study.PRICES)
    lines = [
        live(TreatedLine(LivingRecipe(name=f"RD{n}", points=study.POINTS, first_year_loss=loss), seed=n), 5)
        for n, loss in enumerate(losses)
    ]
    works = study.by_plan(lines, settings)
    slow, fast = (np.mean(own[own != ""] == "durable") for own in (works[::2], works[1::2]))
    assert slow < 0.25 < 0.75 < fast
