"""The work list as a workbook: real dates and numbers, frozen headers, filters, and text that stays text."""

import math
from datetime import date, datetime
from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.worksheet import Worksheet

from wearline.reports.changes import Changes
from wearline.reports.fields import Field, WorkbookSheet
from wearline.reports.plan import PublishedPlan
from wearline.reports.sheets import sheets
from wearline.reports.words import Words

WORKBOOK = "work-list.xlsx"
# Excel's limit, less the header. A longer list goes on in another sheet.
MOST_ROWS = 1_048_575
NUMBER_FORMATS = {
    "text": "@",
    "long": "@",
    "number": "General",
    "whole": "0",
    "metres": "#,##0",
    "decimal": "#,##0.00#",
    "money": "#,##0.00",
    "share": "0.0%",
}
DATE_FORMATS = {"en": "d mmm yyyy", "fr": "dd/mm/yyyy"}


def write_workbook(plan: PublishedPlan, changes: Changes | None) -> Path:
    path = plan.folder / WORKBOOK
    try:
        with xlsxwriter.Workbook(path, {"constant_memory": True}) as book:
            book.set_properties({"created": datetime.combine(plan.as_of, datetime.min.time())})
            patterns = NUMBER_FORMATS | {"day": DATE_FORMATS[plan.words.language]}
            patterns["money"] += '"*"' * plan.words.placeholder_costs
            formats = {kind: book.add_format({"num_format": pattern}) for kind, pattern in patterns.items()}
            formats["header"] = book.add_format(
                {"bold": True, "text_wrap": True, "valign": "top", "bg_color": "#dfe3e8"}
            )
            for sheet in (_flagged(one, plan.words) for one in sheets(plan, changes)):
                for part, start in enumerate(range(0, len(sheet.rows) or 1, MOST_ROWS)):
                    page = book.add_worksheet(f"{sheet.name} {part + 1}" if part else sheet.name)
                    _fill(page, sheet._replace(rows=sheet.rows[start : start + MOST_ROWS]), formats)
    except xlsxwriter.exceptions.FileCreateError as error:
        raise error.args[0] from None  # The OSError within, such as a full disk.
    return path


def _flagged(sheet: WorkbookSheet, words: Words) -> WorkbookSheet:
    """While costs are the preset's, a column beside the sums says so, and explains their *."""
    kinds = [field.kind for field in sheet.fields]
    if not words.placeholder_costs or "money" not in kinds:
        return sheet
    after = next(i for i, kind in enumerate([*kinds, ""]) if kind != "money" and "money" in kinds[:i])
    text = words("placeholder_cell")
    flag = Field(words("price_basis"), "text", lambda _: text)
    return sheet._replace(fields=[*sheet.fields[:after], flag, *sheet.fields[after:]])


def _fill(page: Worksheet, sheet: WorkbookSheet, formats: dict[str, Any]) -> None:
    cells = [[field.value(row) for row in sheet.rows] for field in sheet.fields]
    columns = [
        (field, values)
        for field, values in zip(sheet.fields, cells, strict=True)
        if not field.is_optional or any(value not in (None, "") for value in values)
    ]
    page.set_row(0, 46)
    for column, (field, values) in enumerate(columns):
        longest = max((len(value) for value in values if isinstance(value, str)), default=0)
        page.set_column(column, column, min(max(longest + 2, 14), 140 if field.kind == "long" else 50))
        page.write_string(0, column, field.header, formats["header"])
    for row in range(len(sheet.rows)):
        for column, (field, values) in enumerate(columns):
            _write_cell(page, row + 1, column, values[row], formats[field.kind])
    page.freeze_panes(1, 0)
    page.autofilter(0, 0, len(sheet.rows), len(columns) - 1)
    page.repeat_rows(0)
    page.set_landscape()
    page.fit_to_pages(1, 0)


def _write_cell(page: Worksheet, row: int, column: int, value: Any, style: Any) -> None:
    if isinstance(value, str):
        if value.startswith("<r>"):  # XlsxWriter would take it for markup of its own.
            page.write_rich_string(row, column, value[0], style, value[1:])
        elif value:
            page.write_string(row, column, value, style)
    elif isinstance(value, date):
        if value.year > 1900:
            page.write_datetime(row, column, value, style)
        else:  # Spreadsheets have no earlier dates, and some mains are older.
            page.write_string(row, column, value.isoformat())
    elif value is not None and math.isfinite(value):
        page.write_number(row, column, value, style)
