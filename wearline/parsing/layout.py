"""Finding the table in a sheet: its header, what stands above it, and which rows are data."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wearline.arrays import Bools, Ints
from wearline.errors import InputError
from wearline.messages import Message
from wearline.parsing.cells import Cells, Sheet, is_blank, matches
from wearline.parsing.dates import is_date
from wearline.parsing.headers import Header, parse_header, unit_named

_TOTAL = (
    r"(?i)^((sous|sub|grand)[- ]?)?(tota(l|ls|ux)|moy(\.|ennes?)?|average|avg|mean|somme|sum|m[ée]diane?"
    r"|min(i|imum)?|max(i|imum)?|[ée]cart[- ]type|std ?dev|count|nombre)"
)
_ROAD = r"\b(?:R[ND] ?|[ADN])\d{1,4}[A-Z]?\b"
_DATES = (r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}", r"(?:\d\d?\w{0,2} )?[^\W\d]+\.? (?:\d\d?, )?\d{4}", r"\b\d{4}\b")


@dataclass(frozen=True, eq=False)
class SheetColumn:
    """A column of data. `origin` says where its cells come from, if not from under its header."""

    header: Header
    cells: Cells
    origin: Message | None = None

    @property
    def label(self) -> Message | str:
        """Its name in the account of the file."""
        return self.origin or self.header.text or Message("account.no_header")

    @property
    def sample(self) -> list[str]:
        """Up to 100 distinct values from the top of the column, to judge what it holds."""
        return [text for text in pc.unique(self.cells[:20_000])[:100].to_pylist() if text]


@dataclass(frozen=True)
class SheetTable:
    """The data rows of a sheet. `rows` numbers them, and `overflows` marks those wider than the header.

    `above` holds the labelled values over the header, `titles` what a free title seems to say of the line
    and the date, and `changing` the labels that come back lower down with another value.
    """

    header_row: int
    columns: list[SheetColumn]
    rows: Ints
    overflows: Bools
    above: list[tuple[Header, str]]
    titles: dict[str, str]
    changing: set[str]
    skipped: Counter[str]

    def only(self, kept: Bools) -> "SheetTable":
        if kept.all():
            return self
        columns = [SheetColumn(column.header, column.cells.filter(kept)) for column in self.columns]
        return replace(self, columns=columns, rows=self.rows[kept], overflows=self.overflows[kept])


def find_table(sheet: Sheet, count_headers: Callable[[list[str]], int]) -> SheetTable | None:
    """The table under the row with most recognised headers, or None if no row has any."""
    top = sheet.top()
    scores = [count_headers(row) if sum(map(bool, row)) > 1 else 0 for row in top]
    if not any(scores):
        return None
    at = int(np.argmax(scores))
    headers = [parse_header(text) for text in top[at]]
    start = at + 1
    if start < len(top) and _is_unit_row(top[start]):
        headers = [
            replace(h, unit=h.unit or unit_named(unit)) for h, unit in zip(headers, top[start], strict=True)
        ]
        start += 1
    columns = [
        SheetColumn(header, cells[start:]) for header, cells in zip(headers, sheet.columns, strict=True)
    ]
    rows = np.arange(start, len(sheet.columns[0])) + sheet.first_row
    overflows = np.zeros(len(rows), dtype=bool)
    for column in columns[sheet.widths[at] :] if sheet.widths is not None else ():
        overflows |= ~is_blank(column.cells)
    columns = [column for column in columns if column.header.text or not is_blank(column.cells).all()]
    above = [pair for row in top[:at] for pair in _labelled(row)]
    titles = _titles([[sheet.name]]) | _titles(top[:at])
    table = SheetTable(at + sheet.first_row, columns, rows, overflows, above, titles, set(), Counter())
    return table.only(_is_data(table, top[:at], top[at + 1 : start]))


def _is_unit_row(row: list[str]) -> bool:
    filled = [text for text in row if text]
    return any(map(unit_named, filled)) and not any(re.search(r"\d\d|^\d", text) for text in filled)


def _labelled(row: list[str]) -> list[tuple[Header, str]]:
    """The pairs in "Route: RN4", in two cells or in one."""
    cells, pairs = [text for text in row if text], []
    while cells:
        label, value = [*re.split(r"\s*[:=]\s*", cells.pop(0), maxsplit=1), ""][:2]
        if not value and cells and not cells[0].endswith(":"):
            value = cells.pop(0)
        if value:
            pairs.append((parse_header(label), value))
    return pairs


def _titles(rows: list[list[str]]) -> dict[str, str]:
    """The road and the date that free titles mention, where they mention just one. Dates of export or
    printing are passed over.
    """
    texts = [" ".join(row) for row in rows]
    text = " ".join(
        one for one in texts if not re.search(r"(?i)export|[ée]dit|imprim|print|g[ée]n[ée]r|cr[ée]", one)
    )
    found = {"line": set(re.findall(_ROAD, " ".join(texts)))}
    dates = ({piece for piece in re.findall(pattern, text) if is_date(piece)} for pattern in _DATES)
    found["date"] = next(filter(None, dates), set())
    return {role: values.pop() for role, values in found.items() if len(values) == 1}


def _is_data(table: SheetTable, above: list[list[str]], unit_rows: list[list[str]]) -> Bools:
    """Leave out, and count, empty rows, repeated headers and titles, totals, and notes under the table."""
    filled = np.sum([~is_blank(column.cells) for column in table.columns], axis=0)
    is_data = filled > 0
    table.skipped["empty"] = int((~is_data).sum())
    found = {
        "header": _repeats_header(table),
        "title": _repeats_title(table, [*above, *unit_rows], filled),
        "total": _is_total(table, filled),
    }
    for what, rows in found.items():
        table.skipped[what] = int((rows & is_data).sum())
        is_data &= ~rows
    if len(table.columns) > 2 and (full := np.flatnonzero(is_data & (filled > 1))).size:
        table.skipped["note"] = int(is_data[full[-1] + 1 :].sum())
        is_data[full[-1] + 1 :] = False
    return is_data


def _among(cells: Cells, texts: set[str]) -> Bools:
    return pc.is_in(cells, pa.array(texts - {""}, pa.string())).to_numpy(zero_copy_only=False)


def _repeats_header(table: SheetTable) -> Bools:
    texts = {column.header.text for column in table.columns if not column.header.text.isdigit()}
    found = np.sum([_among(column.cells, texts) for column in table.columns], axis=0) >= min(2, len(texts))
    for column in table.columns if found.any() else ():
        cells = column.cells.filter(found)
        if (moved := ~_among(cells, {column.header.text}) & ~is_blank(cells)).any():
            raise InputError(Message("structure.second_table", row=table.rows[found][moved][0]))
    return found


def _repeats_title(table: SheetTable, titles: list[list[str]], filled: Ints) -> Bools:
    found = np.zeros(len(table.rows), dtype=bool)
    if not (known := {tuple(filter(None, row)) for row in titles} - {()}):
        return found
    short = np.flatnonzero((filled > 0) & (filled <= max(map(len, known))) & (filled < len(table.columns)))
    labels = {label.text for label, _ in table.above}
    cells = zip(*(column.cells.take(short[:20_000]).to_pylist() for column in table.columns), strict=True)
    for index, row in zip(short, cells, strict=False):
        pairs = [pair for pair in _labelled(list(row)) if pair[0].text in labels]
        table.changing.update(label.text for label, value in pairs if (label, value) not in table.above)
        found[index] = tuple(filter(None, row)) in known or any(pair in table.above for pair in pairs)
    return found


def _is_total(table: SheetTable, filled: Ints) -> Bools:
    """Rows of totals or averages, told by their first words. On a full row, "Moyenne Corniche" is a road."""
    first, *others = table.columns
    found = matches(first.cells, _TOTAL + r"( g[ée]n[ée]rale?)?\s*:?$")
    short = np.flatnonzero(filled < np.median(filled[filled > 0]) if filled.any() else filled)
    for column in (first, *others[:2]):
        found[short] |= matches(column.cells.take(short), _TOTAL + r"(\s|:|$)")
    return found
