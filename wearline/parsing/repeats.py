"""Rows that share a place and a day: copies, several runs, or lines that were not told apart."""

import numpy as np
import pandas as pd

from wearline.messages import Message, Notice
from wearline.parsing import cells as text
from wearline.parsing.layout import SheetTable
from wearline.parsing.parsed_table import ParsedTable
from wearline.parsing.roles import Roles


def find_repeats(table: SheetTable, part: ParsedTable) -> pd.Series:
    """A group number for each row that shares its place and day with another, indexed by its place in the
    table.
    """
    keys = [name for name in ("line", "id", "position_m", "from_m", "date") if name in part.rows]
    rows = part.rows.loc[part.rows.duplicated(keys, keep=False), [*keys, "row"]].drop_duplicates("row")
    groups = rows.groupby(keys, observed=True, dropna=False).ngroup()
    return groups.set_axis(np.searchsorted(table.rows, rows["row"])).sort_index()


def find_copies(table: SheetTable, part: ParsedTable, repeats: pd.Series) -> np.ndarray:
    """1 for a row that repeats an earlier one in every cell, else 0. Two real runs differ in some cell."""
    at = repeats.index.to_numpy()
    cells = pd.DataFrame({i: text.as_text(column.cells.take(at)) for i, column in enumerate(table.columns)})
    return part.rows["row"].isin(table.rows[at][cells.duplicated().to_numpy()]).to_numpy().astype(np.int8)


def find_divider(roles: Roles, repeats: pd.Series) -> str | None:
    """The header of an unused column, such as a direction, whose few values tell repeated readings apart."""
    if 2 * len(repeats) <= len(roles.table.rows) or repeats.nunique() < 5:
        return None
    for column in roles.unused:
        values, which = text.distinct(column.cells.take(repeats.index.to_numpy()))
        if len(values) <= 4 and not (repeats * len(values) + which).duplicated().any():
            return column.header.text
    return None


def averaged_over(file: str, header: str) -> Notice:
    return Notice.of(Message("repeats_averaged", file=file, header=header))
