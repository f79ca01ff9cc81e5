"""A table's declaration, and reading and writing Parquet that obeys it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

TEXT, NUMBER, COUNT, DATE, FLAG = pa.string(), pa.float64(), pa.int64(), pa.date32(), pa.bool_()

Rows: TypeAlias = pd.DataFrame | Mapping[str, Any] | Sequence[Mapping[str, Any]]


class Column(NamedTuple):
    """A column. Its meaning and unit go into the file's metadata and the manual's reference."""

    name: str
    type: pa.DataType
    meaning: str
    unit: str = ""


@dataclass(frozen=True)
class Table:
    """One Parquet file of a run: its name, what one row stands for, and its columns."""

    name: str
    row: str
    columns: tuple[Column, ...]

    @property
    def file(self) -> str:
        return f"{self.name}.parquet"

    @property
    def schema(self) -> pa.Schema:
        return pa.schema(
            pa.field(c.name, c.type, metadata={"meaning": c.meaning} | ({"unit": c.unit} if c.unit else {}))
            for c in self.columns
        )

    def arrow(self, rows: Rows) -> pa.Table:
        """Convert a frame, a mapping of columns or a list of rows. Missing columns and NaN become null."""
        given: Any = rows
        if isinstance(rows, Sequence):
            given = {name: [row.get(name) for row in rows] for name in set().union(*rows)}
        if undeclared := set(given) - {column.name for column in self.columns}:
            raise KeyError(f"{self.file} declares no column {sorted(undeclared)}")
        length = max((len(given[name]) for name in given), default=0)
        arrays = [
            pa.array(given[c.name], from_pandas=True).cast(c.type)
            if c.name in given and not _all_null(given[c.name])
            else pa.nulls(length, c.type)
            for c in self.columns
        ]
        return pa.Table.from_arrays(arrays, schema=self.schema)

    def write(self, folder: Path, rows: Rows) -> None:
        pq.write_table(self.arrow(rows), folder / self.file)

    def read(
        self, folder: Path, *, lines: Collection[str] | None = None, columns: list[str] | None = None
    ) -> pd.DataFrame:
        """`read_arrow` as a frame, with `datetime.date` dates."""
        return self.read_arrow(folder, lines=lines, columns=columns).to_pandas()

    def read_arrow(
        self, folder: Path, *, lines: Collection[str] | None = None, columns: list[str] | None = None
    ) -> pa.Table:
        """A run's table; empty if the run does not have it.

        Columns added since the run was published are null.
        """
        path = folder / self.file
        if not path.exists() or (lines is not None and len(lines) == 0):
            return self.schema.empty_table().select(columns or self.schema.names)
        filters = None if lines is None else [("line", "in", list(lines))]
        return pq.read_table(path, columns=columns, filters=filters, schema=self.schema)


def _all_null(values: Any) -> bool:
    """Whether a column is empty or all null. Arrow would type it as numbers, and fail to cast it to dates."""
    return len(values) == 0 or bool(pd.isna(next(iter(values))) and pd.isna(values).all())


LINE = Column("line", TEXT, "Name of the line")
ZONE = Column("zone", TEXT, "Name of the zone, within its line")
INDICATOR = Column("indicator", TEXT, "Name of the indicator")
POSITION = Column("position_m", NUMBER, "Start of the point", "m")
NOTE = Column("note", TEXT, "Why a value is null, or what to know before using it")
NOTES = (NOTE, Column("note_fr", TEXT, "The same in French"))
