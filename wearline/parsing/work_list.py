"""Reading one of our own work lists when a crew sends it back, with dates under `Done on`.

The rows that have a date become a works log. The others, and the workbook's other sheets, are only the plan.
"""

import numpy as np
import pandas as pd
import pyarrow as pa

from wearline.errors import InputError
from wearline.messages import LANGUAGES, Message
from wearline.network.roads import renamed
from wearline.parsing import cells as text
from wearline.parsing.cells import Cells, Sheet
from wearline.parsing.dates import parse_days
from wearline.parsing.headers import METRES, squashed
from wearline.parsing.line_names import keyed
from wearline.parsing.numbers import NumberStyle, parse_numbers, shown_decimal
from wearline.parsing.parsed_table import ParsedTable
from wearline.parsing.pipe_works import whole_pipes
from wearline.settings import Settings

# The phrases that head the date for which works were planned. One of them tells our list from a works log.
PLANNED = ("planned_for", "by_when", "due", "project_start")
# A crew may have typed a few lines above the header.
HEADER_ROWS = 10


class WorkListSheet:
    """A sheet under one of its rows, taken as the header of a work list."""

    def __init__(self, sheet: Sheet, at: int, headers: list[str]) -> None:
        self.sheet, self._at, self._headers = sheet, at, [squashed(header) for header in headers]
        self.unit = next((unit for unit in ("km", "mi") if self.has("from", unit)), "")

    def has(self, phrase: str, unit: str = "") -> bool:
        return self._place(phrase, unit) is not None

    def cells(self, phrase: str, unit: str = "") -> Cells:
        """The cells under a phrase of the catalogue, in either language; blanks if it heads no column."""
        place, start = self._place(phrase, unit), self._at + 1
        if place is None:
            return text.repeated("", len(self.sheet.columns[0]) - start)
        return self.sheet.columns[place][start:]

    @property
    def rows(self) -> np.ndarray:
        return np.arange(self._at + 1, len(self.sheet.columns[0])) + self.sheet.first_row

    @property
    def is_of_pipes(self) -> bool:
        return self.has("pipe") and self.has("project_start")

    @property
    def is_french(self) -> bool:
        return squashed(Message("done_on").fr) in self._headers

    def _place(self, phrase: str, unit: str) -> int | None:
        wanted = {squashed(Message(phrase).text(language) + unit) for language in LANGUAGES}
        return next((place for place, header in enumerate(self._headers) if header in wanted), None)


def find_work_list(sheets: list[Sheet]) -> WorkListSheet | None:
    """The sheet to read, if these are a work list's. One without a `Done on` column is refused."""
    lists = []
    for sheet in sheets:
        tops = zip(*(column[:HEADER_ROWS].to_pylist() for column in sheet.columns), strict=True)
        for found in (WorkListSheet(sheet, at, list(row)) for at, row in enumerate(tops)):
            is_placed = found.unit and found.has("line") and found.has("to", found.unit)
            if (is_placed and any(map(found.has, PLANNED))) or found.is_of_pipes:
                lists.append(found)
    returned = [one for one in lists if one.has("done_on")]
    if lists and not returned:
        raise InputError(Message("work_list.no_done_on"))
    filled = [one for one in returned if not text.is_blank(one.cells("done_on")).all()]
    if len(filled) > 1:
        raise InputError(Message("work_list.several_sheets", sheets=[one.sheet.name for one in filled]))
    return next(iter(filled or returned), None)


def read_work_list(found: WorkListSheet, settings: Settings) -> ParsedTable:
    """The rows that have something under `Done on`. `planned` recognises a row that is sent again."""
    is_done = ~text.is_blank(found.cells("done_on"))

    def cells(phrase: str) -> Cells:
        return found.cells(phrase).filter(is_done)

    def days(phrase: str) -> np.ndarray:
        order = settings.files.date_order or ("day-first" if found.is_french else None)
        return parse_days(cells(phrase), Message(phrase).en, order, (settings.works.month or 7, 15)).values

    places, names = whole_pipes(cells("pipe")) if found.is_of_pipes else _stretches(found, is_done, settings)
    columns = places | {
        "date": days("done_on"),
        "status": "done",
        "treatment": pd.Series(text.as_text(cells("treatment"))).replace("", None),
        "planned": days(next(filter(found.has, PLANNED))),
        "row": found.rows[is_done],
        "~date": text.as_text(cells("done_on")),
    }
    unused = dict.fromkeys(("~overflows", "~unplaced", "~copy", "~placeholder"), 0) | {
        "~sheet": "",
        "~sheet_fr": "",
    }
    return ParsedTable("works", pd.DataFrame(columns | unused), names)


def _stretches(
    found: WorkListSheet, rows: np.ndarray, settings: Settings
) -> tuple[dict[str, object], dict[str, str]]:
    """The line and the two ends of these rows, and how the lines are spelt."""
    ends = [found.cells(end, found.unit).filter(rows) for end in ("from", "to")]
    style = NumberStyle(None, shown_decimal(pa.concat_arrays(ends)), found.sheet.delimiter)
    metres = [parse_numbers(end, style, found.unit, 10)[0] * METRES[found.unit] for end in ends]
    lines, names = keyed(
        text.mapped(found.cells("line").filter(rows), lambda name: renamed(name, settings.aliases))
    )
    columns: dict[str, object] = {
        "line": lines,
        # The list gives distances to a millionth of a mile, which is under a centimetre.
        "from_m": np.minimum(*metres).round(2),
        "to_m": np.maximum(*metres).round(2),
        "~position": text.as_text(text.joined(ends[0], ends[1], " → ")),
    }
    return columns, names
