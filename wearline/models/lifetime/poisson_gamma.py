"""The Poisson-gamma model of repeat failures, in which each item has its own frailty.

An item fails as a Poisson process of rate u × r. ln r is linear in its covariates, plus an effect of its
cohort. The frailty u is unseen, and gamma distributed with mean 1 and shape k. After m failures in T years,
u has a gamma distribution of shape k + m and rate k + r T, so the failures to come are negative binomial.

The frailty's variance, 1 / k, has two parts. One is common to the whole item, such as a pipe's batch or
pressure. The other is local, such as its soil or bedding, and averages out over a long pipe: it falls as
1 / size. Without sizes, k is the same for every item.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import digamma, gammaln, polygamma

from wearline.arrays import Floats, Ints
from wearline.errors import EstimationError
from wearline.messages import Message
from wearline.models.lifetime.counts import FailureCounts
from wearline.models.lifetime.maximise import Derivatives, Maximum, maximise

# The standard deviation of the normal prior on a standardised coefficient. It is wide enough to leave any
# estimate alone, and keeps one finite where the data do not.
COEFFICIENT_PRIOR = 5.0
# The same for the logarithm of each part of the frailty's variance: within a factor of 7 of 1, unless the
# data say otherwise. Short records tell the sum of the parts far better than each, and would put one at 0.
VARIANCE_PRIOR = 1.0
# Limits of the standard deviation of the cohorts' effects: from no visible effect to a factor of 20.
COHORT_SPREADS = (0.01, 3.0)
ROUNDS = 3  # Fits, each with the spread that the one before suggests. It hardly moves after the second.


@dataclass(frozen=True, eq=False)
class PoissonGamma:
    """A fitted model. The rate before frailty is exp(intercept + z · coefficients + the cohort's effect).

    An item of `usual_size` has a frailty of variance `common_variance` + `local_variance`: the larger, the
    more an item's own failures count. `cohort_spread` is the standard deviation of the cohorts' effects.
    `covariance` is that of the intercept, the coefficients, and the logarithms of the two variances.
    `rates`, `frailties` and `shapes` are those of the items fitted: r, and the mean and shape of u given
    their own failures.
    """

    intercept: float
    coefficients: Floats
    common_variance: float
    local_variance: float
    usual_size: float
    cohort_effects: Floats
    cohort_spread: float
    covariance: Floats = field(repr=False)
    rates: Floats = field(repr=False)
    frailties: Floats = field(repr=False)
    shapes: Floats = field(repr=False)

    def forecast(self, exposure: float) -> FailureCounts:
        """Each item's failures over `exposure` more years."""
        return FailureCounts(self.rates * self.frailties * exposure, self.shapes)


def fit_poisson_gamma(
    failures: Floats, exposure: Floats, covariates: Floats, cohorts: Ints, sizes: Floats | None = None
) -> PoissonGamma:
    """Fit n items, each of which had `failures` in `exposure` years. An item may have no exposure.

    `covariates` has shape (p, n), with none constant, and `cohorts` numbers each item's cohort from 0. The
    cohorts' effects are normal about 0, with the spread that maximises the marginal likelihood, so a cohort
    with few failures stays near what its covariates say. `sizes` are above 0, in any unit.

    >>> failures = np.repeat([0.0, 1, 6], [80, 15, 5])
    >>> fit = fit_poisson_gamma(failures, np.full(100, 10.0), np.empty((0, 100)), np.zeros(100, int))
    >>> fit.forecast(10).mean[[0, 80, 99]].round(2).tolist()
    [0.14, 0.83, 4.26]
    """
    if not (failures.sum() > 0 and exposure.sum() > 0):
        raise EstimationError(Message("no_poisson_gamma.no_failure"))
    centres, spreads = covariates.mean(axis=1), covariates.std(axis=1)
    standard = np.vstack([np.ones(len(failures)), (covariates - centres[:, None]) / spreads[:, None]])
    sizes = np.ones(len(failures)) if sizes is None else sizes
    usual_size = math.exp(np.average(np.log(sizes), weights=failures))
    posterior, fixed = _Posterior(failures, exposure, standard, cohorts, usual_size / sizes), len(standard)
    point = np.zeros(len(posterior.precisions))
    point[0] = math.log(failures.sum() / exposure.sum())
    for round_ in range(ROUNDS):
        best = maximise(posterior, point, tolerance=1e-8)
        if not best.found:
            raise EstimationError(Message("no_poisson_gamma.no_maximum"))
        point = best.point
        if round_ < ROUNDS - 1:
            posterior.precisions[fixed:-2] = _likeliest_spread(best, posterior.precisions, fixed) ** -2
    # From the standardised covariates back to the caller's.
    jacobian = np.zeros((fixed + 2, len(point)))
    jacobian[0, :fixed], jacobian[-2:, -2:] = np.append(1, -centres / spreads), np.eye(2)
    jacobian[1:-2, 1:fixed] = np.diag(1 / spreads)
    estimates, rates, shapes = jacobian @ point, np.exp(posterior.log_rates(point)), posterior.shapes(point)
    return PoissonGamma(
        intercept=float(estimates[0]),
        coefficients=estimates[1:-2],
        common_variance=math.exp(point[-2]),
        local_variance=math.exp(point[-1]),
        usual_size=usual_size,
        cohort_effects=point[fixed:-2],
        cohort_spread=float(posterior.precisions[fixed] ** -0.5),
        covariance=jacobian @ np.linalg.solve(best.information, jacobian.T),
        rates=rates,
        frailties=(shapes + failures) / (shapes + rates * exposure),
        shapes=shapes + failures,
    )


def _likeliest_spread(best: Maximum, precisions: Floats, fixed: int) -> float:
    """The cohorts' spread of greatest marginal likelihood, with the likelihood taken as normal (Laplace)."""
    of_data, pull = best.information - np.diag(precisions), best.information @ best.point

    def deviance(log_spread: float) -> float:
        tried = precisions.copy()
        tried[fixed:-2] = math.exp(-2 * log_spread)
        information = of_data + np.diag(tried)
        fit = pull @ np.linalg.solve(information, pull)
        return float(np.linalg.slogdet(information)[1] - np.log(tried[fixed:-2]).sum() - fit)

    return math.exp(minimize_scalar(deviance, bounds=np.log(COHORT_SPREADS), method="bounded").x)


class _Posterior:
    """The negative binomial log-likelihood plus the normal priors, whose `precisions` may be changed.

    The parameters are the coefficients of `design` (1 + p, n), the cohorts' effects, then the logarithms of
    the common and the local variance. Each item's local variance is multiplied by its `smallness`.
    """

    def __init__(
        self, failures: Floats, exposure: Floats, design: Floats, cohorts: Ints, smallness: Floats
    ) -> None:
        self.failures, self.exposure, self.design = failures, exposure, design
        self.cohorts, self.smallness = cohorts, smallness
        spreads = np.repeat(
            [np.inf, COEFFICIENT_PRIOR, 0.5, VARIANCE_PRIOR], [1, len(design) - 1, cohorts.max() + 1, 2]
        )
        self.precisions = spreads**-2

    def log_rates(self, point: Floats) -> Floats:
        return point[: len(self.design)] @ self.design + point[len(self.design) : -2][self.cohorts]

    def shapes(self, point: Floats) -> Floats:
        return 1 / (math.exp(point[-2]) + math.exp(point[-1]) * self.smallness)

    def __call__(self, point: Floats) -> Derivatives | None:
        log_rates = self.log_rates(point)
        if np.abs(point[-2:]).max() > 20 or log_rates.max() > 100:
            return None
        shapes, fixed = self.shapes(point), len(self.design)
        value, by_rate, by_shape, rate_twice, by_both, shape_twice = _terms(
            self.failures, self.exposure, log_rates, shapes
        )
        common = math.exp(point[-2]) * shapes
        slopes = np.array([-common, common - 1])  # Of each item's ln k, in the two log variances.
        hessian = np.zeros((len(point), len(point)))
        hessian[:fixed, :-2] = [self._summed(rate_twice * row) for row in self.design]
        hessian[fixed:-2, fixed:-2] = np.diag(np.bincount(self.cohorts, rate_twice))
        hessian[:-2, -2:] = np.transpose([self._summed(by_both * slope) for slope in slopes])
        bend = by_shape @ (common * (1 - common))
        hessian[-2:, -2:] = (slopes * shape_twice) @ slopes.T + [[-bend, bend], [bend, -bend]]
        hessian = np.triu(hessian) + np.triu(hessian, 1).T - np.diag(self.precisions)
        gradient = np.append(self._summed(by_rate), slopes @ by_shape) - self.precisions * point
        return float(value.sum() - self.precisions @ point**2 / 2), gradient, hessian

    def _summed(self, values: Floats) -> Floats:
        """The sum of `values`, one an item, against each covariate and then within each cohort."""
        return np.append(self.design @ values, np.bincount(self.cohorts, values))


def _terms(failures: Floats, exposure: Floats, log_rates: Floats, shapes: Floats) -> tuple[Floats, ...]:
    """Each item's log-likelihood, up to a constant, and its derivatives in ln r and ln k.

    In order: the value, by ln r, by ln k, by ln r twice, by both, by ln k twice.
    """
    mean = np.exp(log_rates) * exposure
    excess, share = np.log1p(mean / shapes), mean / (shapes + mean)
    value = failures * log_rates - (shapes + failures) * excess
    by_rate = failures - (shapes + failures) * share
    by_shape, shape_twice = -shapes * excess - by_rate, shapes * share + by_rate * (1 - share)
    failed = np.flatnonzero(failures)  # The gamma functions cancel for the others, who are most.
    k, m = shapes[failed], failures[failed]
    value[failed] += gammaln(k + m) - gammaln(k) - m * np.log(k)
    by_shape[failed] += k * (digamma(k + m) - digamma(k))
    shape_twice[failed] += k * k * (polygamma(1, k + m) - polygamma(1, k))
    rate_twice = -(shapes + failures) * share * (1 - share)
    return value, by_rate, by_shape, rate_twice, by_rate * share, by_shape + shape_twice
