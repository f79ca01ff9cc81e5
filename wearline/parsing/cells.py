"""A sheet of text cells, which is what every format is turned into, and operations on its columns."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wearline.arrays import Bools, Ints
from wearline.parsing.size_limits import MAX_ROWS_ABOVE_HEADER, check_shape
from wearline.storage.frames import TEXT

Cells: TypeAlias = pa.Array
# What people and programs write in a cell that has no value.
NO_VALUE = (
    r"(?i)^(|[-–—_.?*/x]+|n\.?[/ ]?[acdmr]\.?|s\.?o\.?|nan|nat|null|none|nil|missing|no ?data|not measured"
    r"|non (mesur|relev|renseign)[ée]e?|n[ée]ant|manquant|absent|unknown|inconnue?|\\n|#[\pL/0 ]+[!?]?)$"
)
NO_VALUE_TEXT = re.compile(NO_VALUE.replace(r"\pL", r"\w"))
# Stands in a workbook's cell for a formula that has no result yet.
UNCOMPUTED = "#UNCOMPUTED"


@dataclass(frozen=True)
class Sheet:
    """Columns of equal length, from row `first_row` on. A blank cell is "".

    A text file has a `delimiter`, and `widths` counts the cells of each row. Other formats hold real
    numbers, which are written here with a decimal point. In a workbook, `units` gives by column the unit
    that the number format shows, and `is_1904` says that day numbers count from 1904.
    """

    columns: list[Cells]
    name: str = ""
    first_row: int = 1
    delimiter: str | None = None
    widths: Ints | None = None
    units: dict[int, str] = field(default_factory=dict)
    is_1904: bool = False

    def top(self) -> list[list[str]]:
        """The rows among which the header must be."""
        tops = (column[: MAX_ROWS_ABOVE_HEADER + 1].to_pylist() for column in self.columns)
        return [list(row) for row in zip(*tops, strict=True)]


def to_columns(rows: Iterable[Sequence[str]]) -> tuple[list[Cells], Ints]:
    """Turn rows of any width into columns, and give each row's width. It works in batches to save memory."""
    rows, widths = iter(rows), list[int]()
    columns: list[list[Cells]] = []
    while batch := list(islice(rows, 20_000)):
        before = len(widths)
        widths += map(len, batch)
        check_shape(len(widths), max(len(columns), *widths[before:]))
        columns += ([repeated("", before)] for _ in range(max(widths[before:]) - len(columns)))
        for column, cells in zip_longest(columns, zip_longest(*batch, fillvalue="")):
            column.append(pa.array(cells, pa.string()) if cells else repeated("", len(batch)))
    return [pa.concat_arrays(column) for column in columns], np.array(widths, dtype=np.int64)


def tidy(cells: Cells) -> Cells:
    """Cells without outer spaces, invisible marks, or the quoting (='007', '007) that keeps them as text."""
    cells = pc.utf8_trim(cells, " \t\r\n\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff\x1a")
    if pc.any(pc.or_(pc.starts_with(cells, "'"), pc.ends_with(cells, '"'))).as_py():
        cells = replace(cells, r"""^=?"([^"]*)"$|^'([^']*)'?$""", r"\1\2")
    return cells


def repeated(text: str, count: int) -> Cells:
    return pa.repeat(pa.scalar(text, pa.string()), count)


def matches(cells: Cells, pattern: str) -> Bools:
    return pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False)


def is_blank(cells: Cells) -> Bools:
    return pc.binary_length(cells).to_numpy() == 0


def replace(cells: Cells, pattern: str, by: str) -> Cells:
    return pc.replace_substring_regex(cells, pattern, by)


def extracted(cells: Cells, pattern: str) -> dict[str, Cells]:
    """The named groups of a pattern, blank where it does not match."""
    parts = pc.extract_regex(cells, pattern)
    return {group.name: pc.struct_field(parts, group.name).fill_null("") for group in parts.type}


def distinct(cells: Cells) -> tuple[Cells, Ints]:
    """The distinct texts, and each cell's index among them. Parsing each text once is much quicker."""
    coded = pc.dictionary_encode(cells)
    return coded.dictionary, coded.indices.to_numpy()


def as_text(cells: Cells) -> pd.api.extensions.ExtensionArray:
    """A column for a frame, with no Python object per cell."""
    return pd.array(cells, dtype=TEXT)


def mapped(cells: Cells, change: Callable[[str], str]) -> Cells:
    """Apply a Python function to the cells, once for each distinct text."""
    texts, which = distinct(cells)
    return pa.array([change(text) for text in texts.to_pylist()], pa.string()).take(which)


def joined(first: Cells, second: Cells, joiner: str) -> Cells:
    """Join two columns cell by cell. Where one is blank, the result is the other, without the joiner."""
    between = pc.if_else(is_blank(first) | is_blank(second), "", joiner)
    return pc.binary_join_element_wise(first, between, second, "")
