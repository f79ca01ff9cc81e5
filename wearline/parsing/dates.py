"""Dates, however they are written. A time of day or a time zone is ignored: the day is as written."""

import re
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import lru_cache

import numpy as np

from wearline.arrays import Array
from wearline.errors import InputError
from wearline.messages import Message
from wearline.network.names import plain
from wearline.parsing.cells import Cells, distinct, replace
from wearline.parsing.date_repairs import unswapped, years_shown_as_days

# In English, French, German, Spanish, Italian, Dutch and Portuguese, without accents.
MONTHS = (
    "january janvier januari enero gennaio janeiro",
    "february fevrier februari febrero febbraio fevereiro",
    "march mars marz mrz marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juin juni junio giugno junho",
    "july juillet juli julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october octobre oktober octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december decembre dezember diciembre dicembre dezembro",
)
CLOCK = r"(?i)[T\s,_]+((à|at|-)\s+)?\d{1,2}\s?[:h]\s?\d\d.*$"
FILLER = re.compile(
    r"\b(le|de|of|the|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?|(lun|mar|mercre|jeu|vendre|same)di"
    r"|dimanche|lun|mer|jeu|ven|sam|dim|mar(?=\.? \d+ [a-z]))\b|(?<=\d)(er|st|nd|rd|th)\b"
)
# Day 0 of the day numbers (serials) in which spreadsheets keep dates, and that of old Mac workbooks.
SERIAL_ZERO, ZERO_1904 = date(1899, 12, 30), date(1904, 1, 1)
SECONDS_A_DAY = 86_400

# A text's meaning if days come first, then if months do. Only forms like 03/04/2016 have two.
Meanings = tuple[date | None, date | None]


@dataclass(frozen=True)
class Days:
    """`values` is datetime64, NaT where unreadable. `how` says what was assumed, and `repairs` what was
    mended or stays in doubt.
    """

    values: Array
    how: list[Message]
    repairs: list[Message] = field(default_factory=list)


def parse_days(
    cells: Cells,
    header: str,
    order: str | None,
    in_year: tuple[int, int],
    zero: date = SERIAL_ZERO,
    file: str = "",
) -> Days:
    """Read a column of dates.

    `order` settles 03/04/2016, a bare year means the (month, day) `in_year`, and day numbers count from
    `zero`. `file` is named in the repairs.
    """
    texts, which = distinct(cells)
    texts, same_day = distinct(
        replace(replace(texts, CLOCK, ""), r"^(\d{4,8})[.,]\d{3,}$|^(-?\d{5,})[.,]\d+$", r"\1\2")
    )
    which, words = same_day[which], texts.to_pylist()
    counts = np.bincount(which, minlength=len(words))
    if stamps := _timestamps(words, counts):
        return Days(np.array(stamps, dtype="datetime64[ms]")[which], [Message("account.timestamps")])
    serials = sum(count for word, count in zip(words, counts, strict=True) if re.fullmatch(r"\d{5}", word))
    has_serials = serials > counts.sum() / 2
    meanings = [_meanings(_as_month(word), in_year, has_serials, zero) for word in words]
    order = _order(words, meanings, counts, header, order)
    days = [pair[order == "month-first"] for pair in meanings]
    how = [Message(f"account.{order}")] if order else []
    if serials:
        how.append(Message("account.serials" if zero == SERIAL_ZERO else "account.serials_1904"))
    years = [day for word, day in zip(words, days, strict=True) if day and word == str(day.year)]
    how += [Message("account.bare_year", year=day.year, day=day) for day in sorted(years)[-1:]]
    months = [(word, day) for word, day in zip(words, days, strict=True) if day and _as_month(word) != word]
    how += [Message("account.month_only", example=word, day=day) for word, day in months[:1]]
    repairs = _repair(words, days, in_year, zero, file)
    if len({day.month for _, day in months}) < len({day for _, day in months}):  # Sep-14 and Sep-15
        repairs.append(Message("months_or_days", file=file, example=months[0][0], day=months[0][1]))
    return Days(np.array(days, dtype="datetime64[ms]")[which], how, repairs)


def _repair(
    words: list[str], days: list[date | None], in_year: tuple[int, int], zero: date, file: str
) -> list[Message]:
    """Mend `days` in place, and say what was done."""
    years = {i: date(year, *in_year) for i, year in years_shown_as_days(words, days, zero).items()}
    swapped = unswapped(words, days)
    told = [Message("dates_perhaps_swapped", file=file)] if swapped is None else []
    for code, mended in (("years_shown_as_days", years), ("dates_unswapped", swapped or {})):
        told += [Message(code, file=file, shown=days[i], day=mended[i]) for i in list(mended)[:1]]
        for i, day in mended.items():
            days[i] = day
    return told


def _timestamps(words: list[str], counts: Array) -> list[date | None] | None:
    """The days of a column of seconds or milliseconds since 1970, as in GIS exports; else None."""
    numbers = np.array([float(w) if re.fullmatch(r"-?(\d+|\d\.\d+e\+?\d+)", w) else np.nan for w in words])
    is_compact = np.array(
        [len(word) in (12, 14) and bool(_plain_day(word, (1, 1))) for word in words], dtype=bool
    )
    is_long = (np.abs(numbers) >= 1e8) & ~is_compact
    if 2 * counts[is_long].sum() <= counts[np.isfinite(numbers) & (numbers != 0)].sum() or not is_long.any():
        return None
    seconds = numbers / (1000 if np.abs(numbers[is_long]).max() >= 1e10 else 1)
    # Midnight east of Greenwich is stored as a whole hour of the evening before.
    if (seconds[is_long] % 3600 == 0).all():
        seconds = seconds + 4 * 3600
    days = seconds // SECONDS_A_DAY
    is_day = (np.abs(days) < 80_000) & (is_long | is_compact | (numbers % (1000 * SECONDS_A_DAY) == 0))
    return [date(1970, 1, 1) + timedelta(day) if ok else None for day, ok in zip(days, is_day, strict=True)]


def _as_month(word: str) -> str:
    """2021-09 for sept-21, 09/21, 202109 or 2021M09. Other text stays as it is."""
    text = plain(word)
    if found := re.fullmatch(r"([a-z]+)\.? ?[-/ ']? ?(\d\d)|(0[1-9]|1[0-2])[-/](1[3-9]|[2-9]\d)", text):
        month = int(found[3]) if found[3] else month_named(found[1])
        return f"{_year(found[2] or found[4])}-{month:02}" if month else word
    found = re.fullmatch(r"(19[5-9]\d|20\d\d)m?(0[1-9]|1[0-2])", text)
    return f"{found[1]}-{found[2]}" if found else word


def is_date(text: str) -> bool:
    """Whether a header or a piece of a title is a year or a date."""
    return _is_date(text)


@lru_cache(maxsize=10_000)
def _is_date(text: str) -> bool:
    return not re.fullmatch(r"\d{5}", text) and any(
        _meanings(_as_month(text) if text[:1].isalpha() else text, (1, 1), False)
    )


def _order(
    words: list[str], meanings: list[Meanings], counts: Array, header: str, setting: str | None
) -> str | None:
    """Whether days or months come first, or None if no date depends on it.

    Dates such as 25/03/2016 settle it before the setting does, if nine in ten of them agree: the rest are
    taken for typing slips. Dates with dots are day first, as every country that uses dots writes them.
    """
    day_only = np.array([first is not None and second is None for first, second in meanings], dtype=bool)
    month_only = np.array([first is None and second is not None for first, second in meanings], dtype=bool)
    either = [word for word, pair in zip(words, meanings, strict=True) if all(pair) and pair[0] != pair[1]]
    days, months = counts[day_only].sum(), counts[month_only].sum()
    if days > 9 * months:
        return "day-first"
    if months > 9 * days:
        return "month-first"
    if setting and (either or days):
        return setting
    if days:
        raise InputError(
            Message(
                "ambiguous.mixed_dates",
                header=header,
                day_first=words[day_only.argmax()],
                month_first=words[month_only.argmax()],
            )
        )
    if any("." not in word for word in either):
        raise InputError(Message("ambiguous.date_order", header=header, example=min(either)))
    return "day-first" if either else None


def _meanings(text: str, in_year: tuple[int, int], has_serials: bool, zero: date = SERIAL_ZERO) -> Meanings:
    text = FILLER.sub(" ", plain(text)).strip(" ,.")
    if numeric := re.fullmatch(r"(\d\d?) ?[-/. ] ?(\d\d?) ?[-/. ] ?(\d\d|\d{4})", text):
        first, second, year = int(numeric[1]), int(numeric[2]), _year(numeric[3])
        return _day(year, second, first), _day(year, first, second)
    if re.fullmatch(r"\d\d[01]\d(19|20)\d\d|[01]\d[0-3]\d(19|20)\d\d", text) and not _plain_day(
        text, in_year
    ):
        return _meanings(f"{text[:2]}/{text[2:4]}/{text[4:]}", in_year, has_serials)
    is_serial = re.fullmatch(r"[1-9]\d{4}", text) or (has_serials and re.fullmatch(r"\d{3,4}", text))
    if is_serial and not 1700 <= int(text) <= 2100:
        day: date | None = zero + timedelta(days=int(text))
    else:
        day = _plain_day(text, in_year)
    return day, day


def _plain_day(text: str, in_year: tuple[int, int]) -> date | None:
    """Forms with one meaning: the year first, or the month in letters. A month alone means its 15th."""
    if found := re.fullmatch(r"(\d{4})(?:[.,]0)?", text):
        return _day(int(found[1]), *in_year)
    if found := re.fullmatch(r"(\d{4})[-/. ](\d\d?)(?:[-/. ](\d\d?)(?:z|[-+]\d\d:?\d\d)?)?", text):
        return _day(int(found[1]), int(found[2]), int(found[3] or 15))
    if found := re.fullmatch(r"(\d{4})(\d\d)(\d\d)(?:[t_ ]?\d{4,6}z?)?", text):
        return _day(int(found[1]), int(found[2]), int(found[3]))
    if found := re.fullmatch(r"(\d\d?)[-/.](\d{4})", text):
        return _day(int(found[2]), int(found[1]), 15)
    words, numbers = re.findall(r"[a-z]+", text), re.findall(r"\d{1,9}", text)
    month = month_named(words[0]) if len(words) == 1 else None
    if month and len(numbers) == 2:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return _day(_year(year), month, int(day))
    if month and len(numbers) == 1 and len(numbers[0]) == 4:
        return _day(int(numbers[0]), month, 15)
    return None


def month_named(word: str) -> int | None:
    found = [i for i, names in enumerate(MONTHS, 1) if any(name.startswith(word) for name in names.split())]
    return found[0] if len(found) == 1 and len(word) >= 3 else None


def _year(text: str) -> int:
    """Two digits mean the last such year that is not in the future."""
    this_year = date.today().year
    return this_year - (this_year - int(text)) % 100 if len(text) == 2 else int(text)


def _day(year: int, month: int, day: int) -> date | None:
    try:
        return date(year, month, day) if 1700 <= year <= 2200 else None
    except ValueError:
        return None
