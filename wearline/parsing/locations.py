"""Locations as a file writes them: a distance in some unit, or a marker and an offset from it."""

from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from wearline.errors import InputError
from wearline.messages import Message
from wearline.network.markers import department_key
from wearline.parsing import cells as text
from wearline.parsing.distances import metres_if_evident, own_unit, parse_distances, split_units, stated_unit
from wearline.parsing.headers import IMPERIAL, LARGE_UNITS, METRES
from wearline.parsing.layout import SheetColumn
from wearline.parsing.marker_columns import (
    MARKER_AND_OFFSET,
    Places,
    counts_from_marker,
    nowhere,
    places_of,
    post_and_offset,
    read_marked,
    refuse_unknown_offset,
)
from wearline.parsing.marker_notation import IS_MARKED, Notation, parse_notation
from wearline.parsing.numbers import NumberStyle
from wearline.parsing.roles import Roles


def has_places(roles: Roles, end: str = "") -> bool:
    return any(roles.find(role + end) for role in ("marker", "offset", "position"))


def read_places(roles: Roles, style: NumberStyle, start: Places | None = None, both: bool = False) -> Places:
    """Read where each row starts or, if `start` is given, where it ends.

    Where a row has both a marker with its offset and a distance, the distance is read only if its header
    says that it is cumulative, or if `both` are wanted, as in a marker table.
    """
    end = "_end" if start else ""
    marker, offset = roles.find("marker" + end), roles.find("offset" + end)
    if start and offset and not marker and not roles.find("position_end"):
        marker = roles.find("marker")
    distance = roles.find("position" + end) if both or not (marker and offset) else _true_distance(roles, end)
    if marker:
        places = read_marked(roles, marker, offset, style, end)
        if distance and distance is not marker:
            metres = read_distances(roles, distance, style, start).metres
            if not (offset or both) and counts_from_marker(places, metres):
                places = read_marked(roles, marker, distance, style, end, metres)
            else:
                places = replace(places, metres=metres)
                roles.take("position" + end, distance, marker, *filter(None, [offset]))
        elif not (offset or start or both):
            refuse_unknown_offset(roles, places)
    else:
        post = distance or (roles.find("position") if start and offset else None)
        paired = post_and_offset(roles, post, offset, style, end) if post else None
        places = paired or read_distances(
            roles, roles.need("position" + end, distance or offset), style, start
        )
    department = roles.find("department" + end)
    # A lone département above the header would only rename the line.
    if not (department or start) and (above := roles.above("department")) and len(above.sample) > 1:
        department = above
    if department:
        named = text.mapped(roles.take("department" + end, department).cells, department_key)
    else:
        named = start.department if start else places.department
    if concession := roles.find("concession" + end):
        conceded = text.matches(roles.take("concession" + end, concession).cells, "^[cC]")
        places = replace(places, is_conceded=conceded)
    return replace(places, department=pc.if_else(text.is_blank(places.department), named, places.department))


def _true_distance(roles: Roles, end: str) -> SheetColumn | None:
    found = (c for c in roles.table.columns if c.header.rank("position" + end) is not None)
    return roles.set_for("position" + end) or next(
        (c for c in found if c.header.words[0] == "cumul" or c.header.text == "position_m"), None
    )


def read_distances(roles: Roles, column: SheetColumn, style: NumberStyle, start: Places | None) -> Places:
    """A column of distances, in which any cell may instead be a marker and offset, or a station."""
    role, header = "position_end" if start else "position", column.header.text
    texts, which = text.distinct(column.cells)
    bare, lengths = split_units(texts)
    unit = stated_unit(roles, column) or (start.unit if start else None)
    written = next((name for name, length in METRES.items() if np.nanmax(lengths, initial=0) == length), None)
    is_marked = text.matches(bare, IS_MARKED)
    places = replace(nowhere(len(which)), metres=np.full(len(which), np.nan), written=column.cells)
    how: Message | str = MARKER_AND_OFFSET
    if is_marked.any():
        marked_unit = written if written in IMPERIAL else unit
        cells = pc.if_else(is_marked, bare, "").take(which)
        notation = parse_notation(cells, style, header, 30 if marked_unit == "mi" else 300)
        if station := _station(roles, column, notation, marked_unit):
            unit, count = station
            along = (notation.marker * count + notation.offset) * METRES[unit]
            places = replace(places, metres=np.where(notation.is_negative, -along, along), unit=unit)
            how = Message("account.stations", length=count, unit=unit)
        else:
            small = marked_unit if marked_unit in IMPERIAL - LARGE_UNITS else None
            places = places_of(roles, notation, column.cells, header, marked_unit in IMPERIAL, 0, small)
    values = parse_distances(pc.if_else(is_marked, "", bare), written or unit, style, header)
    if np.isfinite(values).any():
        how = unit or written or Message("account.metres_assumed")
        unit = unit or written or metres_if_evident(values, roles, column)
        metres = (values * np.where(np.isnan(lengths), METRES[unit], lengths))[which]
        places = replace(places, metres=np.fmax(metres, places.metres), unit=unit)
    roles.take(role, column, how=how)
    return places


def _station(
    roles: Roles, column: SheetColumn, notation: Notation, unit: str | None
) -> tuple[str, int] | None:
    """The unit and length of a station, if these are stations: 10+50 is 1,050, by default in feet."""
    digits = set(np.unique(notation.digits)) - {0}
    if unit == "ft" and digits in ({2}, {3}):
        return unit, 10 ** int(digits.pop())
    if unit == "km" and not (own_unit(column) or roles.settings.columns.position_unit):
        unit = None  # Only the name PK says so, and offsets from kilometre posts have three digits.
    if digits != {2} or unit not in (None, "m"):
        return None
    is_named = column.sample[0].lower().startswith("sta") or any(
        word.startswith("stati") or word == "sta" for word in column.header.words
    )
    if not is_named and (len(column.sample) < 3 or np.ptp(notation.marker[notation.digits > 0]) == 0):
        return None
    if not (is_named or unit):
        raise InputError(Message("ambiguous.station", header=column.header.text, example=column.sample[0]))
    if not unit:
        roles.remarks.append(Message("stations_in_feet", file=roles.file, example=column.sample[0]))
    return unit or "ft", 100
