"""A file's format, told by its bytes and never by its name, and the sheets in it."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from wearline.errors import InputError
from wearline.messages import Message, verbatim
from wearline.parsing import delimited
from wearline.parsing.cells import Cells, Sheet, repeated, tidy, to_columns
from wearline.parsing.decoding import decode_named
from wearline.parsing.size_limits import MAX_EXPANDED_BYTES, MAX_WORKBOOK_CELLS, check_limit, check_shape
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
            if data.startswith(b"PK"):
                _check_archive(data)
            return _workbook_sheets(data, files.sheets)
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
    lengths = (pc.sum(pc.binary_length(_texts(chunk.dictionary)).take(chunk.indices)) for chunk in chunks)
    check_limit("bytes once expanded", sum(length.as_py() or 0 for length in lengths), MAX_EXPANDED_BYTES)
    columns = [
        pa.concat_arrays([repeated(name, 1), *map(_texts, column.chunks)])
        for name, column in zip(table.column_names, table.columns, strict=True)
    ]
    return Sheet([tidy(column) for column in columns])


def _texts(values: pa.Array) -> Cells:
    if pa.types.is_timestamp(values.type) and values.type.tz:
        values = pc.local_timestamp(values)
    if pa.types.is_decimal(values.type):
        values = values.cast(pa.string()).cast(pa.float64())
    try:
        return values.cast(pa.string()).fill_null("")
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):  # a geometry or a list: no role can use it
        return repeated("", len(values))


def _check_archive(data: bytes) -> None:
    """Check a workbook's size before opening it. The reader holds each sheet as a full rectangle in memory,
    so one far cell in a tiny file could exhaust it.
    """
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        check_limit("bytes once expanded", sum(member.file_size for member in members), MAX_EXPANDED_BYTES)
        if not {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
            raise InputError(Message("unreadable.archive"))
        for member in members:
            if re.search(r"worksheets/[^/]+\.xml$", member.filename):
                with archive.open(member) as sheet:
                    _check_rectangle(iter(lambda: sheet.read(4_000_000), b""))
            elif member.filename == "content.xml":
                _check_repeats(archive.read(member))


def _check_rectangle(chunks: Iterator[bytes]) -> None:
    filled_cell = re.compile(rb'\br="([A-Z]{1,3})(\d+)"[^>/]*>(?!</)')
    rows, columns, tail = 0, 0, b""
    for chunk in chunks:
        if found := filled_cell.findall(tail + chunk):
            letters, numbers = map(set, zip(*found, strict=True))
            widest = max(letters, key=lambda name: (len(name), name))
            columns = max(columns, sum((letter - 64) * 26**i for i, letter in enumerate(reversed(widest))))
            rows = max(rows, *map(int, numbers))
            check_shape(rows, columns, MAX_WORKBOOK_CELLS)
        tail = chunk[-200:]


def _check_repeats(content: bytes) -> None:
    """Check the size of an ods sheet, which writes a row or a cell once and says how often it repeats."""
    rows = columns = column = 0
    for tag in re.finditer(rb"<table:(table|table-row|(?:covered-)?table-cell)(\s[^>]*|/)?>", content):
        repeats = re.search(rb'-repeated="(\d{1,12})"', tag[0])
        count = int(repeats[1]) if repeats else 1
        if tag[1] == b"table":
            rows = columns = 0
        elif tag[1] == b"table-row":
            rows, column = rows + count, 0
        else:
            column += count
            if b"value-type" in tag[0]:
                check_shape(rows, columns := max(columns, column), MAX_WORKBOOK_CELLS)


def _workbook_sheets(data: bytes, wanted: list[str]) -> tuple[list[Sheet], Message]:
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    tabs = [tab for tab in book.sheets_metadata if tab.typ == SheetTypeEnum.WorkSheet]
    named = [tab.name for tab in tabs if tab.name.strip().casefold() in {name.casefold() for name in wanted}]
    chosen = named or [tab.name for tab in tabs if tab.visible == SheetVisibleEnum.Visible]
    sheets, cells = [], 0
    for name in chosen:
        tab = book.get_sheet_by_name(name)
        if tab.end is None:
            continue
        check_shape(tab.end[0] + 1, tab.end[1] + 1, MAX_WORKBOOK_CELLS)
        check_limit("cells", cells := cells + (tab.end[0] + 1) * (tab.end[1] + 1), MAX_WORKBOOK_CELLS)
        rows = tab.to_python(skip_empty_area=False)
        for (top, left), (bottom, _) in tab.merged_cell_ranges or ():
            for row in rows[top + 1 : bottom + 1] if left <= tab.end[1] else ():
                row[left] = rows[top][left]
        columns, _ = to_columns([_text(value) for value in row] for row in rows)
        sheets.append(Sheet([tidy(column) for column in columns], name))
    if not sheets:
        raise InputError(Message("unreadable.empty_workbook"))
    unread = [tab.name for tab in tabs if tab.name not in chosen]
    return sheets, Message(
        "file_format.workbook_in_part" if unread else "file_format.workbook", sheets=unread
    )


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"
    return value.isoformat() if isinstance(value, date) else str(value)
