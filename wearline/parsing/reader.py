"""The one reader: from a file's bytes to rows of a known kind, with an account of how it was understood."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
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
from wearline.parsing.account import Fact, listed, row_numbers
from wearline.parsing.campaigns import read_campaign
from wearline.parsing.cells import Sheet
from wearline.parsing.fill_down import filled_down
from wearline.parsing.formats import open_sheets
from wearline.parsing.gis_files import gis_format
from wearline.parsing.header_counter import HeaderCounter
from wearline.parsing.kinds import UnknownKind, kind_of
from wearline.parsing.layout import SheetTable, find_table
from wearline.parsing.leftovers import leftover_facts
from wearline.parsing.legacy_pipes import is_donbrut
from wearline.parsing.numbers import NumberStyle, shown_decimal
from wearline.parsing.parallel_blocks import block_names, separate_blocks, with_telling_mentions
from wearline.parsing.parsed_table import ParsedTable, RouteFinder, Source, commonest
from wearline.parsing.repeats import find_copies, find_divider, find_repeats, has_runs
from wearline.parsing.roles import Roles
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
        self.account += [(topic.en, finding.en) for topic, finding, _ in facts]


def read_file(
    data: bytes,
    name: str,
    settings: Settings,
    markers: MarkerTable | None = None,
    routes: RouteFinder | None = None,
) -> Understood:
    """Read any input file, or raise an InputError that says why not. Its message does not name the file.

    `routes` finds the geometry on which to place a campaign that has only coordinates.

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
    if gis := gis_format(data):
        from wearline.parsing.gis_reader import read_layers

        return read_layers(found, data, gis, settings, markers or MarkerTable(), routes)
    sheets, form = open_sheets(data, settings.files, HeaderCounter(settings))
    found.record(Fact(Message("account.format"), form, is_ignored=bool(form.values.get("sheets"))))
    if work_list := find_work_list(sheets):
        found.parts["works"] = read_work_list(work_list, settings)
        found.note("kind", Message("work_list.read_as"))
        done = Message("work_list.done", count=len(found.parts["works"].rows))
        found.record(Fact(Message("account.not_used"), done, is_ignored=True))
        return found
    tables, unread = {}, {}
    for sheet in sheets:
        with naming_sheet(sheet.name if len(sheets) > 1 else None):
            try:
                tables[sheet.name] = _table_and_kind(sheet, name, settings, len(sheets) > 1)
            except UnknownKind as error:
                unread[sheet.name] = error
    if not tables:
        raise max(unread.values(), key=lambda error: len(str(error)))
    if len({kind == "markers" for _, kind in tables.values()}) > 1:
        # Other files are read with the marker tables, so no other sheet may get a marker table refused.
        raise InputError(Message("structure.markers_among_sheets"))
    for kind in dict.fromkeys(kind for _, kind in tables.values()):
        own = [sheet for sheet in sheets if sheet.name in tables and tables[sheet.name][1] == kind]
        group, parts = with_telling_mentions([tables[sheet.name][0] for sheet in own], settings), []
        for sheet, table in zip(own, group, strict=True):
            with naming_sheet(sheet.name if len(sheets) > 1 else None):
                roles = Roles(table, settings, name, len(sheets) > 1)
                parts.append(read_table(found, sheet, roles, kind, markers or MarkerTable(), routes))
        found.parts[kind] = merged_parts(parts, group)
        if kind == "campaign":
            found.parts[kind], told = separate_blocks(found.parts[kind], block_names(group), name, settings)
            found.notices += map(Notice.of, told)
    for sheet_name, fault in unread.items():
        found.notices.append(
            Notice.of(Message("sheet_not_read", file=name, sheet=sheet_name, cause=fault.message))
        )
        found.record(Fact(Message("account.sheet_not_read"), verbatim(sheet_name), is_ignored=True))
    found.notices = list(dict.fromkeys(found.notices))
    return found


@contextmanager
def naming_sheet(sheet: str | None) -> Iterator[None]:
    """Say in which of a workbook's sheets a fault lies."""
    try:
        yield
    except InputError as error:
        if sheet is None:
            raise
        raise InputError(Message("unreadable.in_sheet", sheet=sheet, cause=error.message)) from None


def _table_and_kind(
    sheet: Sheet, file: str, settings: Settings, is_one_of_many: bool
) -> tuple[SheetTable, Kind]:
    table = find_table(sheet, HeaderCounter(settings), has_captions=settings.asset != "pipe")
    if table is None:
        raise UnknownKind(Message("structure.no_header", rows=MAX_ROWS_ABOVE_HEADER))
    return table, kind_of(Roles(table, settings), f"{file} {sheet.name}", is_one_of_many)


def read_table(
    found: Understood,
    sheet: Sheet,
    roles: Roles,
    kind: Kind,
    markers: MarkerTable,
    routes: RouteFinder | None,
) -> ParsedTable:
    """Read one table of a known kind, and add its account to `found`. A GIS layer has no header rows."""
    settings, sheet_name = roles.settings, sheet.name if roles.is_one_of_many else None
    table, filled = filled_down(roles, kind) if roles.table.header_rows else (roles.table, [])
    table = filtered_table(found, Roles(table, settings), kind, sheet_name)
    top = pa.concat_arrays([column.cells[:200] for column in table.columns])
    style = NumberStyle(settings.files.decimal, shown_decimal(top), sheet.delimiter)
    roles = Roles(table, settings, roles.file, roles.is_one_of_many)
    source = Source(found.name, roles, style, markers, routes=routes)
    part = READERS[kind](source)
    part.line_parts = source.roles.line_parts
    repeats = find_repeats(table, part)
    part.rows["~copy"] = find_copies(table, part, repeats)
    prefix = _in_sheet(sheet_name, verbatim(""))
    labels = {"~sheet": prefix.en, "~sheet_fr": prefix.fr}
    if kind == "campaign":
        part.rows["~is_repeated"] = np.isin(part.rows["row"], table.rows[repeats.index])
        part.rows["~has_runs"], labels["~divider"] = has_runs(roles), find_divider(roles, repeats) or ""
    for name, label in labels.items():
        part.rows[name] = pd.Categorical.from_codes(np.zeros(len(part.rows), dtype=np.int8), [label])
    found.notices += [*source.notices, *map(Notice.of, roles.remarks)]
    found.note("kind", _in_sheet(sheet_name, Message(f"read_as.{kind}")))
    if table.header_rows:
        found.note("header", row_numbers(np.array(table.header_rows)))
    found.record(*roles.used.values())
    if filled:
        found.note("filled_down", listed(column.label for column in filled))
    found.record(*leftover_facts(roles, sheet, kind))
    return part


def _in_sheet(sheet: str | None, message: Message) -> Message:
    return message if sheet is None else Message("account.in_sheet", sheet=sheet, text=message)


def filtered_table(found: Understood, roles: Roles, kind: Kind, sheet: str | None) -> SheetTable:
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


def merged_parts(parts: list[ParsedTable], tables: list[SheetTable]) -> ParsedTable:
    """The parts of one kind from a workbook's several sheets, with their blocks numbered on."""
    if len(parts) == 1:
        return parts[0]
    firsts = np.cumsum([0, *(len(table.blocks) for table in tables)])
    rows = joined(
        [
            part.rows.assign(**{"~block": part.rows["~block"] + first})
            for part, first in zip(parts, firsts, strict=False)
        ]
    )
    names = commonest(Counter(pair for part in parts for pair in part.names.items()))
    line_parts = {key: own for part in parts for key, own in part.line_parts.items()}
    rows = rows.astype({"line": "category"}) if "line" in rows else rows
    return ParsedTable(parts[0].kind, rows, names, line_parts)
