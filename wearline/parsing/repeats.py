"""Rows that share a place and a day: copies, several runs, or lines that were not told apart."""

import numpy as np
import pandas as pd

from wearline.arrays import Array
from wearline.messages import Message, Notice
from wearline.parsing import cells as text
from wearline.parsing.headers import RUN_WORDS
from wearline.parsing.layout import SheetTable
from wearline.parsing.parsed_table import ParsedTable
from wearline.parsing.roles import Roles
from wearline.settings import Settings

# Typical relative differences between readings of one place. Two runs of an instrument whose error is 5%
# differ by about 5%, and by 14% if its error is 15%. These are judgements, not fitted to any data.
AGREEMENT, DISAGREEMENT = 0.08, 0.2
# A road has no more directions, lanes and markings than this.
MOST_PARALLEL_LINES = 8


def find_repeats(table: SheetTable, part: ParsedTable) -> pd.Series:
    """A group number for each row that shares its place and day with another, by index in the table."""
    keys = [name for name in ("line", "id", "position_m", "from_m", "date") if name in part.rows]
    rows = part.rows.loc[part.rows.duplicated(keys, keep=False), [*keys, "row"]].drop_duplicates("row")
    groups = rows.groupby(keys, observed=True, dropna=False).ngroup()
    return groups.set_axis(np.searchsorted(table.rows, rows["row"])).sort_index()


def find_copies(table: SheetTable, part: ParsedTable, repeats: pd.Series) -> np.ndarray:
    """1 for a row that repeats every cell of an earlier one under the same caption, else 0."""
    at = repeats.index.to_numpy()
    captions = pd.factorize(np.array([block.caption.text for block in table.blocks], dtype=object))[0]
    cells = pd.DataFrame({i: text.as_text(column.cells.take(at)) for i, column in enumerate(table.columns)})
    is_copy = cells.assign(caption=captions[table.block[at]]).duplicated().to_numpy()
    return part.rows["row"].isin(table.rows[at][is_copy]).to_numpy().astype(np.int8)


def has_runs(roles: Roles) -> bool:
    """Whether a column, such as "Run", or the captions say that places are read several times."""
    words = [word for column in roles.unused for word in column.header.words]
    for caption in (roles.table.name, *(block.caption for block in roles.table.blocks if block.is_inside)):
        words += caption.text.lower().split()[:1]
    return not RUN_WORDS.isdisjoint(word.rstrip("0123456789") for word in words)


def find_divider(roles: Roles, repeats: pd.Series) -> str | None:
    """The header of an unused column, such as a direction, whose few values tell repeated readings apart."""
    if 2 * len(repeats) <= len(roles.table.rows) or repeats.nunique() < 5:
        return None
    for column in roles.unused:
        values, which = text.distinct(column.cells.take(repeats.index.to_numpy()))
        tells = len(values) <= MOST_PARALLEL_LINES and not (repeats * len(values) + which).duplicated().any()
        if tells and column.header.text and RUN_WORDS.isdisjoint(column.header.words):
            return column.header.text
    return None


def averaged_over(file: str, header: str) -> Notice:
    return Notice.of(Message("repeats_averaged", file=file, header=header))


def disagreement(readings: pd.DataFrame, places: Array, settings: Settings) -> pd.Series:
    """By place: how much its readings differ, as a share of their level, on the indicator that differs most.

    For two readings this is their difference, and for more the typical difference of a pair; NaN for one.
    A level is at least half the limit, so that small errors near zero do not look large.
    """
    found = []
    for one in settings.indicators:
        values = readings[one.name].groupby(places)
        found.append(np.sqrt(2) * values.std() / values.mean().abs().clip(lower=abs(one.limit) / 2 or 1e-9))
    return pd.concat(found, axis=1).max(axis=1)
