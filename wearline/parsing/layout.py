"""Finding the table in a sheet: its header, what stands above it, and its blocks of data rows."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow.compute as pc

from wearline.arrays import Bools, Ints
from wearline.errors import InputError
from wearline.messages import Message
from wearline.parsing.blocks import Block, sort_rows
from wearline.parsing.captions import Caption, read_caption
from wearline.parsing.cells import Cells, Sheet, is_blank
from wearline.parsing.header_rows import combine, header_span
from wearline.parsing.headers import Header

# A row that names a reading and a role scores this much; a row of labels seldom names a reading.
TABLE_SCORE = 3
# Fewer rows of numbers above the header are a summary, and are listed with the titles.
LEAST_TABLE_ROWS = 5


@dataclass(frozen=True, eq=False)
class SheetColumn:
    """A column of data. `origin` says where its cells come from, if not from under a named header."""

    header: Header
    cells: Cells
    origin: Message | None = None

    @property
    def label(self) -> Message | str:
        """Its name in the account of the file."""
        return self.origin or self.header.text

    @cached_property
    def sample(self) -> list[str]:
        """Up to 100 distinct values from the top of the column, to judge what it holds."""
        return [text for text in pc.unique(self.cells[:20_000])[:100].to_pylist() if text]


@dataclass(frozen=True)
class SheetTable:
    """The data rows of a sheet. `rows` numbers them, and `overflows` marks those wider than the header.

    `block` gives each row's place in `blocks`, and `skipped` the numbers of the other rows, by reason.
    `name` is what the sheet's name says. A direction, marking or lane that a title or that name only
    mentions is used if its role is in `telling`.
    """

    header_rows: range
    columns: list[SheetColumn]
    rows: Ints
    overflows: Bools
    block: Ints
    blocks: list[Block]
    skipped: dict[str, Ints]
    name: Caption
    is_1904: bool = False
    telling: frozenset[str] = frozenset()

    @property
    def header_row(self) -> int:
        return self.header_rows.start

    def mention(self, block: Block, role: str) -> str:
        return block.mentions.get(role) or self.name.mentions.get(role, "")

    def only(self, kept: Bools) -> "SheetTable":
        if kept.all():
            return self
        columns = [replace(column, cells=column.cells.filter(kept)) for column in self.columns]
        return replace(
            self,
            columns=columns,
            rows=self.rows[kept],
            overflows=self.overflows[kept],
            block=self.block[kept],
        )


def find_table(
    sheet: Sheet, count_headers: Callable[[list[str]], int], has_captions: bool = True
) -> SheetTable | None:
    """The table under the row with most recognised headers, or None if no row has any."""

    def knows(text: str) -> bool:
        return count_headers([text]) > 0

    top = sheet.top()
    scores = [count_headers(row) if sum(map(bool, row)) > 1 else 0 for row in top]
    if not any(scores):
        return None
    span = header_span(top, _header_row(top, scores, sheet.first_row), knows)
    header, titles = top[span.start : span.stop], top[: span.start]
    body = [cells[span.stop :] for cells in sheet.columns]
    rows = np.arange(span.stop, len(sheet.columns[0])) + sheet.first_row
    overflows = np.zeros(len(rows), dtype=bool)
    for cells in body[sheet.widths[span].max() :] if sheet.widths is not None else ():
        overflows |= ~is_blank(cells)
    headers = combine(header, knows)
    kept = [i for i, one in enumerate(headers) if one.text or not is_blank(body[i]).all()]
    columns = [_column(headers[i], body[i], i, sheet.units.get(i)) for i in kept]
    header = [[row[i] for i in kept] for row in header]
    found = sort_rows([body[i] for i in kept], rows, header, titles, has_captions)
    skipped = {"above": np.flatnonzero([any(row) for row in titles]) + sheet.first_row}
    skipped |= {reason: rows[marked] for reason, marked in found.skipped.items()}
    header_rows = range(span.start + sheet.first_row, span.stop + sheet.first_row)
    name = read_caption([[sheet.name]])
    table = SheetTable(
        header_rows, columns, rows, overflows, found.block, found.blocks, skipped, name, sheet.is_1904
    )
    return table.only(found.is_data)


def _header_row(top: list[list[str]], scores: list[int], first_row: int) -> int:
    """The best row, unless it only names the values of the next row, and a table follows."""
    at, is_data = int(np.argmax(scores)), [_is_mostly_numbers(row) for row in top]
    for later in range(at + 2, min(at + 8, len(top) - 1)):
        is_header = scores[later] >= TABLE_SCORE and not is_data[later] and is_data[later + 1]
        has_values = any(re.search(r"\d", text) and not text.isdigit() for text in top[at + 1])
        if is_header and has_values and sum(is_data[at:later]) <= 1 and not set(top[later]) <= {"", *top[at]}:
            return later
    # Readings under a poorer header, further up, must not pass for titles.
    if any(
        score >= TABLE_SCORE and sum(is_data[row:at]) >= LEAST_TABLE_ROWS
        for row, score in enumerate(scores[:at])
    ):
        raise InputError(Message("structure.second_table", row=at + first_row))
    return at


def _is_mostly_numbers(row: list[str]) -> bool:
    return 2 * sum(bool(re.match(r"[-+]?\d", text)) for text in row) >= sum(map(bool, row)) > 1


def _column(header: Header, cells: Cells, index: int, shown_unit: str | None) -> SheetColumn:
    """A column, with the unit that its cells' number format shows."""
    if shown_unit and header.unit not in (None, shown_unit):
        header = replace(header, other_unit=shown_unit)
    origin = None if header.text else Message("account.no_header", number=index + 1)
    return SheetColumn(replace(header, unit=header.unit or shown_unit), cells, origin)
