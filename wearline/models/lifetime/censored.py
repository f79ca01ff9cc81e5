"""Censored lifetimes, checked once at the door."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from wearline.arrays import Array, Bools, Floats
from wearline.errors import EstimationError, InputError

TIE_PROBE = 2000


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
        """The time for which each row was seen good, times its weight."""
        return self.weights * (self.lower if self.entry is None else self.lower - self.entry)

    @property
    def sample_size(self) -> int:
        return round(float(self.weights.sum()))

    def select(self, rows: Array | slice) -> "Lifetimes":
        entry = None if self.entry is None else self.entry[rows]
        return Lifetimes(self.lower[rows], self.upper[rows], self.weights[rows], entry)

    def grouped(self) -> "Lifetimes":
        """Ties as one weighted row each, in sorted order. Many rows with few ties stay as they are."""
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
        raise EstimationError("There is no lifetime to fit.")
    last_good, first_failed = data.lower.max(), data.upper.min()
    if first_failed == np.inf:
        raise EstimationError("All lifetimes are right-censored: nothing has failed yet. Wait for failures.")
    if last_good == 0:
        raise EstimationError(
            "All lifetimes are left-censored: everything had failed at its first inspection. Inspect earlier."
        )
    inspected_once = ((data.lower == 0) | (data.upper == np.inf)).all()
    if last_good <= first_failed:
        if inspected_once and last_good == first_failed and data.lower[data.lower > 0].min() == last_good:
            cause = f"All were inspected at one age only ({last_good:g})"
        elif last_good < first_failed:
            cause = f"All failures may lie in one interval only, ({last_good:g}, {first_failed:g}]"
        else:
            cause = f"All failures may have come at one age only ({last_good:g})"
        raise EstimationError(f"{cause}, which leaves the shape unknown. Inspect at more ages.")
    if inspected_once and data.entry is None:
        failed, good = data.select(data.failed), data.select(data.lower > 0)
        age_failed = np.average(np.log(failed.upper), weights=failed.weights)
        if age_failed <= np.average(np.log(good.lower), weights=good.weights) + 1e-12:
            raise EstimationError(
                "Those found failed are no older than those found good, which no Weibull allows. "
                "Inspect at more ages."
            )
