"""From a workbook (xlsx, xls or ods) to sheets of text."""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from wearline.errors import InputError
from wearline.messages import Message
from wearline.parsing.cell_formats import NumberFormat, Place, column_number, ods_cells, read_cell_formats
from wearline.parsing.cells import UNCOMPUTED, Sheet, tidy, to_columns
from wearline.parsing.size_limits import MAX_EXPANDED_BYTES, MAX_WORKBOOK_CELLS, check_limit, check_shape


def workbook_sheets(data: bytes, wanted: list[str]) -> tuple[list[Sheet], Message]:
    """The `wanted` sheets or else the visible ones, and a description that names the others."""
    if data.startswith(b"PK"):
        _check_archive(data)
    book, known = CalamineWorkbook.from_filelike(io.BytesIO(data)), read_cell_formats(data)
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
        rows: list[list[Any]] = tab.to_python(skip_empty_area=False)
        units = _apply_formats(rows, known.formats[name])
        for row, column in known.uncomputed[name]:
            if row < len(rows):
                rows[row] += [""] * (column + 1 - len(rows[row]))
                rows[row][column] = UNCOMPUTED
        for (top, left), (bottom, _) in tab.merged_cell_ranges or ():
            for below in rows[top + 1 : bottom + 1] if left <= tab.end[1] else ():
                below[left] = rows[top][left]
        columns, _ = to_columns([_text(value) for value in row] for row in rows)
        sheets.append(Sheet([tidy(column) for column in columns], name, units=units, is_1904=known.is_1904))
    if not sheets:
        raise InputError(Message("unreadable.empty_workbook"))
    unread = [tab.name for tab in book.sheets_metadata if tab.name not in {sheet.name for sheet in sheets}]
    return sheets, Message(
        "file_format.workbook_in_part" if unread else "file_format.workbook", sheets=unread
    )


def _apply_formats(rows: list[list[Any]], formats: dict[Place, NumberFormat]) -> dict[int, str]:
    """Write numbers as their formats show them, and give the unit of each column that shows one.

    In a column that shows several units, each cell keeps its own.
    """
    numbers = {
        (row, column): style
        for (row, column), style in formats.items()
        if row < len(rows) and column < len(rows[row]) and type(rows[row][column]) in (int, float)
    }
    units: defaultdict[int, set[str]] = defaultdict(set)
    for (_, column), style in numbers.items():
        units[column] |= {style.unit} - {""}
    for (row, column), style in numbers.items():
        rows[row][column] = style.shown(rows[row][column]) + f" {style.unit}" * (len(units[column]) > 1)
    return {column: found.pop() for column, found in units.items() if len(found) == 1}


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"
    return value.isoformat() if isinstance(value, date) else str(value)


def _check_archive(data: bytes) -> None:
    """Check a workbook's size before opening it.

    Each sheet is held as a full rectangle, so one far cell in a tiny file could exhaust the memory.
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
                _check_ods(archive.read(member))


def _check_rectangle(chunks: Iterator[bytes]) -> None:
    filled_cell = re.compile(rb'\br="([A-Z]{1,3})(\d+)"[^>/]*>(?!</)')
    rows, columns, tail = 0, 0, b""
    for chunk in chunks:
        if found := filled_cell.findall(tail + chunk):
            letters, numbers = map(set, zip(*found, strict=True))
            columns, rows = max(columns, *map(column_number, letters)), max(rows, *map(int, numbers))
            check_shape(rows, columns, MAX_WORKBOOK_CELLS)
        tail = chunk[-200:]


def _check_ods(content: bytes) -> None:
    widths: defaultdict[str, int] = defaultdict(int)
    for sheet, rows, columns, tag in ods_cells(content):
        if b"value-type" in tag[0]:
            widths[sheet] = max(widths[sheet], columns.stop)
            check_shape(rows.stop, widths[sheet], MAX_WORKBOOK_CELLS)
