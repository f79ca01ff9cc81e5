"""Rows that share a place and a day: copies, several runs, or lines that were not told apart."""

import numpy as np
import pandas as pd

from wearline.arrays import Floats, Ints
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
    groups = np.zeros(len(part.rows), dtype=np.int64)
    for name in keys:
        codes, values = pd.factorize(part.rows[name], use_na_sentinel=False)
        groups = groups * len(values) + codes
    groups = pd.factorize(groups)[0]
    is_repeated = np.bincount(groups)[groups] > 1
    # A table with a column for each campaign gives several parsed rows for each of its own.
    numbers, first = np.unique(part.rows["row"].to_numpy()[is_repeated], return_index=True)
    return pd.Series(groups[is_repeated][first], np.searchsorted(table.rows, numbers))


def find_copies(table: SheetTable, part: ParsedTable, repeats: pd.Series) -> np.ndarray:
    """1 for a row that repeats every cell of an earlier one under the same caption, else 0."""
    captions = pd.factorize(np.array([block.caption.text for block in table.blocks], dtype=object))[0]
    at = repeats.index.to_numpy()
    same = pd.factorize(repeats.to_numpy() * len(captions) + captions[table.block[at]])[0]
    for column in reversed(table.columns):  # Readings, usually last, leave few rows to compare further.
        values, which = text.distinct(column.cells.take(at))
        same = pd.factorize(same * len(values) + which)[0]
        is_alike = np.bincount(same)[same] > 1
        at, same = at[is_alike], same[is_alike]
    return part.rows["row"].isin(table.rows[at][pd.Index(same).duplicated()]).to_numpy().astype(np.int8)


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
    for column in (one for one in roles.unused if one.header.text and RUN_WORDS.isdisjoint(one.header.words)):
        values, which = text.distinct(column.cells.take(repeats.index.to_numpy()))
        if len(values) <= MOST_PARALLEL_LINES and not (repeats * len(values) + which).duplicated().any():
            return column.header.text
    return None


def averaged_over(file: str, header: str) -> Notice:
    return Notice.of(Message("repeats_averaged", file=file, header=header))


def disagreement(readings: pd.DataFrame, places: Ints, settings: Settings) -> Floats:
    """By place number: how much its readings differ, as a share of their level, on the worst indicator.

    For two readings this is their difference, and for more the typical difference of a pair; NaN for one.
    A level is at least half the limit, so that small errors near zero do not look large.
    """
    found = []
    for one in settings.indicators:
        values = readings[one.name].to_numpy()
        count, total, squares = (
            np.bincount(places, np.nan_to_num(x)) for x in (np.isfinite(values), values, values**2)
        )
        count = np.where(count > 1, count, np.nan)
        variance = np.maximum(squares - total**2 / count, 0) / (count - 1)
        found.append(np.sqrt(2 * variance) / np.maximum(np.abs(total / count), abs(one.limit) / 2 or 1e-9))
    return np.fmax.reduce(found)
