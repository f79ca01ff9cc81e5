import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit

from tests.support.lifetimes import LOWER, UPPER, two_kinds, yearly
from wearline import EstimationError, Weibull, WeibullMixture, fit_weibull_mixture

TRUTH = (0.35, 18, 3, 60, 4)


@pytest.fixture(scope="module")
def bounds():
    random = np.random.default_rng(0)
    return yearly(two_kinds(1500, random), random)[:2]


def test_it_finds_the_maximum_and_the_curvature_that_a_general_optimiser_finds(bounds):
    (lower, upper), counts = np.unique(np.array(bounds), axis=1, return_counts=True)

    def loss(point):
        law = WeibullMixture(expit(point[0]), Weibull(*np.exp(point[1:3])), Weibull(*np.exp(point[3:])))
        return -counts @ np.log(law.survival(lower) - law.survival(upper))

    fit, peer = fit_weibull_mixture(*bounds), minimize(loss, np.log([0.5, *TRUTH[1:]]))
    assert fit.coordinates == pytest.approx(peer.x, abs=1e-4)
    assert fit.log_likelihood == pytest.approx(-peer.fun)
    best, steps = fit.coordinates, 1e-3 * np.eye(5)
    hessian = [
        [loss(best + a + b) - loss(best + a - b) - loss(best - a + b) + loss(best - a - b) for a in steps]
        for b in steps
    ]
    assert fit.covariance == pytest.approx(np.linalg.inv(np.array(hessian) / 4e-6), abs=2e-5)


@pytest.mark.parametrize("exact", [False, True])
def test_it_recovers_two_kinds_in_any_unit(bounds, exact):
    lower, upper = [two_kinds(1500, np.random.default_rng(1))] * 2 if exact else bounds
    fit = fit_weibull_mixture(lower, upper)
    assert [estimate for estimate, _, _ in fit.parameters().values()] == pytest.approx(TRUTH, rel=0.15)
    assert fit.bic_gain > 50
    assert fit_weibull_mixture(lower[::-1] / 12, upper[::-1] / 12).mean == pytest.approx(fit.mean / 12)


def test_one_weibull_is_not_taken_for_two():
    gains = []
    for random in map(np.random.default_rng, range(30)):
        try:
            gains.append(fit_weibull_mixture(*yearly(35 * random.weibull(2, 500), random)[:2]).bic_gain)
        except EstimationError:
            gains.append(-np.inf)
    assert max(gains) < 0


def test_the_papers_four_inspections_cannot_identify_five_parameters():
    with pytest.raises(EstimationError, match="4 ages"):
        fit_weibull_mixture(LOWER, UPPER, weights=[2, 13, 39, 2, 17])
