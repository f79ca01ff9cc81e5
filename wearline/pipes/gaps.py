"""The gaps of each pipe: the time from its laying to its first failure, and from each to the next."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wearline.arrays import Bools, Floats, Ints
from wearline.dates import to_months
from wearline.models.lifetime.censored import Lifetimes
from wearline.pipes.records import Records

DAY = 1 / 365.25


@dataclass(frozen=True)
class Gaps:
    """The gaps that were under observation, in years, with the `pipe` of each and its `earlier` failures.

    The other arrays have one entry for each pipe: its failures so far, the years since its laying or
    last failure (NaN if unknown), and whether it is still observed on the as-of date.
    """

    lifetimes: Lifetimes
    pipe: Ints
    earlier: Ints
    past_failures: Ints
    survived: Floats
    in_service: Bools


def years(dates: ArrayLike | date) -> Floats:
    """Years since 1970 at the start of each day; NaN for a missing one."""
    return np.where(pd.isna(dates), np.nan, to_months(dates) / 12)


def observed_years(records: Records, records_from: date | None) -> tuple[Floats, Floats]:
    """When each pipe's records open, which may be before its laying, and when they close."""
    opens = np.fmax(years(records.dates("observed_from")), years(records_from) if records_from else -np.inf)
    return opens, np.fmin(years(records.dates("observed_until")), years(records.as_of)) + DAY


def find_gaps(records: Records, records_from: date | None) -> Gaps:
    """Every gap that the records cover, wholly or in part.

    One that began before them is left-truncated: it enters at the age it then had.
    A failure is put at the middle of its day, so that no gap is 0.
    """
    count, failed = len(records.pipes), records.failures["pipe"].to_numpy()
    times, today = years(records.failures["date"]) + DAY / 2, years(records.as_of) + DAY
    opens, closes = observed_years(records, records_from)
    # Each pipe has a gap from its laying and one from each failure; all but its last end in a failure.
    pipe = np.concatenate([np.arange(count), failed])
    order = np.argsort(pipe, kind="stable")
    pipe, start = pipe[order], np.concatenate([years(records.pipes["laid"]), times])[order]
    is_last = np.diff(pipe, append=count) > 0
    end = np.where(is_last, np.inf, np.roll(start, -1))
    unlogged = pd.to_numeric(
        records.pipes.get("earlier_failures", pd.Series(np.zeros(count))), errors="coerce"
    )
    earlier = (
        np.arange(len(pipe)) - np.searchsorted(pipe, pipe) + unlogged.fillna(0).clip(0).to_numpy(int)[pipe]
    )
    entry, lower = np.maximum(opens[pipe] - start, 0), np.minimum(end, closes[pipe]) - start
    seen = lower > entry
    upper = np.where(end <= closes[pipe], lower, np.inf)
    lifetimes = Lifetimes(lower, upper, np.ones(len(pipe)), entry).select(seen)
    return Gaps(
        lifetimes,
        pipe[seen],
        earlier[seen],
        earlier[is_last],
        today - start[is_last],
        closes > today - DAY / 2,
    )
