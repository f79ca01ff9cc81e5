"""Dates as numbers: the models count in months of equal length since 1970."""

from datetime import date, timedelta

import numpy as np
from numpy.typing import ArrayLike

from wearline.arrays import Array, Floats, Ints

DAYS_PER_MONTH = 365.25 / 12


def to_months(dates: ArrayLike | date) -> Floats:
    """Months since 1970 for one date or an array of dates."""
    return (
        (np.asarray(dates, dtype="datetime64[D]") - np.datetime64(0, "D"))
        / np.timedelta64(1, "D")
        / DAYS_PER_MONTH
    )


def to_days(months: Floats) -> Array:
    """`to_date` for an array, as numpy days."""
    days = np.floor(months * DAYS_PER_MONTH + 1e-6)
    return np.where(np.isfinite(days), days, np.nan).astype("datetime64[D]")


def to_date(months: float) -> date | None:
    """The day in which `months` falls, or None if it is not finite."""
    if not np.isfinite(months):
        return None
    return date(1970, 1, 1) + timedelta(days=int(np.floor(months * DAYS_PER_MONTH + 1e-6)))


def campaign_numbers(dates: ArrayLike, gap_days: float) -> Ints:
    """Number one line's readings by campaign, from 0, in order of time.

    A campaign ends at a pause of more than `gap_days`. So that a line surveyed without any
    pause still has campaigns, none lasts more than three times that.
    """
    days, inverse = np.unique(np.asarray(dates, dtype="datetime64[D]").astype(np.int64), return_inverse=True)
    numbers = np.zeros(len(days), dtype=np.int64)
    start = 0
    for i in range(1, len(days)):
        is_new = days[i] - days[i - 1] > gap_days or days[i] - days[start] > 3 * gap_days
        numbers[i] = numbers[i - 1] + is_new
        start = i if is_new else start
    return numbers[inverse]
