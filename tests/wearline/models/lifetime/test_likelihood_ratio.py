import numpy as np
import pytest

from tests.support.lifetimes import LOWER, UPPER, every_kind, two_kinds, yearly
from wearline import EstimationError
from wearline.models.lifetime.censored import check_lifetimes
from wearline.models.lifetime.likelihood_ratio import likelihood_ratio_test
from wearline.models.lifetime.weibull_fit import fit_mle


def ratio_test(*given):
    data = check_lifetimes(*given).grouped()
    return likelihood_ratio_test(data, fit_mle(data))


def test_on_the_rn4_counts_it_is_the_usual_g_test():
    test = ratio_test(LOWER, UPPER, [2, 13, 39, 2, 17])
    assert (test.statistic, test.degrees_of_freedom) == (pytest.approx(33.60, abs=0.005), 2)
    assert test.p_value == pytest.approx(np.exp(-33.6 / 2), rel=0.01)
    assert (test.gap_age, test.gap) == pytest.approx(
        (30, 19 / 73 - np.exp(-((30 / 32.0646) ** 1.94785))), abs=1e-4
    )


def yearly_sample(seed):
    random = np.random.default_rng(seed)
    return yearly(30 * random.weibull(2, 400), random)[:2]


def late_sample(seed):
    lower, upper, entry, _ = every_kind(400, seed=seed, late=True)
    return lower, upper, None, entry


@pytest.mark.parametrize("sample", [yearly_sample, late_sample])
def test_a_true_weibull_is_rejected_about_one_time_in_twenty(sample):
    assert 0.02 <= np.mean([ratio_test(*sample(seed)).p_value <= 0.05 for seed in range(400)]) <= 0.08


def test_a_mixture_is_rejected_whether_censored_or_exact():
    random = np.random.default_rng(0)
    lifetimes = two_kinds(500, random)
    assert ratio_test(*yearly(lifetimes, random)[:2]).p_value < 1e-4
    assert ratio_test(lifetimes, lifetimes).p_value < 1e-4


def test_two_ages_fit_any_weibull_so_test_nothing():
    with pytest.raises(EstimationError, match="three ages"):
        ratio_test([0, 6, 18], [6, 18, np.inf], [20, 30, 50])
