import numpy as np
import pytest

from tests.support.lifetimes import LOWER, UPPER, two_kinds, yearly
from wearline import fit_weibull
from wearline.models.lifetime.censored import check_lifetimes
from wearline.models.lifetime.goodness import completed_lifetimes, expected_spacings, statistics, weibull_plot
from wearline.models.lifetime.goodness_bootstrap import InspectionPlan, bootstrap_tests

COUNTS = [2, 13, 39, 2, 17]


def test_the_six_statistics_of_the_rn4_counts():
    """Computed separately with scipy. Of those that Redondin et al. (2018) print, only the first follows."""
    law = fit_weibull(LOWER, UPPER, weights=COUNTS, method="wem")
    lifetimes = completed_lifetimes(check_lifetimes(LOWER, UPPER, COUNTS), law)
    assert statistics(lifetimes, law) == pytest.approx([0.9747, 0.8459, 2.734, 6.246, 0.641, 0.913], abs=5e-4)
    assert weibull_plot(lifetimes) == pytest.approx((0.9747, 1.959, -6.345), abs=5e-4)


def test_expected_spacings_match_a_closed_form_and_a_simulation():
    assert expected_spacings(2) == pytest.approx([2 * np.log(2)])
    samples = np.sort(np.log(np.random.default_rng(0).exponential(size=(50_000, 12))))
    assert expected_spacings(12) == pytest.approx(np.diff(samples).mean(axis=0), rel=0.02)


def test_simulated_cycles_are_censored_as_much_as_real_ones_that_end_at_failure():
    random = np.random.default_rng(1)
    lower, upper, inspected = yearly(30 * random.weibull(2, 20_000), random)
    again = InspectionPlan(lower, upper, inspected).observe(30 * random.weibull(2, 20_000), random)
    for real, simulated in zip((lower, upper), again, strict=True):
        shares = [
            [np.mean(bounds == age) for age in (6, 18, 30, 42, 54, np.inf)] for bounds in (real, simulated)
        ]
        assert shares[1] == pytest.approx(shares[0], abs=0.012)


def test_p_values_are_spread_out_under_a_true_weibull():
    """Textbook critical values reject nine times in ten here, and a plain bootstrap hardly ever."""
    p_values = []
    for seed in range(30):
        random = np.random.default_rng(seed)
        tests = bootstrap_tests(
            *yearly(30 * random.weibull(2, 120), random, most=5), replicates=49, seed=seed
        )
        p_values.append([test.p_value for test in tests.values()])
    assert np.mean(p_values, axis=0) == pytest.approx([0.5] * 6, abs=0.17)
    assert np.mean(np.array(p_values) <= 0.2) == pytest.approx(0.2, abs=0.1)


def test_a_mixture_is_rejected_in_any_order_of_the_cycles():
    random = np.random.default_rng(2)
    cycles = yearly(two_kinds(800, random), random)
    tests = bootstrap_tests(*cycles, replicates=99)
    assert sum(test.p_value <= 0.05 for test in tests.values()) >= 4
    assert bootstrap_tests(*(one[::-1] for one in cycles), replicates=99) == tests
