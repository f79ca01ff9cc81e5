"""Reading a campaign: one row a reading, or one column a year."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wearline.arrays import Array
from wearline.errors import InputError
from wearline.messages import Message
from wearline.parsing import cells as text
from wearline.parsing import locating
from wearline.parsing.account import Fact, role_name
from wearline.parsing.coordinates import coordinate_columns
from wearline.parsing.headers import parse_header, unit_named
from wearline.parsing.layout import SheetColumn
from wearline.parsing.line_names import read_roads
from wearline.parsing.locations import has_places, nowhere, read_places
from wearline.parsing.numbers import to_floats
from wearline.parsing.parsed_table import ParsedTable, Source
from wearline.parsing.readings import parse_readings
from wearline.parsing.roles import Roles
from wearline.parsing.snapping import needs_snapping, snapped_columns

# Vehicles a day. Only its order of size matters: it settles that 12,500 is not 12.5.
USUAL_TRAFFIC = 10_000


def has_readings(roles: Roles) -> bool:
    return any(roles.reading(one) or roles.dated(one) for one in roles.settings.indicators)


def read_campaign(source: Source) -> ParsedTable:
    roles, indicators = source.roles, source.roles.settings.indicators
    columns = {one.name: roles.reading(one) for one in indicators}
    if any(columns.values()):
        for name, column in columns.items():
            if column:
                _refuse_unnamed_rival(source, roles.take(name, column))
        when = roles.need("date", source.date_column())
        days = source.days("date", when, _in_year(roles))
        shared, names = _shared_columns(source, days)
        dates = {"date": days, "~date": text.as_text(when.cells)}
        rows = source.frame(shared | dates | _readings(source, columns))
    else:
        rows, names = _read_by_year(source)
    _tell_of_absent(source, [one.name for one in indicators if one.name not in roles.used])
    return ParsedTable("campaign", rows, names)


def _refuse_unnamed_rival(source: Source, column: SheetColumn) -> None:
    """Refuse a reading whose neighbour has no header and like values: one name then spans several columns."""
    columns = source.roles.table.columns
    for other in (one for one in columns[columns.index(column) + 1 :][:1] if not one.header.text):
        own, next_to = (
            pd.Series(to_floats(pc.replace_substring(c.cells[:200], ",", "."))) for c in (column, other)
        )
        if (next_to / own).between(0.5, 2.5).mean() > 0.5:
            raise InputError(Message("header.spans_columns", header=column.label))


def _read_by_year(source: Source) -> tuple[pd.DataFrame, dict[str, str]]:
    """Read a table with a column for each campaign. An empty cell gives no row: surveys may skip places."""
    roles, count = source.roles, len(source.roles.table.rows)
    dated = {one.name: roles.dated(one) for one in roles.settings.indicators}
    for name, columns in dated.items():
        if columns:
            roles.take(name, *columns.values())
    whens = sorted({when for columns in dated.values() for when in columns})
    headers = SheetColumn(parse_header("the headers"), pa.array(whens), Message("account.the_headers"))
    days = source.days("date", headers, _in_year(roles))
    if len(whens) == 1 and (column := roles.find("date")):
        days, whens_text = source.days("date", column, _in_year(roles))[None], [column.cells]
    else:
        whens_text = [text.repeated(when, count) for when in whens]
    shared, names = _shared_columns(source, np.zeros(count, dtype="datetime64[ms]"))
    frames = []
    for when, day, written in zip(whens, days, whens_text, strict=True):
        cells = {name: columns.get(when) for name, columns in dated.items()}
        dates = {"date": np.broadcast_to(day, count), "~date": text.as_text(written)}
        filled = np.any([~text.is_blank(column.cells) for column in cells.values() if column], axis=0)
        frames.append(source.frame(shared | dates | _readings(source, cells))[filled])
    return pd.concat(frames, ignore_index=True), names


def _in_year(roles: Roles) -> tuple[int, int]:
    return roles.settings.campaigns.month, 15


def _shared_columns(source: Source, days: Array) -> tuple[dict[str, object], dict[str, str]]:
    """The columns that do not depend on the campaign (line, position, traffic, covariates), and the lines'
    spellings.
    """
    roles, settings = source.roles, source.roles.settings
    is_placed = settings.columns.position != "" and has_places(roles)
    if not is_placed and needs_snapping(roles, days):
        snapped, names = snapped_columns(source)
        return _extras(source) | snapped, names
    roads = read_roads(roles)
    start = read_places(roles, source.style) if is_placed else nowhere(len(roads))
    located = locating.locate(source, roads, start)
    lines, names = locating.name_lines(roles, roads, start, located)
    position, end, unplaced = located.position_m, np.full(len(roads), np.nan), located.unplaced(start)
    written, end_unreadable = start.written, np.zeros(len(roads), dtype=bool)
    if is_placed and has_places(roles, "_end"):
        ends = read_places(roles, source.style, start)
        located_end = locating.locate_end(source, roads, start, ends, located)
        end, unplaced = located_end.position_m, unplaced | located_end.unplaced(ends)
        end_unreadable = np.isnan(end) & ~text.matches(ends.written, text.NO_VALUE)
        written = text.joined(written, ends.written, " → ")
    traces = np.where(lines.isna(), -1, lines.codes * 10_000.0 + pd.DatetimeIndex(days).year.fillna(0))
    places = coordinate_columns(
        source, traces.astype(np.int64), position, None if np.isnan(end).all() else end
    )
    position, end = np.where(end < position, [end, position], [position, end])
    columns: dict[str, object] = {
        "line": lines,
        "position_m": np.where(end_unreadable, np.nan, position),
        "end_m": end,
        "~position": text.as_text(written),
        "~is_placed": is_placed,
        "~unplaced": unplaced.astype(np.int8),
        "~clashes": locating.clashes(lines, start, located, settings).astype(np.int8),
    }
    extras = {name: values for name, values in _extras(source).items() if name not in columns}
    if not is_placed:
        locating.check_single_points(roles, lines, days)
        roles.used["position"] = Fact(role_name("position"), Message("account.single_points"))
    return columns | places | extras | locating.anchor_columns(start, located), names


def _extras(source: Source) -> dict[str, object]:
    roles, found = source.roles, dict[str, object]()
    for name in roles.settings.columns.covariates:
        if column := roles.named(name, "columns.covariates") or roles.above(name, name):
            roles.take(f"covariate {name}", column, topic=Message("role.named_covariate", name=name))
            found[name] = source.numbers_or_text(column)
    _tell_of_absent(source, [name for name in roles.settings.columns.covariates if name not in found])
    if column := roles.find("traffic"):
        traffic = source.numbers_or_text(column, USUAL_TRAFFIC)
        # A traffic class such as T1 can be a covariate, but is no count of vehicles.
        if isinstance(traffic, np.ndarray):
            roles.take("traffic", column)
            found["traffic"] = np.where(traffic >= 0, traffic, np.nan)
    return found


def _readings(source: Source, columns: dict[str, SheetColumn | None]) -> dict[str, object]:
    found: dict[str, object] = {}
    for one in source.roles.settings.indicators:
        column = columns[one.name]
        cells = column.cells if column else text.repeated("", len(source.roles.table.rows))
        ours, theirs = unit_named(one.unit), column and (column.header.other_unit or column.header.unit)
        if column and ours and theirs and ours != theirs:
            raise InputError(Message("header.other_unit", header=column.label, unit=one.unit, name=one.name))
        values, unreadable, is_bound = parse_readings(
            cells, one, source.style, column.header.text if column else ""
        )
        if is_bound.any():
            example, value = cells.filter(is_bound)[0].as_py(), values[is_bound][0]
            source.tell(
                Message(
                    "bounded_readings", file=source.file, count=is_bound.sum(), example=example, value=value
                )
            )
        found[one.name] = values
        found[f"~{one.name} bound"] = is_bound
        found[f"~{one.name} unreadable"] = unreadable.astype(np.int8)
        found[f"~{one.name} text"] = text.as_text(cells)
    return found


def _tell_of_absent(source: Source, names: list[str]) -> None:
    if names:
        source.tell(Message("column_absent", file=source.file, names=names))
