import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.lifetimes import LOWER, UPPER, two_kinds, yearly
from wearline import InputError, Weibull, WeibullMixture, fit_weibull, fit_weibull_mixture, optimal_age
from wearline.policies.age import age_cost_rate, optimal_age_interval

COSTS = {"preventive_cost": 1, "failure_surcharge": 3}
LAWS = st.builds(Weibull, st.floats(0.01, 1000), st.floats(0.5, 30))


@pytest.mark.parametrize(
    ("cost", "scale", "shape", "age", "rate", "ratio"),
    [
        (4339, 22.14, 1.82, 14.06, 737.4, 0.8361),
        (3471, 17.17, 1.39, 17.65, 852.1, 0.9616),
        (651, 18.6, 1.47, 16.34, 145.2, 0.9390),
        (1157, 23.63, 2.62, 13.07, 147.4, 0.6684),
        (382, 31.76, 2.73, 17.54, 35.3, 0.6521),
        (10000, 21.44, 1.7, 14.62, 1819.6, 0.8702),
    ],
)
def test_table_one_of_redondin_2020_recomputed(cost, scale, shape, age, rate, ratio):
    policy = optimal_age(Weibull(scale, shape), preventive_cost=cost, failure_surcharge=3 * cost)
    assert (round(policy.age, 2), round(policy.cost_rate, 1), round(1 - policy.saving, 4)) == (
        age,
        rate,
        ratio,
    )


def test_a_small_scale_does_not_trap_it():
    policy = optimal_age(Weibull(0.5, 1.8), preventive_cost=1, failure_surcharge=4)
    assert policy.age == pytest.approx(0.27044, abs=5e-6)


@pytest.mark.parametrize(("shape", "surcharge"), [(1, 3), (0.8, 3), (1.000001, 3), (2, 0)])
def test_without_ageing_or_surcharge_waiting_is_best(shape, surcharge):
    law = Weibull(20, shape)
    for one in (law, WeibullMixture(0.5, law, law)):
        policy = optimal_age(one, preventive_cost=1, failure_surcharge=surcharge)
        assert (policy.age, policy.saving) == (math.inf, 0)
        assert policy.cost_rate == pytest.approx((1 + surcharge) / (20 * math.gamma(1 + 1 / shape)))


@given(LAWS | st.builds(WeibullMixture, st.floats(0.02, 0.98), LAWS, LAWS), st.floats(0.01, 1000))
def test_no_other_age_is_cheaper(law, surcharge):
    costs = {"preventive_cost": 1, "failure_surcharge": surcharge}
    policy = optimal_age(law, **costs)
    assert age_cost_rate(law, policy.age, **costs) == pytest.approx(policy.cost_rate)
    assert age_cost_rate(law, np.geomspace(1e-6, 1e6, 3000), **costs).min() >= policy.cost_rate * (1 - 1e-6)


def test_the_cost_of_a_mixture_is_that_of_simulated_renewals():
    policy = optimal_age(WeibullMixture(0.35, Weibull(18, 3), Weibull(60, 4)), **COSTS)
    lifetimes = two_kinds(400_000, np.random.default_rng(0))
    simulated = (1 + 3 * (lifetimes <= policy.age)).sum() / np.minimum(lifetimes, policy.age).sum()
    assert policy.cost_rate == pytest.approx(simulated, rel=0.005)


@pytest.mark.parametrize("fit", [fit_weibull, fit_weibull_mixture])
def test_the_interval_is_as_wide_as_the_spread_of_the_age_over_samples(fit):
    fits = []
    for random in map(np.random.default_rng, range(100)):
        lifetimes = 30 * random.weibull(2, 1000) if fit is fit_weibull else two_kinds(3000, random)
        fits.append(fit(*yearly(lifetimes, random)[:2]))
    spread = np.std([optimal_age(one, **COSTS).age for one in fits])
    widths = [np.diff(optimal_age_interval(one, **COSTS)) for one in fits]
    assert np.mean(widths) == pytest.approx(2 * 1.96 * spread, rel=0.2)


def test_the_interval_is_open_if_the_shape_may_be_one():
    fit = fit_weibull(LOWER, UPPER, weights=[3, 7, 5, 3, 4])
    low, high = optimal_age_interval(fit, **COSTS)
    assert fit.shape_interval[0] < 1 < fit.shape
    assert low < optimal_age(fit, **COSTS).age < high == math.inf


@pytest.mark.parametrize(("preventive", "surcharge"), [(0, 3), (1, -1), (math.nan, 1)])
def test_impossible_costs_are_refused(preventive, surcharge):
    with pytest.raises(InputError, match="preventive_cost"):
        optimal_age(Weibull(1, 2), preventive_cost=preventive, failure_surcharge=surcharge)
