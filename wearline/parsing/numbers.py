"""Numbers, with a decimal point or comma and any way of grouping thousands."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wearline.arrays import Bools, Floats
from wearline.errors import InputError
from wearline.messages import Message
from wearline.parsing.cells import NO_VALUE, Cells, distinct, matches, replace

SPACE = r"[ \x{a0}\x{202f}\x{2009}'’]"
PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
BEYOND_DOUBT = r"^-?\d{1,15}(\.(\d\d?|\d{4,}))?$"
MARKS = {".": r"\.", ",": ","}


@dataclass(frozen=True)
class NumberStyle:
    """The evidence on a sheet's decimal mark: the `setting`, the mark `shown` by its other columns, and its
    `delimiter`, which is None for a workbook or Parquet.
    """

    setting: str | None = None
    shown: str | None = None
    delimiter: str | None = ","


def shown_decimal(cells: Cells) -> str | None:
    """The decimal mark, if these cells show one and only one beyond doubt."""
    marks = [mark for mark in MARKS if _is_decimal_in(cells, mark)]
    return marks[0] if len(marks) == 1 else None


def parse_numbers(
    cells: Cells, style: NumberStyle, header: str, usual: float | None = None
) -> tuple[Floats, Bools]:
    """The values, NaN where there is none, and which cells are neither a number nor a mark for none.

    `usual` is the order of size to expect, if known. It settles whether 1,024 is about one or a thousand.

    >>> parse_numbers(pa.array(["412,5", "1 024", "NM", "abc"]), NumberStyle(), "RL")
    (array([ 412.5, 1024. ,    nan,    nan]), array([False, False, False,  True]))
    """
    # Raw readings have a million different positions: spare them the searches below.
    if len(cells) > 10_000 and matches(cells, BEYOND_DOUBT).all():
        return cells.cast(pa.float64()).to_numpy() + 0.0, np.zeros(len(cells), dtype=bool)
    texts, which = distinct(cells)
    clean = texts
    if not matches(texts, PLAIN + "|^$").all():
        clean = replace(texts, "^[−–]", "-")
        spaced = matches(clean, rf"^[-+]?\d{{1,3}}({SPACE}\d{{3}})+([.,]\d*)?$")
        clean = pc.if_else(spaced, replace(clean, SPACE, ""), clean)
    for mark, pattern in MARKS.items():
        if not pc.any(pc.match_substring(clean, mark)).as_py():
            continue
        other = MARKS["," if mark == "." else "."]
        grouped = matches(clean, rf"^[-+]?[1-9]\d{{0,2}}({pattern}\d{{3}})+({other}\d*)?$")
        doubtful = matches(clean, rf"^[-+]?[1-9]\d{{0,2}}{pattern}\d{{3}}$") if grouped.any() else grouped
        if doubtful.any() and _is_decimal(clean, doubtful, mark, style, header, usual):
            grouped = grouped & ~doubtful
        clean = pc.if_else(grouped, pc.replace_substring(clean, mark, ""), clean)
    values = to_floats(pc.replace_substring(clean, ",", "."))
    unreadable = np.isnan(values)
    unreadable[unreadable] = ~matches(texts.filter(unreadable), NO_VALUE)
    return values[which], unreadable[which]


def without_unit(cells: Cells, unit: str) -> Cells:
    """Drop the unit from cells such as "34,2 m". A cell in another unit is left to be found unreadable."""
    pattern = "mcd.*" if unit.startswith("mcd") else re.escape(unit) or "m/km|mm/m|in/mi|mm"
    return replace(cells, rf"(?i)(\d){SPACE}*(?:{pattern})$", r"\1")


def to_floats(cells: Cells) -> Floats:
    """Plainly written, finite numbers; NaN for the rest."""
    values = pc.if_else(matches(cells, PLAIN), cells, None).cast(pa.float64()).to_numpy(zero_copy_only=False)
    return np.where(np.isfinite(values), values + 0.0, np.nan)


def _is_decimal_in(cells: Cells, mark: str) -> bool:
    """Whether some cell uses `mark` where it cannot group thousands, as in 1,5 or 0,125."""
    m = MARKS[mark]
    return bool(matches(cells, rf"^[-+]?(\d+{m}(\d\d?|\d{{4,}})|(0|\d{{4,}}){m}\d+)$").any())


def _is_decimal(
    cells: Cells, doubtful: Bools, mark: str, style: NumberStyle, header: str, usual: float | None
) -> bool:
    """Whether `mark` is decimal in cells such as 1,024, by the strongest evidence there is."""
    if _is_decimal_in(cells, mark):
        return True
    # A workbook's real numbers come with a point, and never with a last 0 as text such as 11.500 has.
    if mark == "." and style.delimiter is None and not matches(cells.filter(doubtful), "0$").any():
        return True
    if style.setting:
        return mark == style.setting
    if mark == "." and style.delimiter == "," and shown_decimal(cells) is None and style.shown != ",":
        return True
    if usual:  # Take the reading that is nearer to the usual size, on a log scale.
        as_decimal = np.abs(to_floats(pc.replace_substring(cells.filter(doubtful), ",", ".")))
        return bool(np.median(as_decimal) * np.sqrt(1000) > abs(usual))
    if shown_decimal(cells) or matches(cells, r"^[-+]?\d{3}$").any():
        return False
    if style.shown:
        return mark == style.shown
    if style.delimiter == ",":
        return False
    example = cells.filter(doubtful)[0].as_py()
    raise InputError(
        Message("ambiguous.decimal", header=header, example=example, whole=example.replace(mark, ""))
    )
