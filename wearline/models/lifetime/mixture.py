"""A mixture of two Weibulls, for a population of which one part fails early."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from wearline.arrays import Floats
from wearline.errors import EstimationError, InputError
from wearline.messages import Message
from wearline.models.lifetime.censored import Lifetimes, check_lifetimes
from wearline.models.lifetime.maximise import Derivatives, Maximum, maximise
from wearline.models.lifetime.weibull import Weibull
from wearline.models.lifetime.weibull_fit import Z_95, WeibullFit, fit_mle, log_interval
from wearline.models.lifetime.weibull_likelihood import Rows

PARAMETERS = 5
# EM only has to pick the best start. Newton's method then converges in a few steps, or never does.
EM_ROUNDS, NEWTON_STEPS = 6, 40
# A judgement: a smaller component describes a few outliers, not a population.
LEAST_SHARE, LEAST_LIFETIMES = 0.02, 10
# Wider than any real lifetime's shape. Unbounded, one component can collapse on a single age.
SHAPE_RANGE = (0.2, 40.0)
# Largest standard errors of the share's logit and the other parameters' logarithms: at 95%, a factor
# of 7 on the odds and 2.7 on the rest. A judgement of what is still worth planning on.
LARGEST_ERRORS = np.array([1.0, 0.5, 0.5, 0.5, 0.5])
# Each start: the first component's share, then each component's log hazard ratio and shape factor against
# the single Weibull. Four range from few to many early failures; the last differs mainly in shape.
STARTS = np.array(
    [
        (0.15, 2.5, 1.5, -0.3, 1.3),
        (0.35, 2.0, 2.0, -0.8, 1.5),
        (0.60, 1.0, 2.0, -1.8, 1.5),
        (0.85, 0.4, 1.5, -2.5, 1.2),
        (0.50, 0.3, 2.2, -0.1, 0.7),
    ]
)


@dataclass(frozen=True)
class WeibullMixture:
    """A `share` of lifetimes follow `first`, and the rest `second`.

    >>> round(float(WeibullMixture(0.3, Weibull(10, 3), Weibull(50, 4)).survival(25)), 3)
    0.658
    """

    share: float
    first: Weibull
    second: Weibull

    def __post_init__(self) -> None:
        if not 0 <= self.share <= 1:
            raise InputError(f"A mixture's share must be from 0 to 1, not {self.share}.")

    @property
    def mean(self) -> float:
        return self.share * self.first.mean + (1 - self.share) * self.second.mean

    def survival(self, age: ArrayLike) -> Floats:
        return self.share * self.first.survival(age) + (1 - self.share) * self.second.survival(age)

    def restricted_mean(self, age: ArrayLike) -> Floats:
        return self.share * self.first.restricted_mean(age) + (1 - self.share) * self.second.restricted_mean(
            age
        )


@dataclass(frozen=True)
class MixtureFit(WeibullMixture):
    """A fitted mixture, `first` being the part of smaller scale.

    `covariance`, of shape (5, 5), is that of `coordinates`. `bic_gain` is the single Weibull's BIC
    minus the mixture's: the mixture is the better law where it is positive.
    """

    log_likelihood: float
    sample_size: int
    bic_gain: float
    covariance: Floats = field(repr=False, compare=False)

    @property
    def coordinates(self) -> Floats:
        """The logit of the share, then ln scale and ln shape of each part."""
        odds = self.share / (1 - self.share)
        return np.log([odds, self.first.scale, self.first.shape, self.second.scale, self.second.shape])

    def parameters(self) -> dict[str, tuple[float, float, float]]:
        """Each parameter's estimate and the ends of its 95% interval."""
        centre, variances = self.coordinates, self.covariance.diagonal()
        low, high = expit(centre[0] + np.array([-Z_95, Z_95]) * math.sqrt(variances[0])).tolist()
        names = ("first_scale", "first_shape", "second_scale", "second_shape")
        parts = zip(names, np.exp(centre[1:]).tolist(), variances[1:], strict=True)
        return {"first_share": (self.share, low, high)} | {
            name: (value, *log_interval(value, variance)) for name, value, variance in parts
        }


def bic_penalty(sample_size: int) -> float:
    """What twice the log-likelihood must gain to pay for the mixture's three more parameters."""
    return (PARAMETERS - 2) * math.log(max(sample_size, 1))


def fit_weibull_mixture(
    lower: ArrayLike, upper: ArrayLike, *, weights: ArrayLike | None = None
) -> MixtureFit:
    """Fit two Weibulls to lifetimes in (lower, upper], given as to `fit_weibull`.

    EM runs from five fixed starts, and Newton's method finishes the best. Raises `EstimationError`
    unless the data identify all five parameters.

    >>> ages = np.array([0, 6, 12, 18, 30, 42, 54, 66, np.inf])
    >>> counts = -1000 * np.diff(WeibullMixture(0.3, Weibull(10, 3), Weibull(50, 4)).survival(ages))
    >>> fit = fit_weibull_mixture(ages[:-1], ages[1:], weights=counts)
    >>> round(fit.share, 2), round(fit.second.scale), fit.bic_gain > 0
    (0.3, 50, True)
    """
    data = check_lifetimes(lower, upper, weights).grouped()
    return fit_mixture(data, fit_mle(data))


def fit_mixture(data: Lifetimes, single: WeibullFit) -> MixtureFit:
    """The mixture for lifetimes already checked and grouped, without late entry, from their single fit."""
    ages = len(np.setdiff1d(np.append(data.lower, data.upper), [0, np.inf]))
    if ages < PARAMETERS:
        raise EstimationError(Message("unidentified_mixture.few_ages", ages=ages, parameters=PARAMETERS))
    rows = Rows(data, math.log(single.scale))
    starts = np.column_stack([np.log(STARTS[:, 0] / (1 - STARTS[:, 0])), STARTS[:, 1:]])
    starts[:, 2::2] = np.clip(starts[:, 2::2] * single.shape, *SHAPE_RANGE)
    best = maximise(
        lambda point: _derivatives(rows, point), _em(rows, starts), tolerance=1e-7, steps=NEWTON_STEPS
    )
    if not best.found:
        raise EstimationError(Message("unidentified_mixture.no_maximum"))
    return _identified_fit(best, single)


def _expect(rows: Rows, points: Floats) -> tuple[Floats, Floats, Floats]:
    """The E step, at s parameter vectors of shape (s, 5), for n lifetimes.

    Returns each component's `Rows.terms` (6, s, 2, n), the probability that each lifetime belongs to each
    component (s, 2, n), and the log-likelihoods (s,).
    """
    terms = rows.terms(points[:, 2::2, None], points[:, 1::2, None])
    joint = terms[0] - np.logaddexp(0, points[:, :1, None] * [[-1.0], [1.0]])
    total = np.logaddexp(joint[:, 0], joint[:, 1])
    return terms, np.exp(joint - total[:, None]), total @ rows.weights


def _em(rows: Rows, points: Floats) -> Floats:
    """The best point after EM from every start at once. Each M step is one bounded Newton step."""
    for _ in range(EM_ROUNDS):
        terms, membership, _ = _expect(rows, points)
        counts = membership @ rows.weights + 1e-9
        _, by_offset, by_shape, offset_twice, both, shape_twice = (terms * membership) @ rows.weights
        determinant = np.maximum(offset_twice * shape_twice - both**2, 1e-12)
        offset_step = (both * by_shape - shape_twice * by_offset) / determinant
        shape_step = (both * by_offset - offset_twice * by_shape) / determinant
        length = np.maximum(1, np.maximum(np.abs(offset_step) / 2, 2 * np.abs(shape_step) / points[:, 2::2]))
        points[:, 0] = np.log(counts[:, 0] / counts[:, 1])
        points[:, 1::2] += offset_step / length
        points[:, 2::2] = np.minimum(
            np.maximum(points[:, 2::2] + shape_step / length, SHAPE_RANGE[0]), SHAPE_RANGE[1]
        )
    return points[_expect(rows, points)[2].argmax()]


def _derivatives(rows: Rows, point: Floats) -> Derivatives | None:
    """The log-likelihood and its derivatives. The Hessian is by the formula of Louis (1982)."""
    if not SHAPE_RANGE[0] <= min(point[2], point[4]) <= max(point[2], point[4]) <= SHAPE_RANGE[1]:
        return None
    all_terms, all_membership, value = _expect(rows, point[None])
    terms, membership = all_terms[:, 0], all_membership[0]
    counts, share = membership @ rows.weights, float(expit(point[0]))
    sums = (terms * membership) @ rows.weights
    gradient = np.concatenate([[counts[0] - share * counts.sum()], sums[1:3, 0], sums[1:3, 1]])
    contrast = np.concatenate([np.ones((1, len(rows.weights))), terms[1:3, 0], -terms[1:3, 1]])
    hessian = (contrast * (rows.weights * membership[0] * membership[1])) @ contrast.T
    hessian[0, 0] -= share * (1 - share) * counts.sum()
    hessian[1, 1:3] += sums[3:5, 0]
    hessian[2, 1:3] += sums[4:6, 0]
    hessian[3, 3:] += sums[3:5, 1]
    hessian[4, 3:] += sums[4:6, 1]
    return float(value[0]), gradient, hessian


def _identified_fit(best: Maximum, single: WeibullFit) -> MixtureFit:
    """The maximum as scales and shapes, or an `EstimationError` if they are too uncertain to use."""
    offsets, shapes = best.point[1::2], best.point[2::2]
    log_scales = math.log(single.scale) - offsets / shapes
    jacobian = np.zeros((PARAMETERS, PARAMETERS))
    early, late = np.argsort(log_scales)
    jacobian[0, 0] = late - early
    for row, part in ((1, early), (3, late)):
        shape = shapes[part]
        jacobian[row : row + 2, 1 + 2 * part : 3 + 2 * part] = [
            [-1 / shape, offsets[part] / shape**2],
            [0, 1 / shape],
        ]
    covariance = jacobian @ np.linalg.solve(best.information, jacobian.T)
    share = float(expit(jacobian[0, 0] * best.point[0]))
    if min(share, 1 - share) < max(LEAST_SHARE, LEAST_LIFETIMES / max(single.sample_size, 1)):
        raise EstimationError(Message("unidentified_mixture.small_part"))
    if not ((covariance.diagonal() > 0) & (covariance.diagonal() <= LARGEST_ERRORS**2)).all():
        raise EstimationError(Message("unidentified_mixture.uncertain"))
    first, second = (Weibull(math.exp(log_scales[part]), float(shapes[part])) for part in (early, late))
    gain = 2 * (best.value - single.log_likelihood) - bic_penalty(single.sample_size)
    return MixtureFit(share, first, second, best.value, single.sample_size, gain, covariance)
