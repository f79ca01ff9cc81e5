"""Reading DONBRUT.TXT, the fixed-width file of times between failures, as an inventory and a failure log.

Its five kinds of record are: the counts; each covariate's kind; their names; for each qualitative one,
the values and then the names of its categories; and one record for each time between failures.
"""

import re
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from wearline.errors import InputError
from wearline.messages import Message

FIRST_RECORDS = re.compile(rb"(\xef\xbb\xbf)?\s*\d+ +\d+ +\d+ +\d*\.\d+ +\d+ *[\r\n]+( *\d+)* *[\r\n]")
LOG_LENGTH = re.compile(r"loglon\w*/(\d+)", re.IGNORECASE)
# The columns of a record's six whole numbers, as slices of its row.
COUNT_FIELDS = ((1, 6), (7, 9), (10, 12), (13, 14), (15, 17), (18, 20))
OWN_COLUMNS = {
    "id",
    "laid",
    "length_m",
    "row",
    "commune",
    "earlier_failures",
    "observed_from",
    "observed_until",
}


class LegacyPipes(NamedTuple):
    """`inventory` has id, laid, length_m, row and more; `failures` has id, date, row."""

    inventory: pd.DataFrame
    failures: pd.DataFrame


@dataclass
class _Records:
    """The file's non-empty rows, read in turn."""

    name: str | None
    rows: list[tuple[int, str]]
    place: int = -1

    @property
    def subject(self) -> Message | str:
        return self.name or Message("donbrut.this_file")

    def next(self, what: Message | str) -> str:
        if self.place + 1 == len(self.rows):
            raise InputError(Message("donbrut.cut_short", file=self.subject, what=what))
        self.place += 1
        return self.rows[self.place][1]

    def error(self, problem: Message, row: int | None = None) -> InputError:
        placed = Message("donbrut.in_row", row=row or self.rows[self.place][0], problem=problem)
        return InputError(Message("donbrut.in_file", file=self.name, problem=placed) if self.name else placed)

    def numbers(self, count: int, what: Message | str) -> list[float]:
        """The next `count` numbers, which may run over several rows: Fortran writes ten a row."""
        found: list[str] = []
        while len(found) < count:
            found += self.next(what).split()
        if len(found) > count or not all(re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)", word) for word in found):
            raise self.error(Message("donbrut.numbers_expected", expected=count, what=what))
        return [float(word) for word in found]

    def names(self, count: int, what: Message | str) -> list[str]:
        """Names in fields of ten, which may hold blanks, or else parted by blanks."""
        if count > 10:
            return self.names(10, what) + self.names(count - 10, what)
        text = self.next(what).rstrip()
        for padded in (text, " " + text):
            fixed = [padded[start : start + 11] for start in range(0, len(padded), 11)]
            if len(fixed) == count and all(field[0] == " " and field.strip() for field in fixed):
                return [field.strip() for field in fixed]
        for parts in (text.split(), re.split(r"\s{2,}|\t", text.strip())):
            if len(parts) == count:
                return parts
        raise self.error(Message("donbrut.names_expected", expected=count, what=what))


def is_donbrut(content: bytes) -> bool:
    """Whether a file that starts with these bytes has DONBRUT's layout, whatever its name."""
    return FIRST_RECORDS.match(content[:400]) is not None


def read_donbrut(content: bytes, name: str | None) -> LegacyPipes:
    """Read a file's bytes, called `name` (if any) in messages. Raises `InputError` naming a bad row.

    It gives only years, so the events of one pipe in one year are spread evenly over that year.
    """
    rows = enumerate(_decode(content).splitlines(), start=1)
    records = _Records(name, [(row, text) for row, text in rows if text.strip(" \t\x1a")])
    announced, count, _, _, _ = records.numbers(5, Message("donbrut.counts"))
    kinds = [int(kind) for kind in records.numbers(int(count), Message("donbrut.kinds"))]
    names = records.names(len(kinds), Message("donbrut.covariates")) if kinds else []
    if len(set(names)) < len(names):
        raise records.error(Message("donbrut.same_name"))
    names = [f"{one}_" if one in OWN_COLUMNS else one for one in names]
    categories = {}
    for one, kind in zip(names, kinds, strict=True):
        if kind > 1:
            values = records.numbers(kind, Message("donbrut.values", name=one))
            categories[one] = dict(zip(values, records.names(kind, one), strict=True))
    gaps, covariates = _gaps(records, names)
    if announced not in (len(gaps), gaps["id"].nunique()):
        problem = Message("donbrut.miscounted", announced=announced, found=len(gaps))
        raise records.error(problem, records.rows[0][0])
    for one, labels in categories.items():
        _refuse(
            records,
            gaps,
            ~covariates[one].isin(list(labels)),
            Message("donbrut.unknown_category", name=one, values=list(map(str, labels))),
        )
        covariates[one] = covariates[one].map(labels)
    declared = "|".join(one for one, kind in zip(names, kinds, strict=True) if kind)
    return _as_pipes(_chained(records, gaps), covariates, declared)


def _decode(content: bytes) -> str:
    """Accented letters are 0x80 to 0xA5 in the DOS code page, and above 0xBF in the Windows one."""
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp850" if re.search(rb"[\x80-\xa5]", content) else "cp1252")


def _gaps(records: _Records, names: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The records of times between failures, and their covariates."""
    fields = [*COUNT_FIELDS, *((21 + 8 * i, 28 + 8 * i) for i in range(len(names)))]
    found = []
    for row, text in records.rows[records.place + 1 :]:
        words = text.split()
        if len(words) != len(fields) and len(text.rstrip()) == fields[-1][1]:
            words = [text[start:end].strip() or "0" for start, end in fields]  # Fortran reads a blank as 0.
        try:
            values = [float(word) for word in words[6:]]
            if len(words) != len(fields) or not np.isfinite(values).all():
                raise ValueError
            found.append([row, *map(int, words[:6]), *values])
        except ValueError:
            problem = Message("donbrut.bad_record", covariates=len(names))
            raise records.error(problem, row) from None
    if not found:
        raise InputError(Message("donbrut.no_pipe", file=records.subject))
    columns = ["row", "id", "commune", "year", "failed", "years", "earlier"]
    gaps = pd.DataFrame([one[:7] for one in found], columns=columns)
    return gaps, pd.DataFrame([one[7:] for one in found], columns=names)


def _refuse(records: _Records, gaps: pd.DataFrame, bad: pd.Series, problem: Message) -> None:
    if bad.any():
        first = gaps[bad].iloc[0]
        raise records.error(Message("donbrut.bad_pipe", pipe=first["id"], problem=problem), first["row"])


def _chained(records: _Records, gaps: pd.DataFrame) -> pd.DataFrame:
    """Each pipe's records in order, with full years, checked to follow on from each other."""
    _refuse(records, gaps, ~gaps["failed"].isin([0, 1]), Message("donbrut.bad_flag"))
    _refuse(records, gaps, (gaps[["year", "years", "earlier"]] < 0).any(axis=1), Message("donbrut.negative"))
    gaps = gaps.assign(year=_full_years(gaps)).sort_values(["id", "earlier", "row"])
    before = gaps.groupby("id")[["year", "earlier", "failed"]].shift()
    follows = before["year"].notna()
    unbroken = (before["failed"] == 1) & (gaps["earlier"] == before["earlier"] + 1)
    _refuse(
        records,
        gaps,
        follows & ~unbroken,
        Message("donbrut.broken_count"),
    )
    apart = ((gaps["year"] - before["year"] - gaps["years"]).abs() > 1) | (gaps["year"] < before["year"])
    _refuse(records, gaps, apart, Message("donbrut.broken_duration"))
    return gaps


def _full_years(gaps: pd.DataFrame) -> pd.Series:
    """Two-digit years, counted back from the usual end of observation, taken to be from 1970 to 2069."""
    ends = gaps.loc[gaps["failed"] == 0, "year"]
    usual = int((ends if len(ends) else gaps["year"]).mode().max()) % 100
    latest = (1900 if usual >= 70 else 2000) + usual + (10 if len(ends) else 30)
    return gaps["year"].where(gaps["year"] >= 100, latest - (latest - gaps["year"]) % 100)


def _as_pipes(gaps: pd.DataFrame, covariates: pd.DataFrame, declared: str) -> LegacyPipes:
    first, last = gaps.drop_duplicates("id"), gaps.drop_duplicates("id", keep="last")
    failed = gaps[gaps["failed"] == 1]
    events = pd.concat([first.assign(year=first["year"] - first["years"]), failed], keys=["laid", "failed"])
    same_year = events.groupby(["id", "year"])["row"]
    days = 365 * (same_year.cumcount() + 1) // (same_year.transform("size") + 1)
    dates = _new_year(events["year"]) + days.to_numpy().astype("timedelta64[D]")
    laid, final = dates[: len(first)], gaps["year"].max()
    # Records that close in a year without any failure closed as it began.
    close = np.datetime64(date(final, 12, 31) if (failed["year"] == final).any() else date(final, 1, 1))
    until = np.where(last["year"] == final, close, _new_year(last["year"] + 1) - 1)
    used = covariates.loc[last.index].reset_index(drop=True)
    lengths = [int(match[1]) * np.exp(used[one]) for one in used if (match := LOG_LENGTH.fullmatch(one))]
    inventory = pd.DataFrame(
        {
            "id": first["id"].astype(str).to_numpy(),
            "laid": np.minimum(laid, until).astype("datetime64[ms]"),
            "length_m": lengths[0] if lengths else np.nan,
            "row": first["row"].to_numpy(),
            "commune": first["commune"].to_numpy(),
            "earlier_failures": first["earlier"].to_numpy(),
            "observed_from": np.datetime_as_string(np.minimum(laid, until)),
            "observed_until": np.datetime_as_string(until),
            "declared_covariates": declared,
        }
    )
    log = failed[["id", "row"]].astype({"id": str}).assign(date=dates[len(first) :].astype("datetime64[ms]"))
    return LegacyPipes(inventory.join(used), log[["id", "date", "row"]].reset_index(drop=True))


def _new_year(years: pd.Series) -> np.ndarray:
    return (years.to_numpy() - 1970).astype("datetime64[Y]").astype("datetime64[D]")
