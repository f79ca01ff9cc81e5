"""A table once its values are parsed, and the tools that the readers of every kind of file share."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from wearline.arrays import Array
from wearline.messages import Message, Notice
from wearline.network.markers import MarkerTable
from wearline.parsing import cells as text
from wearline.parsing.account import listed
from wearline.parsing.dates import SERIAL_ZERO, ZERO_1904, parse_days
from wearline.parsing.headers import parse_header
from wearline.parsing.layout import SheetColumn
from wearline.parsing.numbers import NumberStyle, parse_numbers
from wearline.parsing.roles import Roles
from wearline.storage.catalogue import Kind

if TYPE_CHECKING:
    from wearline.network.geometry.route import Route

# Gives the known routes of the lines with these names, or of all lines.
RouteFinder = Callable[[Sequence[str] | None], dict[str, "Route"]]
# Columns whose name starts with this serve the rules and their messages, and are not stored.
WORKING = "~"


@dataclass
class ParsedTable:
    """The rows of one kind, before validation: the store's columns, `row`, and working columns.

    `line` is categorical and holds keys; `names` gives each key's spelling. An unreadable value is null.
    `line_parts` gives the road, direction and marking of each line that several columns name.
    """

    kind: Kind
    rows: pd.DataFrame
    names: dict[str, str] = field(default_factory=dict)
    line_parts: dict[str, dict[str, str]] = field(default_factory=dict)


@dataclass
class Source:
    """One table being read. Readers add to `notices` whatever they had to assume."""

    file: str
    roles: Roles
    style: NumberStyle
    markers: MarkerTable
    notices: list[Notice] = field(default_factory=list)
    routes: RouteFinder | None = None

    def tell(self, message: Message) -> None:
        self.notices.append(Notice.of(message))

    def frame(self, columns: dict[str, object]) -> pd.DataFrame:
        table = self.roles.table
        working = {"row": table.rows, "~overflows": table.overflows.astype(np.int8), "~block": table.block}
        return pd.DataFrame(columns | working)

    def days(self, role: str, column: SheetColumn, in_year: tuple[int, int]) -> Array:
        """Parse a column of dates, and record it as `role`. A bare year means the (month, day) `in_year`."""
        order, zero = (
            self.roles.settings.files.date_order,
            ZERO_1904 if self.roles.table.is_1904 else SERIAL_ZERO,
        )
        found = parse_days(column.cells, column.header.text, order, in_year, zero, self.file)
        self.roles.take(role, column, how=listed(found.how) if found.how else "")
        for repair in found.repairs:
            self.tell(repair)
        return found.values

    def date_column(self) -> SheetColumn | None:
        """The date from a column, from year, month and day columns, or from above the header."""
        roles = self.roles
        year = next((c for c in roles.table.columns if c.header.key in ("year", "annee")), None)
        column, month = roles.find("date"), roles.find("month")
        if year and month and column is year:
            pieces = [year, month, *filter(None, [roles.find("day")])]
            roles.take("date", *pieces)
            header = parse_header(" + ".join(piece.header.text for piece in pieces))
            return SheetColumn(header, pc.binary_join_element_wise(*(piece.cells for piece in pieces), " "))
        return roles.anywhere("date")

    def numbers_or_text(self, column: SheetColumn, usual: float | None = None) -> object:
        """A column of no set type: numbers if nine in ten values are, and none is a code like 007."""
        name, blank = column.header.text, text.matches(column.cells, text.NO_VALUE)
        numeric = text.matches(column.cells, r"^[-+−]?[.,]?\d[\d.,\s\pZ']*([eE][-+]?\d+)?$")
        if numeric.sum() >= 0.9 * (~blank).sum() and not text.matches(column.cells, r"^0\d").any():
            values, unreadable = parse_numbers(column.cells, self.style, name, usual)
            if (count := int(unreadable.sum())) <= 0.1 * (~blank).sum():
                if count:
                    example = column.cells.filter(unreadable)[0].as_py()
                    self.tell(Message("not_numbers", file=self.file, count=count, name=name, example=example))
                return values
        return text.as_text(pc.if_else(text.is_blank(column.cells), None, column.cells))


def commonest(spellings: Counter[tuple[str, str]]) -> dict[str, str]:
    """For each key, its most used spelling; capitals win a tie."""
    ranked = sorted(spellings, key=lambda pair: (-spellings[pair], pair[1]), reverse=True)
    return dict(sorted(dict(ranked).items()))
