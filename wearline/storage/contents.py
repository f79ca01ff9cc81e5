"""The store's originals and tables. Each is named by its checksum, so none is ever rewritten."""

import hashlib
from bisect import bisect_left
from collections.abc import Collection
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from wearline.errors import WorkspaceError
from wearline.messages import Message
from wearline.storage import atomic
from wearline.storage.catalogue import Catalogue
from wearline.storage.workspace import Workspace

# Rows per Parquet row group: a few lines' worth, so that reading some lines skips most of a large file.
ROW_GROUP = 16_384


def checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def original_path(workspace: Workspace, sha256: str) -> Path:
    return workspace.store / "originals" / sha256


def table_path(workspace: Workspace, name: str) -> Path:
    return workspace.store / "tables" / name


def keep_original(workspace: Workspace, data: bytes) -> str:
    """Keep a file's bytes, or mend a damaged copy of them, and return their checksum."""
    sha256 = checksum(data)
    _write_unless_there(original_path(workspace, sha256), data)
    return sha256


def read_original(workspace: Workspace, sha256: str, name: str) -> bytes:
    path = original_path(workspace, sha256)
    if not path.is_file() or checksum(data := path.read_bytes()) != sha256:
        raise WorkspaceError(Message("store.original_damaged", path=path, file=name, checksum=sha256[:8]))
    return data


def write_table(workspace: Workspace, frame: pd.DataFrame) -> str:
    """Keep a frame, whose rows are in order of `line` if it has one, and return its name."""
    table = pa.Table.from_pandas(frame, preserve_index=False)
    fields = [(field.name, _stored_type(field.type)) for field in table.schema]
    sink = pa.BufferOutputStream()
    pq.write_table(table.cast(pa.schema(fields)), sink, row_group_size=ROW_GROUP, write_page_checksum=True)
    data = sink.getvalue().to_pybytes()
    name = f"{checksum(data)[:32]}.parquet"
    _write_unless_there(table_path(workspace, name), data)
    return name


def read_table(workspace: Workspace, name: str, lines: Collection[str] | None = None) -> pd.DataFrame:
    """A kept frame. With `lines`, only the row groups that can hold them are read."""
    path = table_path(workspace, name)
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            if lines is None:
                return file.read().to_pandas()
            table = file.read_row_groups(_row_groups(file, sorted(lines)))
            return table.filter(pc.is_in(table["line"], pa.array(list(lines), pa.string()))).to_pandas()
    except (OSError, pa.ArrowInvalid) as error:
        raise WorkspaceError(Message("store.table_damaged", path=path, fault=str(error))) from None


def sweep(workspace: Workspace, catalogue: Catalogue) -> None:
    """Remove tables that the committed catalogue does not name, and what killed writers left."""
    named = {name for entry in catalogue.files for name in entry.tables}
    unnamed = [path for path in (workspace.store / "tables").glob("*.parquet") if path.name not in named]
    folders = (workspace.store, workspace.store / "tables", workspace.store / "originals")
    for path in unnamed + [path for folder in folders for path in folder.glob(f"{atomic.PARTIAL}*")]:
        path.unlink(missing_ok=True)


def _write_unless_there(path: Path, data: bytes) -> None:
    if not (path.is_file() and path.read_bytes() == data):
        atomic.write_bytes(path, data)


def _stored_type(given: pa.DataType) -> pa.DataType:
    if pa.types.is_timestamp(given):
        return pa.timestamp("ms")
    is_text = pa.types.is_dictionary(given) or pa.types.is_large_string(given) or pa.types.is_null(given)
    return pa.string() if is_text else given


def _row_groups(file: pq.ParquetFile, lines: list[str]) -> list[int]:
    column = file.schema_arrow.names.index("line")
    wanted = []
    for group in range(file.num_row_groups):
        bounds = file.metadata.row_group(group).column(column).statistics
        if bounds is not None and bounds.has_min_max:
            first = bisect_left(lines, bounds.min)
            if first == len(lines) or lines[first] > bounds.max:
                continue
        wanted.append(group)
    return wanted
