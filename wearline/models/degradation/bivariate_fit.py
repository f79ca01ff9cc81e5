"""Fitting two linked gamma processes: each margin by likelihood, then their shared part by EM."""

from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import digamma, expit, logit, polygamma

from wearline.arrays import Floats
from wearline.errors import InputError
from wearline.messages import Message
from wearline.models.degradation.bivariate import BivariateGammaProcess, highest_correlation
from wearline.models.degradation.gamma import GammaFit, checked_increments, fit_gamma_process

# The shared shape rate is sought as a share of the smaller margin's, kept this far from 0 and from 1.
_EDGE = 1e-4
_NODES = np.linspace(-1, 1, 97)
_BATCH = 4000
# Where the two own shapes of an increment add up to less than this, EM's bias outweighs its precision,
# and the moments of the logarithms are used instead.
_SHARP_POLE = 0.7

FitMethod = Literal["em", "log_moments", "moments", "independent"]


@dataclass(frozen=True, kw_only=True)
class BivariateGammaFit(BivariateGammaProcess):
    """A fitted pair of processes. `sample_size` counts the visits that read both indicators.

    `note` reports any fallback in English, and `message` is the same in either language.
    """

    sample_size: int
    method: FitMethod
    note: str | None = None
    message: Message | None = None


def fit_bivariate_gamma_process(
    first: ArrayLike, second: ArrayLike, durations: ArrayLike, *, start: float | None = None
) -> BivariateGammaFit:
    """Fit the increments `first` and `second`, (n,), gained over `durations`, (n,) or one for all.

    An increment that is NaN was not read, and its partner still counts for the other margin. `start` is
    the correlation that EM starts from. A negative or impossible correlation gives independence, and
    increments that are not all positive give the correlation of their moments; `note` says so.
    Where each indicator has almost no wear of its own in an increment, the logarithms' moments replace EM.

    >>> from wearline import GammaProcess
    >>> truth = BivariateGammaProcess(GammaProcess(0.033, 1 / 13.5), GammaProcess(0.035, 1 / 20), 0.5)
    >>> days = np.full(2000, 60)
    >>> round(fit_bivariate_gamma_process(*truth.simulate(days), days).correlation, 1)
    0.5
    """
    if np.shape(first) != np.shape(second):
        raise InputError(
            f"first {np.shape(first)} and second {np.shape(second)} must be lists of one length."
        )
    if start is not None and not np.isfinite(start):
        raise InputError(f"start is {start}. It must be a correlation, from 0 to 1.")
    gains = np.array([first, second], dtype=float)
    read = ~np.isnan(gains)
    _, times = checked_increments(np.where(read, gains, 0).sum(axis=0), durations)
    one, other = (fit_gamma_process(row[kept], times[kept]) for row, kept in zip(gains, read, strict=True))
    both = read.all(axis=0)
    correlation, method, message = _fit_correlation((one, other), gains[:, both], times[both], start)
    return BivariateGammaFit(
        one,
        other,
        correlation,
        sample_size=int(both.sum()),
        method=method,
        note=message.en if message else None,
        message=message,
    )


def _fit_correlation(
    margins: tuple[GammaFit, GammaFit], gains: Floats, times: Floats, start: float | None
) -> tuple[float, FitMethod, Message | None]:
    if len(times) < 4:
        return _independent(Message("correlation.few_increments", found=len(times)))
    rates, scales = np.array([(margin.shape_rate, margin.scale) for margin in margins]).T
    scaled, highest = gains / scales[:, None], highest_correlation(*margins)
    observed, error = _moment_correlation(scaled - np.outer(rates, times), times)
    if observed < 0:
        return _independent(Message("correlation.negative_increments", value=observed))
    if observed > highest + 3 * error + 0.05:
        return _independent(Message("correlation.increments_too_high", value=observed, highest=highest))
    if gains.min() <= 0:
        return min(observed, highest), "moments", Message("correlation.by_moments")
    share = _share_from_logarithms(scaled, rates, times)
    # With own shapes below 1 in all, the likelihood has a pole where the two scaled gains are equal.
    # Once it is sharp, the least error in the fitted scales misses it, and EM comes out too low.
    if (rates.sum() - 2 * share * rates.min()) * np.median(times) < _SHARP_POLE:
        return share * highest, "log_moments", None
    return (
        _share_by_em(scaled, rates, times, share if start is None else start / highest) * highest,
        "em",
        None,
    )


def _independent(cause: Message) -> tuple[float, FitMethod, Message]:
    return 0.0, "independent", Message("correlation.independent", cause=cause)


def _moment_correlation(residuals: Floats, times: Floats) -> tuple[float, float]:
    """The correlation of the residuals (2, n), and its standard error."""
    weighted = residuals / np.sqrt(times)
    one, other = weighted / np.sqrt((weighted**2).mean(axis=1, keepdims=True))
    correlation = float((one * other).mean())
    influence = one * other - correlation * (one**2 + other**2) / 2
    return correlation, float(influence.std() / np.sqrt(len(times)))


def _share_from_logarithms(scaled: Floats, rates: Floats, times: Floats) -> float:
    """The shared share of the smaller shape rate, from the variance of ln x₁ − ln x₂, which has no scale."""
    spans, span = np.unique(times, return_inverse=True)
    first, second = np.outer(rates, spans)
    apart = polygamma(1, first) + polygamma(1, second)
    ratios = np.log(scaled[0]) - np.log(scaled[1]) - (digamma(first) - digamma(second))[span]
    observed = ((ratios - np.average(ratios, weights=1 / apart[span])) ** 2 / apart[span]).mean()

    def excess(share: float) -> float:
        covariance = _log_covariance(first, second, share * rates.min() * spans)
        return float((1 - 2 * covariance / apart)[span].mean() - observed)

    if excess(0) <= 0:
        return 0.0
    return 1.0 if excess(1) >= 0 else float(brentq(excess, 0, 1, xtol=1e-7))


def _log_covariance(first: Floats, second: Floats, shared: Floats, terms: int = 100) -> Floats:
    """Cov(ln x₁, ln x₂) = Σ (shared)ₙ (n − 1)! / (n (first)ₙ (second)ₙ), whose tail falls as a power of n."""
    term = shared / (first * second)
    total = term.copy()
    for n in range(1, terms):
        term *= (shared + n) * n**2 / ((n + 1) * (first + n) * (second + n))
        total += term
    return total + term * np.maximum(terms / (first + second - shared) - 0.5, 0)


def _share_by_em(scaled: Floats, rates: Floats, times: Floats, start: float) -> float:
    """The fixed point of EM, as a share of the smaller shape rate.

    Plain EM converges so slowly that where it stops depends on its start. So the sign of its step is followed
    with doubling strides until it changes, and the root is then found by Brent's method.
    """
    spans, counts = np.unique(times, return_counts=True)

    @cache
    def pull(place: float) -> float:
        """The M step's equation at the present value: positive if that step would raise it."""
        shared = rates.min() * expit(place)
        own = rates - shared
        balance = digamma(shared * spans) - digamma(np.outer(own, spans)).sum(axis=0)
        parts = [slice(first, first + _BATCH) for first in range(0, len(times), _BATCH)]
        expected = sum(
            times[p] @ _expected_logs(scaled[:, p], np.outer(own, times[p]), shared * times[p]) for p in parts
        )
        return float(expected - (counts * spans) @ balance)

    end = float(logit(1 - _EDGE))
    place = float(logit(np.clip(start, 0.02, 0.98)))
    stride = 0.5 * (1 if pull(place) > 0 else -1)
    while abs(place) < end:
        ahead = float(np.clip(place + stride, -end, end))
        if pull(ahead) * stride <= 0:
            return float(expit(brentq(pull, place, ahead, xtol=1e-5)))
        place, stride = ahead, 2 * stride
    return float(place > 0)


def _expected_logs(scaled: Floats, own: Floats, shared: Floats) -> Floats:
    """The E step: E[ln y − ln(x₁ − y) − ln(x₂ − y)] for the shared gain y behind each pair x.

    With y = min(x) × expit(v), the poles at both ends become exponential tails in v, as long as the
    shapes are small. Nodes at sinh of an even grid reach them, and all stays in logarithms.
    """
    smaller, gap = scaled.min(axis=0), np.abs(scaled[0] - scaled[1])
    gap = np.maximum(gap / smaller, 1e-12)
    near, far = np.where(scaled[0] <= scaled[1], own, own[::-1])
    centre, width = _peak(smaller, gap, shared + 1, near + 1, far)
    reach = np.arcsinh(30 / np.minimum(np.minimum(shared, near), 1) / width + np.abs(centre))
    steps = np.exp(reach[:, None] * _NODES)
    v = centre[:, None] + width[:, None] * (steps - 1 / steps) / 2
    log_left = -np.logaddexp(0, v)
    left = np.exp(log_left)
    log_far = np.log(gap[:, None] + left)
    log_density = shared[:, None] * (v + log_left) + near[:, None] * log_left
    log_density += (far[:, None] - 1) * log_far - smaller[:, None] * left
    weights = np.exp(log_density - log_density.max(axis=1, keepdims=True)) * (steps + 1 / steps)
    return (weights * (v - log_far)).sum(axis=1) / weights.sum(axis=1) - np.log(smaller)


def _peak(smaller: Floats, gap: Floats, shared: Floats, near: Floats, far: Floats) -> tuple[Floats, Floats]:
    """Where the density of v peaks, by bisection, and how wide it is there."""

    def slope(v: Floats) -> Floats:
        share, left = expit(v), expit(-v)
        return shared * left - near * share + share * left * (smaller - (far - 1) / (gap + left))

    centre = np.zeros(len(smaller))
    for stride in 16 * 0.5 ** np.arange(14):
        centre += stride * np.sign(slope(centre))
    curvature = (slope(centre - 0.01) - slope(centre + 0.01)) / 0.02
    return centre, 2 / np.sqrt(np.maximum(curvature, 1))
