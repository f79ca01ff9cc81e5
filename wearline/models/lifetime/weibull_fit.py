"""Fitting one Weibull to censored lifetimes: by maximum likelihood, or by WEM (Redondin et al., 2018)."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from wearline.arrays import Floats
from wearline.errors import EstimationError, InputError
from wearline.messages import Message
from wearline.models.lifetime.censored import Lifetimes, check_identified, check_lifetimes
from wearline.models.lifetime.maximise import Maximum
from wearline.models.lifetime.weibull import Weibull
from wearline.models.lifetime.weibull_likelihood import Likelihood, Rows

Method = Literal["mle", "wem"]

Z_95 = 1.959963984540054
# WEM stops when the shape moves by less than the tolerance. The limit on rounds only guards the loop.
WEM_TOLERANCE, WEM_STEPS = 1e-4, 2000


@dataclass(frozen=True)
class WeibullFit(Weibull):
    """A fitted Weibull. `covariance`, of shape (2, 2), is that of (ln scale, ln shape).

    WEM is biased, so no interval about it would hold the truth: its covariance and intervals are NaN.
    `iterations` counts WEM's rounds.
    """

    log_likelihood: float
    sample_size: int
    covariance: Floats = field(repr=False, compare=False)
    method: Method = "mle"
    iterations: int | None = None

    @property
    def scale_interval(self) -> tuple[float, float]:
        return log_interval(self.scale, self.covariance[0, 0])

    @property
    def shape_interval(self) -> tuple[float, float]:
        return log_interval(self.shape, self.covariance[1, 1])

    def survival_interval(self, age: ArrayLike) -> tuple[Floats, Floats]:
        """The 95% band of survival. It is made on ln(−ln survival), so it stays within [0, 1]."""
        log_hazard = self.shape * np.log(np.clip(np.divide(age, self.scale), 1e-300, 1e300))
        (of_scale, of_both), (_, of_shape) = self.covariance
        variance = self.shape**2 * of_scale - 2 * self.shape * log_hazard * of_both + log_hazard**2 * of_shape
        low, high = (np.minimum(log_hazard + sign * Z_95 * np.sqrt(variance), 700) for sign in (1, -1))
        return np.where(np.greater(age, 0), np.exp(-np.exp(low)), 1.0), np.exp(-np.exp(high))


def log_interval(estimate: float, log_variance: float) -> tuple[float, float]:
    """The 95% interval of a positive estimate whose logarithm is normal."""
    factor = math.exp(min(Z_95 * math.sqrt(log_variance), 700))
    return estimate / factor, estimate * factor


def fit_weibull(
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    method: Method = "mle",
) -> WeibullFit:
    """Fit a Weibull to lifetimes in (lower, upper]. All arrays have shape (n,).

    Equal bounds are an exact lifetime, a lower bound of 0 is left-censored, and an infinite upper bound
    is right-censored. `weights` are counts, and `entry` is the age at which observation started.
    Raises `InputError` on a bad row, and `EstimationError` if the data cannot identify the law.

    >>> fit = fit_weibull([0, 6, 18, 30, 42], [6, 18, 30, 42, np.inf], weights=[2, 13, 39, 2, 17])
    >>> round(fit.scale, 2), round(fit.shape, 2)
    (32.06, 1.95)
    """
    if method not in ("mle", "wem"):
        raise InputError(f"method {method!r} is unknown. Use 'mle' or 'wem'.")
    data = check_lifetimes(lower, upper, weights, entry).grouped()
    return fit_mle(data) if method == "mle" else fit_wem(data)


def fit_mle(data: Lifetimes) -> WeibullFit:
    """The maximum-likelihood fit of lifetimes already checked and grouped."""
    check_identified(data)
    likelihood = Likelihood(data)
    best = likelihood.maximum()
    offset, shape = best.point.tolist()
    log_scale = likelihood.centres[0] - offset / shape
    check_maximum(best, shape, log_scale)
    jacobian = np.array([[-1 / shape, offset / shape**2], [0, 1 / shape]])
    covariance = jacobian @ np.linalg.solve(best.information, jacobian.T)
    return WeibullFit(math.exp(log_scale), shape, best.value, data.sample_size, covariance)


def check_maximum(best: Maximum, shape: float, log_scale: float) -> None:
    """Raise unless the search ended on a true maximum."""
    if shape < 0.01 or abs(log_scale) > 600:
        raise EstimationError(Message("no_weibull.shape_to_zero"))
    if not best.found:
        raise EstimationError(Message("no_weibull.no_maximum", shape=shape))


def fit_wem(data: Lifetimes) -> WeibullFit:
    """Redondin et al. (2018): replace censored lifetimes by their conditional means, refit, repeat."""
    check_identified(data)
    data = data.select((data.lower > 0) | data.failed)
    failures = data.select(data.failed)
    if failures.upper.min() < failures.upper.max():
        law = _fit_exact(failures.upper, failures, 1.0)
    else:
        law = fit_mle(data)
    for iteration in range(1, WEM_STEPS + 1):
        previous, law = law, _fit_exact(law.conditional_mean(data.lower, data.upper), data, law.shape)
        if abs(law.shape - previous.shape) < WEM_TOLERANCE:
            rows = Rows(data, math.log(law.scale))
            log_likelihood = float(rows.terms(law.shape, 0.0)[0] @ rows.weights)
            unknown = np.full((2, 2), np.nan)
            return WeibullFit(
                law.scale, law.shape, log_likelihood, data.sample_size, unknown, "wem", iteration
            )
    raise EstimationError(Message("no_weibull.wem_unsettled", rounds=WEM_STEPS))


def _fit_exact(ages: Floats, data: Lifetimes, shape: float) -> Weibull:
    """Solve 1/shape = Σ s^shape ln s / Σ s^shape − mean(ln s) by Newton's method, from `shape`."""
    longest, total = float(ages.max()), float(data.weights.sum())
    if not (ages.min() > 0 and longest < math.inf):  # A shape near zero completes lifetimes out of range.
        raise EstimationError(Message("no_weibull.wem_diverges"))
    logs, signed = np.log(ages / longest), data.weights
    mean = float(logs @ signed) / total
    if data.entry is not None:
        late = data.entry > 0
        logs, signed = np.append(logs, np.log(data.entry[late] / longest)), np.append(signed, -signed[late])
    powers = np.array([signed, signed * logs, signed * logs * logs])
    for _ in range(100):
        mass, first, second = (powers @ np.exp(shape * logs)).tolist()
        if not (mass > 0 and 0.01 < shape < 1e4):
            break
        step = (1 / shape + mean - first / mass) / (1 / shape**2 + second / mass - (first / mass) ** 2)
        if abs(step) < 1e-7 * shape:
            return Weibull(longest * (mass / total) ** (1 / shape), shape + step)
        shape = max(shape + step, shape / 4)
    raise EstimationError(Message("no_weibull.wem_diverges"))
