"""Locations as a file writes them: a distance in some unit, or a marker and an offset from it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wearline.arrays import Floats
from wearline.errors import InputError
from wearline.messages import Message
from wearline.network.markers import department_key
from wearline.parsing import cells as text
from wearline.parsing.cells import Cells
from wearline.parsing.headers import METRES
from wearline.parsing.layout import SheetColumn
from wearline.parsing.numbers import NumberStyle, parse_numbers, to_floats
from wearline.parsing.roles import Roles, configured

MARKER = (
    r"^(?:(?P<department>\d{1,3}|2a|2b)?p\.?[rk]\.?)?(?P<marker>\d{1,4})(?P<side>[dgui]?)c?"
    r"(?:(?P<offset>(?:\+-?|-)[\d.,]+)m?|(?P<fraction>[.,]\d+))?(?:\((?P<within>\w{1,3})\))?$"
)
IMPLIED_UNITS = {
    "km": {"pk", "km", "kilometre", "kilometer", "kilometrique", "pkd", "pkf"},
    "mi": {"mp", "milepost", "milepoint", "mile", "miles"},
    "m": {"pm", "abs", "absc", "abscisse", "cumul", "offset"},
}
# The order of size of a kilometre point. It settles that 11,500 is 11.5 km.
USUAL_KM = 100
# Markers are about 1 km apart, and one may be missing. A longer distance runs along the whole line.
LONGEST_OFFSET_M = 2500


@dataclass(frozen=True)
class Places:
    """One location per row: `metres` along the line, or `marker` and `offset_m`, or both. NaN if absent.

    `unit_m` is the length of the offsets' unit, and `written` what the row says, for messages.
    """

    metres: Floats
    marker: Floats
    offset_m: Floats
    department: Cells
    side: Cells
    written: Cells
    unit_m: float = 1.0
    unit: str | None = None


def has_places(roles: Roles, end: str = "") -> bool:
    return any(roles.find(role + end) for role in ("marker", "offset", "position"))


def read_places(roles: Roles, style: NumberStyle, start: Places | None = None, both: bool = False) -> Places:
    """Read where each row starts or, if `start` is given, where it ends.

    Where a row has both a marker with its offset and a distance, the distance is read only if its header
    says that it is cumulative, or if `both` are wanted, as in a marker table.
    """
    end = "_end" if start else ""
    marker, offset = roles.find("marker" + end), roles.find("offset" + end)
    if start and offset and not marker and not np.isnan(start.marker).all():
        marker = roles.find("marker")
    if not marker:
        distance = roles.set_for("position" + end) or roles.find("position" + end)
        places = _distances(roles, roles.need("position" + end, distance or offset), style, start)
    else:
        places = _marked(roles, marker, offset, style, end)
        distance = roles.find("position" + end) if both or not offset else _true_distance(roles, end)
        if distance and distance is not marker:
            metres = _distances(roles, distance, style, start).metres
            if not (offset or both) and _counts_from_marker(places, metres):
                places = replace(
                    places, offset_m=metres, written=text.joined(marker.cells, distance.cells, " + ")
                )
                roles.take("position" + end, marker, distance, how=Message("account.marker_and_offset"))
            else:
                places = replace(places, metres=metres)
                roles.take("position" + end, distance, marker, *filter(None, [offset]))
        elif not (offset or start or both):
            _refuse_unknown_offset(roles, places)
    if department := roles.find("department" + end):
        roles.take("department" + end, department)
        named = text.mapped(department.cells, department_key)
    else:
        named = start.department if start else places.department
    return replace(places, department=pc.if_else(text.is_blank(places.department), named, places.department))


def _counts_from_marker(places: Places, metres: Floats) -> bool:
    """Whether distances beside bare markers restart at each, rather than run along the line."""
    rows = pd.DataFrame({"marker": places.marker, "metres": metres}).dropna()
    if rows.empty or np.nanmax(np.abs(places.offset_m)) > 0 or rows["metres"].abs().max() > LONGEST_OFFSET_M:
        return False
    spans = rows.groupby("marker")["metres"].agg(["min", "max"]).to_numpy()
    return bool(rows["marker"].max() > 3 or (spans[1:, 0] <= spans[:-1, 0]).any())


def _refuse_unknown_offset(roles: Roles, places: Places) -> None:
    """Refuse repeated bare markers beside an unrecognised column of round distances.

    That column is probably the offset, without which all the rows of a marker would fall on one point.
    """
    markers = places.marker[np.isfinite(places.marker)]
    if len(np.unique(markers)) == len(markers) or np.nanmax(np.abs(places.offset_m)) > 0:
        return
    for column in roles.unrecognised:
        values = to_floats(pc.if_else(text.matches(column.cells, r"^-?\d{1,4}$"), column.cells, ""))
        is_round = (values % 10 == 0) & (np.abs(values) <= LONGEST_OFFSET_M)
        if is_round.mean() > 0.8 and np.nanmin(values) <= 100 < np.nanmax(values):
            raise InputError(Message("header.perhaps_offset", header=column.header.text))


def _true_distance(roles: Roles, end: str) -> SheetColumn | None:
    found = (c for c in roles.table.columns if c.header.rank("position" + end) is not None)
    return roles.set_for("position" + end) or next(
        (c for c in found if c.header.words[0] == "cumul" or c.header.text == "position_m"), None
    )


def _marked(
    roles: Roles, marker: SheetColumn, offset: SheetColumn | None, style: NumberStyle, end: str
) -> Places:
    in_miles = roles.settings.columns.position_unit == "mi"
    places = _parse_markers(marker.cells, "mi" if in_miles else "m", style, marker.header.text)
    roles.take("position" + end, marker, *filter(None, [offset]), how=Message("account.marker_and_offset"))
    if offset is None:
        return places
    unit = offset.header.unit if offset.header.unit in METRES else "mi" if in_miles else "m"
    values, _ = parse_numbers(offset.cells, style, offset.header.text, None if unit == "m" else 1)
    is_whole = text.matches(marker.cells, r"\+|\d-")
    return replace(
        places,
        offset_m=np.where(is_whole, places.offset_m, places.offset_m + values * METRES[unit]),
        written=text.joined(marker.cells, offset.cells, " + "),
    )


def _parse_markers(cells: Cells, unit: str, style: NumberStyle, header: str) -> Places:
    """Read 11, 11+500, PR 11 +0500, 51PR100D, 12-50 or 11,5."""
    texts, which = text.distinct(cells)
    compact = text.replace(pc.utf8_lower(texts), r"^(pr\s*\d+)\s+(\d+)$", r"\1+\2")
    parts = pc.extract_regex(text.replace(text.replace(compact, r"[\s\pZ]", ""), "[−–]", "-"), MARKER)
    part = {field.name: pc.struct_field(parts, field.name).fill_null("") for field in parts.type}
    signed = text.replace(part["offset"], r"^\+", "")
    offset, unreadable = parse_numbers(signed, style, header, 30 if unit != "m" else 300)
    fraction = to_floats(pc.replace_substring(part["fraction"], ",", "."))
    spacing = 1000 if unit == "m" else METRES[unit]
    offset_m = np.nan_to_num(offset) * METRES[unit] + np.nan_to_num(fraction) * spacing
    department = text.mapped(text.joined(part["department"], part["within"], " "), department_key)
    return Places(
        metres=np.full(len(cells), np.nan),
        marker=np.where(unreadable, np.nan, to_floats(part["marker"]))[which],
        offset_m=offset_m[which],
        department=department.take(which),
        # The right-hand carriageway, like a single one, is the road itself; the left one is another line.
        side=pc.if_else(pc.equal(part["side"], "g"), "G", "").take(which),
        written=cells,
        unit_m=METRES[unit],
    )


def _distances(roles: Roles, column: SheetColumn, style: NumberStyle, start: Places | None) -> Places:
    """A column of distances, in which any cell may instead be a marker and offset."""
    cells, header = column.cells, column.header.text
    is_marked = text.matches(cells, r"(?i)p\.?r|^[^eE]*\d[dgu]?c?\s*[-+−]")
    unit = _stated_unit(roles, column) or (start and start.unit)
    marked = pc.if_else(is_marked, cells, "")
    places = _parse_markers(marked, "mi" if unit == "mi" else "m", style, header)
    role = "position_end" if start else "position"
    plain = pc.if_else(is_marked, "", cells)
    if written := _unit_in_cells(plain):
        unit, plain = written, text.replace(plain, rf"(?i)^(pk|km)\s*|\s*{written}$", "")
    values, _ = parse_numbers(plain, style, header, USUAL_KM if unit in ("km", "mi") else None)
    if np.isnan(values).all():
        roles.take(role, column, how=Message("account.marker_and_offset"))
        return replace(places, written=cells)
    how = unit or Message("account.metres_assumed")
    unit = unit or _metres_if_evident(values, header)
    roles.take(role, column, how=how)
    return replace(places, metres=values * METRES[unit], written=cells, unit=unit)


def _stated_unit(roles: Roles, column: SheetColumn) -> str | None:
    """The unit of a column of distances: that in its header, else the setting's, else the one its name
    implies.

    The setting yields to the name if the settings name another header, as it was then meant for other
    files.
    """
    header, columns = column.header, roles.settings.columns
    if header.unit in METRES:
        return header.unit
    words = {header.key, *header.words}
    implied = next((unit for unit, usual in IMPLIED_UNITS.items() if usual & words), None)
    named = configured(columns, "position") + configured(columns, "position_end")
    if implied and named and not any(map(header.is_named, named)):
        return implied
    return columns.position_unit or implied


def _unit_in_cells(cells: Cells) -> str | None:
    """The unit that most cells give, as in "11,5 km". Cells in another unit stay unreadable."""
    cells = cells.filter(text.matches(cells, "[kKmM]"))
    patterns = {"km": r"(?i)^(pk|km)\s*\d|\d\s*km$", "mi": r"(?i)\d\s*mi$", "m": r"(?i)\d\s*m$"}
    counts = {unit: int(text.matches(cells, pattern).sum()) for unit, pattern in patterns.items()}
    return max(counts, key=lambda unit: counts[unit]) if any(counts.values()) else None


def _metres_if_evident(values: Floats, header: str) -> str:
    """Take unitless positions for metres if they are 10 or more apart, or past 2,000, which no road reaches
    in kilometres. Otherwise refuse.
    """
    known = np.unique(values[np.isfinite(values)])
    if not known.any() or np.median(known) > 2000 or (len(known) > 1 and np.median(np.diff(known)) >= 10):
        return "m"
    raise InputError(Message("ambiguous.position_unit", header=header, example=known[len(known) // 2]))


def nowhere(count: int) -> Places:
    """Position 0, for a file whose lines are single points."""
    blank, unknown = text.repeated("", count), np.full(count, np.nan)
    return Places(np.zeros(count), unknown, unknown, blank, blank, pa.repeat("0", count))
