"""Values written once and left blank below, as people do with a road's name."""

from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from wearline.parsing import cells as text
from wearline.parsing.headers import QUALIFIERS
from wearline.parsing.layout import SheetColumn, SheetTable
from wearline.parsing.roles import Roles, configured
from wearline.storage.catalogue import Kind

DITTO = r'(?i)^("|〃|»|idem|id\.|ditto|same)$'
# With fewer blanks than these shares, they are more likely to be omissions. A wrong date costs more.
LEAST_BLANK, LEAST_BLANK_DATES = 0.25, 0.5


def filled_down(roles: Roles, kind: Kind) -> tuple[SheetTable, list[SheetColumn]]:
    """The table with such blanks filled, and the columns concerned.

    A column qualifies if it never gives the same value on two rows running: otherwise its blanks are
    omissions. No value is carried past a caption or, for another column than the line's, into the next line.
    """
    table = roles.table
    if kind in ("pipes", "failures"):  # There, a street is only an attribute, and may be unknown.
        return table, []
    wanted = ["line", *QUALIFIERS, "department", *(["marker", "date"] if kind == "campaign" else [])]
    if kind == "campaign" and any(column.header.rank("offset") is not None for column in table.columns):
        wanted.append("position")
    starts = np.diff(table.block, prepend=-1) != 0
    filled: dict[SheetColumn, SheetColumn] = {}
    for role in wanted:
        names = configured(roles.settings.columns, role)
        for column in table.columns:
            if column in filled or not (
                column.header.rank(role) is not None or any(map(column.header.is_named, names))
            ):
                continue
            is_ditto = text.matches(column.cells[:200], DITTO).any()
            blank = text.is_blank(column.cells) | (is_ditto and text.matches(column.cells, DITTO))
            least = LEAST_BLANK if role == "line" else LEAST_BLANK_DATES
            if not is_ditto and (blank.sum() < max(2, least * len(blank)) or blank[0]):
                continue
            repeats = pc.equal(column.cells[1:], column.cells[:-1]).to_numpy(zero_copy_only=False)
            if is_ditto or not (repeats & ~blank[1:] & ~starts[1:]).any():
                source = np.maximum.accumulate(np.where(blank & ~starts, 0, np.arange(len(blank))))
                filled[column] = replace(column, cells=column.cells.take(source))
        for column in filled.values() if role == "line" else ():
            starts[1:] |= pc.not_equal(column.cells[1:], column.cells[:-1]).to_numpy(zero_copy_only=False)
    return replace(table, columns=[filled.get(column, column) for column in table.columns]), list(filled)
