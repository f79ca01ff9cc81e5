"""The gamma process: wear that only accumulates, in independent steps."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import digamma, gammainc, gammaincc, gammaln, gdtrib, polygamma

from wearline.arrays import Floats
from wearline.errors import EstimationError, InputError
from wearline.messages import Message
from wearline.models.lifetime.weibull_fit import Z_95


def below(shape: ArrayLike, margin: ArrayLike) -> Floats:
    """P(G < margin) for a gamma gain G of unit scale. Broadcasts, and allows a shape of 0."""
    return gammainc(np.maximum(shape, 1e-300), np.maximum(margin, 0))


def beyond(shape: ArrayLike, margin: ArrayLike) -> Floats:
    """1 − `below`, accurate where it is small."""
    return gammaincc(np.maximum(shape, 1e-300), np.maximum(margin, 0))


def require_positive(*, or_zero: bool = False, **values: ArrayLike) -> None:
    """Refuse, by name, an argument that is not finite and above zero."""
    for name, value in values.items():
        array = np.asarray(value, dtype=float)
        wrong = ~(np.isfinite(array) & (array >= 0 if or_zero else array > 0))
        if wrong.any():
            where = f" in row {np.flatnonzero(wrong)[0]}" if array.ndim else ""
            allowed = "0 or more" if or_zero else "above 0"
            raise InputError(f"{name} is {array[wrong][0]:g}{where}. It must be a finite number, {allowed}.")


@dataclass(frozen=True)
class GammaProcess:
    """The loss over a time t is Gamma(shape `shape_rate` × t, scale `scale`)."""

    shape_rate: float
    scale: float

    def __post_init__(self) -> None:
        if not (0 < self.shape_rate < np.inf and 0 < self.scale < np.inf):
            require_positive(shape_rate=self.shape_rate, scale=self.scale)

    @property
    def mean_rate(self) -> float:
        """Mean loss per unit of time."""
        return self.shape_rate * self.scale

    def probability_within(self, margin: ArrayLike, time: ArrayLike) -> Floats:
        """P(loss after `time` < `margin`). Broadcasts."""
        require_positive(time=time, or_zero=True)
        return below(np.multiply(self.shape_rate, time), np.divide(margin, self.scale))

    def safe_time(self, margin: ArrayLike, risk: float) -> Any:
        """The longest time for which the loss stays within `margin` with probability 1 − `risk`.

        A float for one margin, an array for an array; 0 where no margin is left.

        >>> round(GammaProcess(0.03, 1 / 20).safe_time(0.8, 0.05), 2)
        341.12
        """
        if not 0 < risk < 1:
            raise InputError(f"risk is {risk:g}. It must be between 0 and 1, such as 0.05.")
        room = np.asarray(margin, dtype=float) / self.scale
        if np.isnan(room).any():
            raise InputError("margin is NaN. Give the distance from the present level to the limit.")
        ordinary = (room > 0) & np.isfinite(room)
        shape = np.where(ordinary, gdtrib(1, 1 - risk, np.where(ordinary, room, 1)), np.maximum(room, 0))
        return shape / self.shape_rate if shape.ndim else float(shape / self.shape_rate)

    def simulate(self, durations: ArrayLike, *, seed: int | np.random.Generator = 0) -> Floats:
        """One independent increment for each duration, in the same shape."""
        require_positive(durations=durations, or_zero=True)
        return np.random.default_rng(seed).gamma(self.shape_rate * np.asarray(durations), self.scale)


@dataclass(frozen=True, kw_only=True)
class GammaFit(GammaProcess):
    """A fitted process, with 95% intervals. `log_likelihood` is None where the method is `moments`."""

    shape_rate_interval: tuple[float, float]
    scale_interval: tuple[float, float]
    sample_size: int
    log_likelihood: float | None
    method: Literal["mle", "moments"]
    note: str | None = None


def fit_gamma_process(increments: ArrayLike, durations: ArrayLike) -> GammaFit:
    """Fit by maximum likelihood the increments (n,) gained over `durations`, (n,) or one for all.

    An increment of zero or less has no gamma likelihood, and dropping it would overstate wear. If
    there is one, all are fitted by their moments instead, and `method` and `note` say so.

    >>> round(fit_gamma_process([1.0, 2.5, 0.7, 3.1], [1, 2, 1, 2]).mean_rate, 4)
    1.2167
    """
    gains, times = checked_increments(increments, durations)
    mean_rate = gains.sum() / times.sum()
    if mean_rate <= 0:
        raise EstimationError(Message("wear_fit.no_total_wear"))
    if np.allclose(gains, mean_rate * times, rtol=1e-6, atol=0):
        raise EstimationError(Message("wear_fit.one_speed"))
    return (_fit_likelihood if gains.min() > 0 else _fit_moments)(gains, times, mean_rate)


def checked_increments(increments: ArrayLike, durations: ArrayLike) -> tuple[Floats, Floats]:
    """Increments and their durations as two arrays (n,), or an error that names the row."""
    gains, times = np.asarray(increments, dtype=float), np.asarray(durations, dtype=float)
    if gains.ndim != 1 or times.shape not in ((), gains.shape):
        raise InputError(f"increments {gains.shape} and durations {times.shape} must be lists of one length.")
    require_positive(durations=times)
    if not np.isfinite(gains).all():
        row = np.flatnonzero(~np.isfinite(gains))[0]
        raise InputError(f"The increment in row {row} is {gains[row]}. Leave out those that were not read.")
    if len(gains) < 2:
        raise EstimationError(Message("wear_fit.few_increments", found=len(gains)))
    return gains, np.broadcast_to(times, gains.shape)


def _fit_likelihood(gains: Floats, times: Floats, mean_rate: float) -> GammaFit:
    """With the scale profiled out, the shape rate a solves Σ t (ln at − ψ(at)) = `spread`."""
    spread = -times @ np.log(gains / (mean_rate * times))
    spans, counts = np.unique(times, return_counts=True)
    # The left side is convex, falls, and exceeds n / 2a: from there Newton's steps rise to the root.
    rate = float(len(gains) / (2 * spread))
    for _ in range(100):
        shapes = rate * spans
        information = counts @ (shapes**2 * polygamma(1, shapes) - shapes)
        step = rate * (counts @ (spans * (np.log(shapes) - digamma(shapes))) - spread) / information
        rate *= 1 + max(step, 0)
        if step < 1e-12:
            break
    scale, shapes = mean_rate / rate, rate * times
    log_likelihood = (shapes * np.log(gains / scale) - np.log(gains) - gains / scale - gammaln(shapes)).sum()
    return GammaFit(
        float(rate),
        float(scale),
        shape_rate_interval=_interval(rate, 1 / information),
        scale_interval=_interval(scale, 1 / information + 1 / shapes.sum()),
        sample_size=len(gains),
        log_likelihood=float(log_likelihood),
        method="mle",
    )


def _fit_moments(gains: Floats, times: Floats, mean_rate: float) -> GammaFit:
    residuals = gains - mean_rate * times
    variance_rate = residuals @ residuals / (times.sum() - times @ times / times.sum())
    scale = variance_rate / mean_rate
    # Each increment's influence on the logarithms of the two rates.
    on_mean = residuals / gains.sum()
    on_variance = residuals**2 / (residuals @ residuals) - times / times.sum()
    return GammaFit(
        float(mean_rate / scale),
        float(scale),
        shape_rate_interval=_interval(mean_rate / scale, ((2 * on_mean - on_variance) ** 2).sum()),
        scale_interval=_interval(scale, ((on_variance - on_mean) ** 2).sum()),
        sample_size=len(gains),
        log_likelihood=None,
        method="moments",
        note=f"{(gains <= 0).sum()} of {len(gains)} increments are not positive, so all were fitted by their "
        "moments. The mean wear is unbiased, but the scale includes the measurement error.",
    )


def _interval(estimate: float, log_variance: float) -> tuple[float, float]:
    factor = np.exp(min(Z_95 * np.sqrt(log_variance), 700))
    return float(estimate / factor), float(estimate * factor)
