"""A file's format, told by its bytes and never by its name, and the sheets in it."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from wearline.errors import InputError
from wearline.messages import Message, verbatim
from wearline.parsing import delimited
from wearline.parsing.cells import Cells, Sheet, repeated, tidy
from wearline.parsing.decoding import decode_named
from wearline.parsing.size_limits import MAX_EXPANDED_BYTES, check_limit, check_shape
from wearline.parsing.workbooks import workbook_sheets
from wearline.settings.inputs import Files

OTHER_FORMATS = {
    b"%PDF": "pdf",
    b"\x1f\x8b": "compressed",
    b"\x89PNG": "picture",
    b"\xff\xd8": "picture",
}


def open_sheets(
    data: bytes, files: Files, count_headers: Callable[[list[str]], int]
) -> tuple[list[Sheet], Message]:
    """The sheets of a file, and its format in words."""
    if data.startswith(b"PAR1") and b"\0" in data:
        with _failing_as("parquet"):
            return [_parquet_sheet(data)], verbatim("Parquet")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        with _failing_as("workbook"):
            return workbook_sheets(data, files.sheets)
    for start, what in OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputError(Message(f"unreadable.{what}"))
    text, encoding = decode_named(data, files.encoding)
    if not text.strip():
        raise InputError(Message("unreadable.empty"))
    if re.match(r"\s*(<(\?xml|!doctype|html|table)|\[?\s*\{\s*\")", text, re.IGNORECASE):
        raise InputError(Message("unreadable.markup"))
    sheet = delimited.split(text, count_headers)
    known = delimited.DELIMITERS.get(sheet.delimiter or "")
    separator = Message(f"file_format.{known}") if known else repr(sheet.delimiter)
    return [sheet], Message("file_format.text", encoding=encoding, separator=separator)


@contextmanager
def _failing_as(what: str) -> Iterator[None]:
    """Turn whatever a library raises on damaged bytes into a refusal. A Rust panic is not an Exception."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:
        raise InputError(Message(f"unreadable.{what}", cause=str(error))) from None


def _parquet_sheet(data: bytes) -> Sheet:
    names = (schema := pq.read_schema(pa.BufferReader(data))).names
    # Left as dictionaries until measured: one long text repeated on every row is tiny in the file.
    file = pq.ParquetFile(
        pa.BufferReader(data), read_dictionary=[f.name for f in schema if not f.type.num_fields]
    )
    check_shape(file.metadata.num_rows, len(names))
    stored = sum(file.metadata.row_group(group).total_byte_size for group in range(file.num_row_groups))
    check_limit("bytes once expanded", stored, MAX_EXPANDED_BYTES)
    table = file.read()
    chunks = [
        chunk for column in table.columns for chunk in column.chunks if pa.types.is_dictionary(chunk.type)
    ]
    lengths = (pc.sum(pc.binary_length(as_cells(chunk.dictionary)).take(chunk.indices)) for chunk in chunks)
    check_limit("bytes once expanded", sum(length.as_py() or 0 for length in lengths), MAX_EXPANDED_BYTES)
    columns = [
        pa.concat_arrays([repeated(name, 1), *map(as_cells, column.chunks)])
        for name, column in zip(table.column_names, table.columns, strict=True)
    ]
    return Sheet([tidy(column) for column in columns])


def as_cells(values: pa.Array) -> Cells:
    """A typed column as text."""
    if pa.types.is_timestamp(values.type) and values.type.tz:
        values = pc.local_timestamp(values)
    if pa.types.is_decimal(values.type):
        values = values.cast(pa.string()).cast(pa.float64())
    try:
        return values.cast(pa.string()).fill_null("")
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):  # a geometry or a list: no role can use it
        return repeated("", len(values))
