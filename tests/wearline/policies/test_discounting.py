import numpy as np
import pytest

from wearline import (
    BivariateGammaProcess,
    GammaProcess,
    Weibull,
    fit_weibull,
    optimal_age,
    optimal_threshold,
    optimal_threshold_pair,
)
from wearline.models.degradation.wear import ZoneWear
from wearline.policies.age import optimal_age_interval
from wearline.policies.calendar import Calendar
from wearline.policies.renewal_cycle import Prices
from wearline.policies.simulator import RenewalRule, SimulatedCycles
from wearline.policies.threshold import plain_model

PAINT, MARGIN, RATE = GammaProcess(0.09, 40), 319, 0.01
COSTS = {"preventive_cost": 1, "failure_surcharge": 3, "inspection_cost": 0}


# From relife 3.0.0: AgeReplacementPolicy's compute_optimal_ar and asymptotic_expected_equivalent_annual_cost.
@pytest.mark.parametrize(
    ("scale", "shape", "preventive", "surcharge", "rate", "age", "cost"),
    [
        (22.14, 1.82, 4339, 13017, 0.04 / 12, 14.1803, 728.1057),
        (15, 3, 1, 3, 0.04, 8.67128, 0.1605098),
        (60, 2.5, 1, 10, 0.08, 26.2783, 0.04076988),
    ],
)
def test_the_discounted_age_is_relifes(scale, shape, preventive, surcharge, rate, age, cost):
    costs = {"preventive_cost": preventive, "failure_surcharge": surcharge, "discount_rate": rate}
    policy = optimal_age(Weibull(scale, shape), **costs)
    assert (policy.age, policy.cost_rate) == (pytest.approx(age, rel=1e-4), pytest.approx(cost, rel=1e-6))


def test_discounting_puts_the_age_and_its_interval_off():
    lives = 30 * np.random.default_rng(0).weibull(2.5, 80)
    fit, costs = fit_weibull(lives, lives), {"preventive_cost": 1, "failure_surcharge": 3}
    low, high = optimal_age_interval(fit, **costs, discount_rate=0.05)
    assert (
        optimal_age_interval(fit, **costs)[0] < low < optimal_age(fit, **costs, discount_rate=0.05).age < high
    )


def by_simulation(loss):
    """The steady spending of equal present value, from cycles drawn with nothing of the library's."""
    wear = np.random.default_rng(0).gamma(12 * PAINT.shape_rate, PAINT.scale, (50_000, 40)).cumsum(axis=1)
    last = (wear >= loss).argmax(axis=1)
    discount = np.exp(-RATE * 12 * (last + 1))
    paid = 1 + 3 * (wear[np.arange(len(wear)), last] >= MARGIN)
    return RATE * np.mean(paid * discount) / (1 - discount.mean())


def test_the_discounted_threshold_costs_what_simulation_says_and_beats_its_neighbours():
    policy = optimal_threshold(PAINT, margin=MARGIN, interval=12, **COSTS, discount_rate=RATE)
    assert policy.loss > optimal_threshold(PAINT, margin=MARGIN, interval=12, **COSTS).loss + 5
    assert policy.cost_rate == pytest.approx(by_simulation(policy.loss), rel=0.01)
    assert by_simulation(policy.loss) < min(by_simulation(policy.loss + step) for step in (-25, 25))
    cycles = SimulatedCycles(ZoneWear((plain_model(PAINT, MARGIN),)), Calendar(12), count=(20_000, 20_000))
    simulated = cycles.follow(RenewalRule((policy.loss,)), Prices(**COSTS, discount_rate=RATE))
    assert simulated.cost / 12 == pytest.approx(policy.cost_rate, rel=0.02)


def test_a_second_indicator_that_never_fails_changes_nothing():
    alone = optimal_threshold(PAINT, margin=MARGIN, interval=12, **COSTS, discount_rate=RATE)
    both = BivariateGammaProcess(PAINT, GammaProcess(0.09, 1), 0)
    pair = optimal_threshold_pair(both, margins=(MARGIN, 200), interval=12, **COSTS, discount_rate=RATE)
    assert (pair.losses[0], pair.cost_rate) == pytest.approx((alone.loss, alone.cost_rate), rel=0.01)
