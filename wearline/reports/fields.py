"""What a sheet of the workbook is made of."""

from collections.abc import Callable
from typing import Any, NamedTuple

from wearline.reports.plan import Row, length_m
from wearline.reports.words import Words


class Field(NamedTuple):
    """A column of a sheet. `kind` names its cell format. An optional one is left out if all blank."""

    header: str
    kind: str
    value: Callable[[Row], Any]
    is_optional: bool = False


class WorkbookSheet(NamedTuple):
    name: str
    fields: list[Field]
    rows: list[Row]


class Fields:
    """Makes the columns of sheets, with their headers in the reader's language."""

    def __init__(self, words: Words) -> None:
        self.words = words

    def __call__(
        self,
        key: str,
        kind: str,
        source: str | Callable[[Row], Any] = "",
        optional: bool = False,
        unit: str = "",
    ) -> Field:
        """`key` is the header's phrase. `source` is a function of the row, or a column: by default `key`."""
        unit = unit or (self.words.currency if kind == "money" else "")
        header = f"{self.words(key)} ({unit})" if unit else self.words(key)
        return Field(
            header, kind, source if callable(source) else lambda row: row.get(source or key), optional
        )

    def term(self, key: str, kind: str, column: str) -> Field:
        return self(key, "text", lambda row: row[column] and self.words.term(kind, row[column]))

    def distance(self, key: str, metres: Callable[[Row], float | None], optional: bool = False) -> Field:
        def value(row: Row) -> float | None:
            return None if (found := metres(row)) is None else round(found / self.words.metres_per_unit, 6)

        return self(key, "decimal", value, optional, self.words.distance_unit)

    def place(self) -> list[Field]:
        return [
            self("line", "text"),
            self("from", "text", "from_marker", optional=True),
            self("to", "text", "to_marker", optional=True),
            self.distance("from", lambda row: row["from_m"]),
            self.distance("to", lambda row: row["to_m"]),
            self.distance("length", lambda row: length_m([row])),
        ]

    def note(self) -> Field:
        return self("note", "long", self.words.written, optional=True)
