"""Dates that a spreadsheet or a database has damaged: half swapped, years shown as days, and placeholders."""

import re
from datetime import date, timedelta

import numpy as np
import pandas as pd

from wearline.arrays import Array, Bools
from wearline.parsing.cells import Cells, matches

# A cell that the spreadsheet took for a date, as it reaches us: in ISO form, or as a day number.
CONVERTED = re.compile(r"\d{4}-\d\d-\d\d|\d{5}")
# What programs write for "no date": their own day 0, or the lowest or highest value that they allow.
_PLACEHOLDERS = (
    r"0+([-/.]0+)*|-1|-?9{4,}|1111|1700|1800|2999|00:00(:00)?",
    r"(0001|1753|1800)[-/.]?01[-/.]?01|0?1[-/.]0?1[-/.](0001|1753|1800)",
    r"1899[-/.]?12[-/.]?3[01]|(3[01][-/.]12|12/3[01])[-/.]1899",
    r"1900[-/.]01[-/.]00|(00?[-/.]0?1|0?1/00?)[-/.]1900",
    r"(2999|9999)[-/.]?\d\d[-/.]?\d\d|\d\d?[-/.]\d\d?[-/.](2999|9999)",
)
PLACEHOLDER = rf"^({'|'.join(_PLACEHOLDERS)})([ T]\d.*|[.,]0)?$"
# The first days of the spreadsheets' calendars and of Unix time, which can also be true dates.
EPOCHS = ("1900-01-01", "1904-01-01", "1970-01-01")


def unswapped(words: list[str], days: list[date | None]) -> dict[int, date] | None:
    """The true day of each cell that a spreadsheet read with its day and month exchanged, by its index.

    A spreadsheet set for the other order converts 08/09/2021, wrongly, and leaves 13/09/2021 as text. So
    the converted dates all have a day up to 12 and the others all above. They are swapped back if that
    brings them within 12 days of the others, or if they are too many for chance (5 give odds of 1 in 100).
    None if the pattern is there but neither holds.
    """
    converted = {i: day for i, day in enumerate(days) if day and CONVERTED.fullmatch(words[i])}
    left = [
        day
        for word, day in zip(words, days, strict=True)
        if day and re.fullmatch(r"\d\d?[-/.]\d\d?[-/.]\d+", word)
    ]
    if not left or min(day.day for day in left) <= 12 or any(day.day > 12 for day in converted.values()):
        return {}
    swapped = {i: date(day.year, day.day, day.month) for i, day in converted.items() if day.day != day.month}
    others = np.array(left, dtype="datetime64[D]")

    def distance(dates: list[date]) -> int:
        return sum(int(np.abs(others - np.datetime64(day)).min().astype(int)) for day in dates)

    before, after = distance([converted[i] for i in swapped]), distance(list(swapped.values()))
    if after >= 2 * before:
        return {}
    is_one_survey = 2 * after < before and after <= 12 * len(swapped)
    return swapped if is_one_survey or len(swapped) >= 5 else None


def years_shown_as_days(words: list[str], days: list[date | None], zero: date) -> dict[int, int]:
    """The years that were typed in cells formatted as dates, by their index: 1972 then shows as 25 May 1905.

    True dates of that time are mostly on the first of a month, or have neighbours in the years around.
    """
    first, last = zero + timedelta(1800), zero + timedelta(date.today().year)
    full = {i: day for i, day in enumerate(days) if day and not words[i].isdigit()}
    inside = {i: day for i, day in full.items() if first <= day <= last}
    around = sum(abs(day.year - last.year) <= 10 and day.year > 1900 for day in full.values()) - len(inside)
    if 2 * sum(day.day > 1 for day in inside.values()) <= len(inside) or 3 * around > len(inside):
        return {}
    return {i: (day - zero).days for i, day in inside.items()}


def find_placeholders(cells: Cells, days: Array) -> Bools:
    """The cells that hold a stand-in for an unknown date.

    The first day of a calendar is one if it stands out: with no other date within 25 years, five times as
    common as any year near it, or the only kind of 1 January among full dates.
    """
    found = matches(cells, PLACEHOLDER)
    dates, is_year = pd.DatetimeIndex(days), matches(cells, r"^\d{4}([.,]0)?$")
    for epoch in map(pd.Timestamp, EPOCHS):
        is_suspect = (dates == epoch) & ~found & (~is_year | (epoch.year == 1900))
        is_other = dates.notna() & (dates != epoch) & ~found
        if not is_suspect.any() or not is_other.any():
            continue
        near = dates[is_other & (np.abs(dates.year - epoch.year) <= 25)].year.value_counts()
        is_odd_day = (
            not is_year[is_suspect].all() and np.mean(((dates.day_of_year == 1) & ~is_year)[is_other]) < 0.02
        )
        is_alone = near.empty and (epoch.year < 1970 or is_odd_day)
        is_odd_day &= epoch.year < 1970 or is_suspect.sum() >= 3
        if is_alone or is_odd_day or (len(near) and is_suspect.sum() > 5 * near.max()):
            found = found | is_suspect
    return found
