"""The lives of treatments, against living lines whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest

from wearline.history.grid import build_grid
from wearline.history.line import rebuild
from wearline.planning.line import refit_line
from wearline.planning.treatments import learn_lives, with_life_factors
from wearline.settings import make_settings
from wearline.simulation.living import LivingRecipe
from wearline.simulation.treated import treated_by_habit

TRUTH = 2.5
LISTED = [
    {"name": "Paint", "cost_per_km": 1000},
    {"name": "durable", "cost_per_km": 2800, "life_factor": 1.2},
]
SETTINGS = make_settings({"treatments": LISTED})


@pytest.fixture(scope="module")
def line():
    return treated_by_habit(LivingRecipe(points=400, shape="steady"), 100, "where fast", TRUTH)


def history(line, log):
    return rebuild(build_grid("RD1", line.readings, SETTINGS), log, SETTINGS)


def test_a_durable_product_laid_where_wear_is_fast_gets_its_true_life_factor():
    recipe = LivingRecipe(points=300, shape="steady")
    lines = [treated_by_habit(recipe, seed, "where fast", TRUTH) for seed in range(100, 106)]
    paints, durables = zip(*(learn_lives([history(one, one.works)], SETTINGS) for one in lines), strict=True)
    estimates, lows, highs = np.array([one.factor for one in durables]).T
    # A 95% interval may miss once in six.
    assert ((lows < TRUTH) & (highs > TRUTH)).sum() >= 5 and (highs < 2.5 * lows).all()
    assert all(one.believed < one.used < estimate for one, estimate in zip(durables, estimates, strict=True))
    # A typical place loses a third of its excess over 35 a year: from 420 to 150 takes 36 months.
    assert np.median([one.months[0] for one in paints]) == pytest.approx(36, rel=0.15)
    assert paints[0].factor == (1, 1, 1) and "not a trial" in durables[0].note.en


def test_a_belief_stands_until_enough_jobs_were_read(line):
    log = line.works
    log = log.drop(log.index[log["treatment"] == "durable"][2:])
    durable = learn_lives([history(line, log)], SETTINGS)[1]
    assert (durable.used, durable.factor, durable.months) == (1.2, None, None) and durable.jobs <= 2


def test_new_durable_work_is_forecast_to_wear_as_paint_does_but_more_slowly(line):
    lives = [replace(one, used=TRUTH if one.believed > 1 else 1) for one in learn_lives([], SETTINGS)]
    forecasts = []
    for treatment in ("paint", "durable"):
        log = line.works
        log.loc[len(log)] = ["RD1", 0, 40_000, np.datetime64("2025-03-15"), treatment]
        forecasts.append(refit_line(history(line, with_life_factors(log, lives)), SETTINGS).forecast)
    paint, durable = forecasts
    laid = paint.states[0].time
    assert 0.1 < paint.past_limit(laid + 30).mean() < 0.9
    assert durable.past_limit(laid + 30 * TRUTH) == pytest.approx(paint.past_limit(laid + 30))


def test_the_price_of_a_renewal_defaults_to_that_of_the_usual_treatment():
    assert (SETTINGS.costs.preventive_per_km, SETTINGS.has_placeholder_costs) == (1000, False)
    assert (
        make_settings({"treatments": LISTED, "costs": {"preventive_per_km": 7}}).costs.preventive_per_km == 7
    )
