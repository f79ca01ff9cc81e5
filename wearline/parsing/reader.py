"""The one reader: from a file's bytes to rows of a known kind, with an account of how it was understood."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa

from wearline.errors import InputError
from wearline.messages import Message, Notice, in_columns, verbatim
from wearline.network.markers import MarkerTable
from wearline.network.names import line_key
from wearline.parsing import cells as text
from wearline.parsing import other_kinds
from wearline.parsing.account import Fact, listed
from wearline.parsing.campaigns import read_campaign
from wearline.parsing.cells import Sheet
from wearline.parsing.formats import open_sheets
from wearline.parsing.kinds import UnknownKind, kind_of
from wearline.parsing.layout import SheetTable, find_table
from wearline.parsing.legacy_pipes import is_donbrut
from wearline.parsing.numbers import NumberStyle, shown_decimal
from wearline.parsing.parsed_table import ParsedTable, Source, commonest
from wearline.parsing.repeats import averaged_over, find_copies, find_divider, find_repeats
from wearline.parsing.roles import HeaderCounter, Roles
from wearline.parsing.size_limits import MAX_FILE_BYTES, MAX_ROWS_ABOVE_HEADER, check_limit
from wearline.parsing.work_list import find_work_list, read_work_list
from wearline.settings import Settings
from wearline.storage.catalogue import Kind
from wearline.storage.frames import joined

READERS = {
    "campaign": read_campaign,
    "works": other_kinds.read_works,
    "register": other_kinds.read_register,
    "markers": other_kinds.read_markers,
    "pipes": other_kinds.read_pipes,
    "failures": other_kinds.read_failures,
}


@dataclass
class Understood:
    """A file, read but not yet validated.

    `facts` says how it was understood, and `account` is the same in English. `filtered` holds the rows
    that the settings' filters left out (row, reason, reason_fr), and `filters` names the columns of the
    filters that applied.
    """

    name: str
    parts: dict[Kind, ParsedTable] = field(default_factory=dict)
    account: list[tuple[str, str]] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    filtered: list[pd.DataFrame] = field(default_factory=list)
    filters: list[str] = field(default_factory=list)
    facts: list[Fact] = field(default_factory=list)

    def note(self, topic: str, finding: Message) -> None:
        self.record(Fact(Message(f"account.{topic}"), finding))

    def record(self, *facts: Fact) -> None:
        self.facts += facts
        self.account += [(topic.en, finding.en) for topic, finding in facts]


def read_file(data: bytes, name: str, settings: Settings, markers: MarkerTable | None = None) -> Understood:
    """Read any input file, or raise an InputError that says why not. Its message does not name the file.

    >>> from wearline.settings.loading import make_settings
    >>> found = read_file(b"Route;PK;Date;RL\\nRN4;11,5;14/09/2016;412,5", "2016.csv", make_settings())
    >>> found.parts["campaign"].rows[["position_m", "rl"]].values.tolist()
    [[11500.0, 412.5]]
    """
    check_limit("bytes", len(data), MAX_FILE_BYTES)
    found = Understood(name)
    if is_donbrut(data):
        if settings.asset != "pipe":
            raise UnknownKind(Message("donbrut.not_pipes"))
        found.parts = {part.kind: part for part in other_kinds.read_legacy_parts(data, name)}
        found.note("format", verbatim("DONBRUT"))
        found.note("kind", Message("read_as.donbrut"))
        return found
    sheets, form = open_sheets(data, settings.files, HeaderCounter(settings))
    found.note("format", form)
    if work_list := find_work_list(sheets):
        found.parts["works"] = read_work_list(work_list, settings)
        found.note("kind", Message("work_list.read_as"))
        found.note("rows_skipped", Message("work_list.done", count=len(found.parts["works"].rows)))
        return found
    parts, unread = [], {}
    for sheet in sheets:
        try:
            parts.append(_read_sheet(found, sheet, settings, markers or MarkerTable(), len(sheets) > 1))
        except UnknownKind as error:
            unread[sheet.name] = error
        except InputError as error:
            if len(sheets) == 1:
                raise
            raise InputError(Message("unreadable.in_sheet", sheet=sheet.name, cause=error.message)) from None
    if not parts:
        raise max(unread.values(), key=lambda error: len(str(error)))
    if len({part.kind == "markers" for part in parts}) > 1:
        # Other files are read with the marker tables, so no other sheet may get a marker table refused.
        raise InputError(Message("structure.markers_among_sheets"))
    found.notices += [_unread_sheet(name, sheet, error) for sheet, error in unread.items()]
    for kind in dict.fromkeys(part.kind for part in parts):
        found.parts[kind] = _merged([part for part in parts if part.kind == kind])
    return found


def _read_sheet(
    found: Understood, sheet: Sheet, settings: Settings, markers: MarkerTable, is_one_of_many: bool
) -> ParsedTable:
    table = find_table(sheet, HeaderCounter(settings))
    if table is None:
        raise UnknownKind(Message("structure.no_header", rows=MAX_ROWS_ABOVE_HEADER))
    kind = kind_of(Roles(table, settings), f"{found.name} {sheet.name}", is_one_of_many)
    sheet_name = sheet.name if is_one_of_many else None
    table = _filtered(found, Roles(table, settings), kind, sheet_name)
    top = pa.concat_arrays([column.cells[:200] for column in table.columns])
    style = NumberStyle(settings.files.decimal, shown_decimal(top), sheet.delimiter)
    source = Source(found.name, Roles(table, settings), style, markers)
    part = READERS[kind](source)
    part.line_parts = source.roles.line_parts
    repeats = find_repeats(table, part)
    part.rows["~copy"] = find_copies(table, part, repeats)
    if kind == "campaign" and (divider := find_divider(source.roles, repeats)):
        source.notices.append(averaged_over(found.name, divider))
    prefix, same = _in_sheet(sheet_name, verbatim("")), np.zeros(len(part.rows), dtype=np.int8)
    part.rows["~sheet"] = pd.Categorical.from_codes(same, [prefix.en])
    part.rows["~sheet_fr"] = pd.Categorical.from_codes(same, [prefix.fr])
    found.notices += source.notices
    found.note("kind", _in_sheet(sheet_name, Message(f"read_as.{kind}")))
    found.note("header", Message("account.row", row=table.header_row))
    found.record(*source.roles.used.values())
    if kind not in ("pipes", "failures") and (unused := source.roles.unused):
        found.note("not_used", listed(column.label for column in unused))
    if skipped := [Message(f"skipped_rows.{what}", count=n) for what, n in table.skipped.items() if n]:
        found.note("rows_skipped", listed(skipped))
    return part


def _in_sheet(sheet: str | None, message: Message) -> Message:
    return message if sheet is None else Message("account.in_sheet", sheet=sheet, text=message)


def _filtered(found: Understood, roles: Roles, kind: Kind, sheet: str | None) -> SheetTable:
    """The table without the rows that the settings' filters leave out, which are recorded in `found`."""
    kept = np.ones(len(roles.table.rows), dtype=bool)
    for one in (one for one in roles.settings.filters if one.kind in (None, kind)):
        if column := roles.named(one.column, "[[filters]]"):
            values, which = text.distinct(column.cells)
            wanted = {line_key(value) for value in one.keep or one.drop}
            passes: np.ndarray = np.array(
                [(line_key(v) in wanted) == bool(one.keep) for v in values.to_pylist()], dtype=bool
            )
            out = kept & ~passes[which]
            left_out, which_out = text.distinct(column.cells.filter(out))
            reasons = [
                in_columns(
                    "reason", _in_sheet(sheet, Message("account.filtered", column=one.column, value=v))
                )
                for v in left_out.to_pylist()
            ]
            rows = pd.DataFrame(reasons, columns=["reason", "reason_fr"]).iloc[which_out]
            found.filtered.append(rows.assign(row=roles.table.rows[out]).reset_index(drop=True))
            found.filters.append(one.column)
            kept &= ~out
    return roles.table.only(kept)


def _merged(parts: list[ParsedTable]) -> ParsedTable:
    """The parts of one kind from a workbook's several sheets."""
    if len(parts) == 1:
        return parts[0]
    rows = joined([part.rows for part in parts])
    names = commonest(Counter(pair for part in parts for pair in part.names.items()))
    line_parts = {key: own for part in parts for key, own in part.line_parts.items()}
    rows = rows.astype({"line": "category"}) if "line" in rows else rows
    return ParsedTable(parts[0].kind, rows, names, line_parts)


def _unread_sheet(file: str, sheet: str, error: InputError) -> Notice:
    return Notice.of(Message("sheet_not_read", file=file, sheet=sheet, cause=error.message))
