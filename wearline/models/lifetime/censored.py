"""Censored lifetimes: their arrays, the checks on a caller's input, and whether they identify a Weibull."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from wearline.arrays import Array, Bools, Floats
from wearline.errors import EstimationError, InputError
from wearline.messages import Message

TIE_PROBE = 2000  # Rows sampled to see whether there are enough ties to repay a sort. Affects speed only.


@dataclass(frozen=True)
class Lifetimes:
    """Lifetimes in (lower, upper], each counted `weights` times and observed from age `entry`.

    Equal bounds are an exact lifetime, a lower bound of 0 is left-censored, and an infinite upper
    bound is right-censored. All arrays have shape (n,). Build them with `check_lifetimes`.
    """

    lower: Floats
    upper: Floats
    weights: Floats
    entry: Floats | None = None

    def __len__(self) -> int:
        return len(self.lower)

    @property
    def failed(self) -> Bools:
        return self.upper < np.inf

    @property
    def exposure(self) -> Floats:
        """Each row's time under observation without a failure, times its weight."""
        return self.weights * (self.lower if self.entry is None else self.lower - self.entry)

    @property
    def sample_size(self) -> int:
        return round(float(self.weights.sum()))

    def select(self, rows: Array | slice) -> "Lifetimes":
        entry = None if self.entry is None else self.entry[rows]
        return Lifetimes(self.lower[rows], self.upper[rows], self.weights[rows], entry)

    def grouped(self) -> "Lifetimes":
        """The same lifetimes with equal rows merged into one weighted row, sorted, for a faster fit.

        Rows of weight 0 are dropped. A large sample with few ties is not sorted or merged.
        """
        kept = self if self.weights.all() else self.select(self.weights > 0)
        if not len(kept):
            return kept
        if len(kept) > 2 * TIE_PROBE:
            probe = kept.lower[:: len(kept) // TIE_PROBE]
            if len(np.unique(probe)) > len(probe) / 8:
                return kept
        keys = [kept.upper, kept.lower] if kept.entry is None else [kept.entry, kept.upper, kept.lower]
        order = np.lexsort(keys)
        is_new = np.zeros(len(order), dtype=bool)
        is_new[0] = True
        for key in keys:
            ordered = key[order]
            is_new[1:] |= ordered[1:] != ordered[:-1]
        starts = is_new.nonzero()[0]
        first = kept.select(order[starts])
        return Lifetimes(first.lower, first.upper, np.add.reduceat(kept.weights[order], starts), first.entry)


def check_lifetimes(
    lower: ArrayLike, upper: ArrayLike, weights: ArrayLike | None = None, entry: ArrayLike | None = None
) -> Lifetimes:
    """Lifetimes from a caller's arrays, or an `InputError` that names the first bad row, from 0."""
    low = _column("lower", lower)
    high = _column("upper", upper, len(low))
    if not ((low >= 0) & (low <= high) & (low < np.inf) & (high > 0)).all():
        _refuse(np.isnan(low) | np.isnan(high), "a bound is missing. For a survivor, upper is inf", low, high)
        _refuse((low < 0) | (high < 0), "a duration is negative. Check the dates", low, high)
        _refuse(low > high, "lower is above upper. Check that they are not swapped", low, high)
        _refuse(low == np.inf, "lower is infinite. Give the age at which it was last seen good", low, high)
        _refuse(high == 0, "a lifetime cannot be 0. Give as upper the age it is known to be under", low, high)
    counts = np.ones(len(low))
    if weights is not None:
        counts = _column("weights", weights, len(low))
        _refuse(~((counts >= 0) & (counts < np.inf)), "its weight must be finite and at least 0", low, high)
    if entry is None:
        return Lifetimes(low, high, counts)
    start = _column("entry", entry, len(low))
    _refuse(~((start >= 0) & (start < np.inf)), "its entry must be finite and at least 0", low, high)
    ends_before = (start > low) & ((start >= high) | (high == np.inf))
    _refuse(ends_before, "it ends before its entry. Entry is the age at which observation starts", low, high)
    return Lifetimes(np.maximum(low, start), high, counts, start if start.any() else None)


def _column(name: str, values: ArrayLike, length: int | None = None) -> Floats:
    try:
        column = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"`{name}` must hold numbers: {error}.") from None
    if column.ndim == 0 and length is not None:
        return np.full(length, column)
    if column.ndim != 1 or length not in (None, len(column)):
        wanted = "(n,)" if length is None else f"({length},), like `lower`"
        raise InputError(f"`{name}` has shape {column.shape}, and must have shape {wanted}.")
    return column


def _refuse(bad: Bools, problem: str, lower: Floats, upper: Floats) -> None:
    if bad.any():
        row = int(bad.argmax())
        others = f" {bad.sum() - 1} more rows are like it." if bad.sum() > 1 else ""
        raise InputError(
            f"Lifetimes, row {row} (lower {lower[row]:g}, upper {upper[row]:g}): {problem}.{others}"
        )


def check_identified(data: Lifetimes) -> None:
    """Raise an `EstimationError` naming the cause, where no Weibull can maximise the likelihood."""
    if not len(data):
        raise EstimationError(Message("no_weibull.empty"))
    last_good, first_failed = data.lower.max(), data.upper.min()
    if first_failed == np.inf:
        raise EstimationError(Message("no_weibull.right_censored"))
    if last_good == 0:
        raise EstimationError(Message("no_weibull.left_censored"))
    inspected_once = ((data.lower == 0) | (data.upper == np.inf)).all()
    if last_good <= first_failed:
        if inspected_once and last_good == first_failed and data.lower[data.lower > 0].min() == last_good:
            cause = Message("no_weibull.one_inspection_age", age=last_good)
        elif last_good < first_failed:
            cause = Message("no_weibull.one_interval", lower=last_good, upper=first_failed)
        else:
            cause = Message("no_weibull.one_failure_age", age=last_good)
        raise EstimationError(cause)
    if inspected_once and data.entry is None:
        failed, good = data.select(data.failed), data.select(data.lower > 0)
        age_failed = np.average(np.log(failed.upper), weights=failed.weights)
        if age_failed <= np.average(np.log(good.lower), weights=good.weights) + 1e-12:
            raise EstimationError(Message("no_weibull.failed_no_older"))
