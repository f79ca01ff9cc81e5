from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

from wearline import GammaProcess, WearModel
from wearline.models.degradation.wear import ZoneWear
from wearline.policies.calendar import Calendar
from wearline.policies.renewal_cycle import Prices
from wearline.policies.simulator import RenewalRule, SimulatedCycles

PAINT = WearModel(process=GammaProcess(1.04 / 12, 97.64), worsens="down", limit=150, new_level=464)
PRICES = Prices(preventive_cost=10000, failure_surcharge=30000, inspection_cost=4840)


def many(model, calendar, count=40_000, **more):
    return SimulatedCycles(ZoneWear((model,)), calendar, count=(count, count), **more)


def test_it_matches_the_closed_form_for_a_threshold():
    cycles = many(PAINT, Calendar(12))
    for rule, cost in ((RenewalRule((306.3,)), 11251.9), (RenewalRule(), 14660.7)):
        found = cycles.follow(rule, PRICES)
        assert abs(found.cost - cost) < 3 * found.cost_error < 0.01 * cost


def test_it_matches_the_closed_form_for_an_age():
    # Gamma wear of shape s stays within a tiny margin m with chance m ** s: on a power clock, a Weibull.
    scale, shape, margin = 21.44, 1.7, 1e-200
    rate = (12 / scale) ** shape / 12 / -(np.log(margin) + np.euler_gamma)
    model = WearModel(process=GammaProcess(rate, 1), worsens="up", limit=margin, new_level=0, age_power=shape)
    cycles = many(model, Calendar(0.1), count=6000, ages=[14.62])
    for rule, cost in ((RenewalRule(age=14.62), 1819.6), (RenewalRule(), 1819.6 / 0.8702)):
        found = cycles.follow(rule, replace(PRICES, inspection_cost=0))
        assert abs(found.cost / 12 - cost) < 3 * found.cost_error / 12 < 0.04 * cost


def test_time_past_the_limit_is_the_cycle_less_the_life():
    life = quad(lambda age: PAINT.process.probability_within(314, age), 0, 400)[0]
    cycle = 12 + 12 * PAINT.process.probability_within(314, 6 + 12 * np.arange(40)).sum()
    found = many(PAINT, Calendar(12, 8.5, 2.5, (2, 10), 3)).follow(RenewalRule(), PRICES)
    assert abs(found.share_past_limit - (1 - life / cycle)) < 3 * found.share_error < 0.005


def test_it_matches_a_point_followed_month_by_month_through_closed_seasons():
    model, rng = replace(PAINT, noise=0.1, relative_error=True), np.random.default_rng(5)
    level, works = np.full(3000, 464.0), np.full(3000, np.inf)
    paid, past = [], []
    for month in range(1, 900):
        level -= model.process.simulate(np.ones(3000), seed=rng)
        now = works == month
        paid.append(10000 * now.mean() + 30000 * (now & (level <= 150)).mean())
        before = (level <= 150).mean()
        level[now], works[now] = 464, np.inf
        past.append((before + (level <= 150).mean()) / 2)
        if month % 3 == 0:
            found = (level * rng.normal(1, 0.1, 3000) <= 300) & ~now & np.isinf(works)
            works[found] = next(later for later in range(month + 2, month + 14) if 3 <= later % 12 < 8)
    found = many(model, Calendar(3, 0, None, (3, 8), 2)).follow(
        RenewalRule((300,)), replace(PRICES, inspection_cost=0)
    )
    assert found.cost == pytest.approx(12 * np.mean(paid[119:]), rel=0.015)
    assert found.share_past_limit == pytest.approx(np.mean(past[119:]), rel=0.04)


def test_the_stated_error_is_the_spread_between_seeds():
    runs = [
        many(PAINT, Calendar(12), 500, seed=seed).follow(RenewalRule((306,)), PRICES) for seed in range(150)
    ]
    assert np.std([run.cost for run in runs]) == pytest.approx(
        np.mean([run.cost_error for run in runs]), rel=0.2
    )


def test_an_age_that_falls_in_winter_is_moved_back_into_the_season():
    lasting = replace(PAINT, new_level=5000)
    found = many(lasting, Calendar(12, 8.5, 2.5, (2, 10), 3), 50, ages=[22]).follow(
        RenewalRule(age=22), PRICES
    )
    assert 12 / found.renewals == pytest.approx(19.5)
