"""Locations given as a marker and an offset from it, in one column or two."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wearline.arrays import Bools, Floats
from wearline.errors import InputError
from wearline.messages import Message
from wearline.network.markers import ASSUMED_SPACING_M
from wearline.parsing import cells as text
from wearline.parsing.cells import Cells
from wearline.parsing.distances import own_unit, split_units, stated_unit
from wearline.parsing.headers import IMPERIAL, LARGE_UNITS, METRES
from wearline.parsing.layout import SheetColumn
from wearline.parsing.marker_notation import Notation, before_origin, parse_notation
from wearline.parsing.numbers import NumberStyle, parse_numbers, to_floats
from wearline.parsing.roles import Roles

# Markers are about 1 km apart, and one may be missing. A longer distance runs along the whole line.
LONGEST_OFFSET_M = 2500
# An "offset" that never exceeds the width of a carriageway is measured across the road.
WIDEST_LATERAL_M = 15
MARKER_AND_OFFSET = Message("account.marker_and_offset")


@dataclass(frozen=True)
class Places:
    """One location per row: `metres` along the line, or `marker` and `offset_m`, or both. NaN if absent.

    `unit_m` is 1 for markers a kilometre apart, and a mile for mileposts. `written` is what the row says,
    for messages. `is_conceded` marks the markers of a concession, which may repeat the others' numbers.
    """

    metres: Floats
    marker: Floats
    offset_m: Floats
    department: Cells
    side: Cells
    written: Cells
    unit_m: float = 1.0
    unit: str | None = None
    is_conceded: Bools | bool = False

    @property
    def spacing_m(self) -> float:
        """The nominal distance between markers."""
        return ASSUMED_SPACING_M if self.unit_m == 1 else self.unit_m


def nowhere(count: int) -> Places:
    """Position 0, for a file whose lines are single points."""
    blank, unknown = text.repeated("", count), np.full(count, np.nan)
    return Places(np.zeros(count), unknown, unknown, blank, blank, pa.repeat("0", count))


def counts_from_marker(places: Places, metres: Floats) -> bool:
    """Whether distances beside bare markers restart at each, rather than run along the line."""
    rows = pd.DataFrame({"marker": places.marker, "metres": metres}).dropna()
    if rows.empty or np.nanmax(np.abs(places.offset_m)) > 0 or rows["metres"].abs().max() > LONGEST_OFFSET_M:
        return False
    spans = rows.groupby("marker")["metres"].agg(["min", "max"]).to_numpy()
    return bool(rows["marker"].max() > 3 or (spans[1:, 0] <= spans[:-1, 0]).any())


def refuse_unknown_offset(roles: Roles, places: Places) -> None:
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


def post_and_offset(
    roles: Roles, post: SheetColumn, offset: SheetColumn | None, style: NumberStyle, end: str
) -> Places | None:
    """A location in two columns, such as PK and Abscisse, or Miles and Yards. None if `post` is all of it."""
    others = (c for c in roles.unused if c is not post and c.header.rank("position" + end) is not None)
    part, unit = offset or next(others, None), stated_unit(roles, post)
    if (
        not part
        or not part.sample
        or unit not in LARGE_UNITS
        or text.matches(post.cells[:200], r"\d\s*\+").any()
    ):
        return None
    notation = parse_notation(post.cells, style, post.header.text, 1)
    posts = notation.marker + np.nan_to_num(notation.fraction)
    is_whole, is_same = not (notation.fraction > 0).any(), np.diff(posts) == 0
    repeats = (is_same & (np.diff(text.distinct(part.cells)[1]) != 0)).sum() > len(posts) / 3
    if not (repeats or (is_whole and offset)):
        return None
    metres, spacing = _offsets(roles, part, style, unit == "mi"), METRES[unit]
    longest = np.nanmax(np.abs(metres), initial=0)
    is_lateral = 0 < longest <= WIDEST_LATERAL_M and not roles.find("offset_end")
    # An offset stays short of the next post, or of the one after where a whole one is missing.
    gaps = np.diff(np.unique(posts[np.isfinite(posts)]))
    reach = LONGEST_OFFSET_M / 1000 if is_whole and offset else 1.5 * (np.median(gaps) if len(gaps) else 1)
    fits = longest <= reach * spacing or _is_cumulative(posts * spacing, metres, spacing)
    if is_lateral or not fits or not np.isfinite(metres).any():
        return None
    places = read_marked(roles, post, part, style, end, metres, unit)
    if own_unit(post) or post.header.key == "km":  # Miles and yards are a true distance; a milepost is not.
        along = np.fmax(places.metres, places.marker * places.spacing_m + places.offset_m)
        return replace(nowhere(len(along)), metres=along, written=places.written, unit=unit)
    return places


def _is_cumulative(origins_m: Floats, metres: Floats, spacing_m: float) -> bool:
    """Whether "offsets" already hold their marker's distance, as in marker 12 and abscisse 12,300."""
    known = np.isfinite(origins_m + metres) & (origins_m >= spacing_m)
    gaps = (metres - origins_m)[known]
    return len(gaps) > 1 and bool(
        np.mean((gaps >= -spacing_m / 10) & (gaps < 1.2 * spacing_m) & (metres[known] >= spacing_m)) > 0.9
    )


def _offsets(roles: Roles, column: SheetColumn, style: NumberStyle, after_miles: bool) -> Floats:
    """A column of offsets, in metres."""
    texts, which = text.distinct(column.cells)
    bare, lengths = split_units(texts)
    unit = own_unit(column) or roles.settings.columns.offset_unit
    is_large = unit in LARGE_UNITS or (after_miles and not unit)
    values, _ = parse_numbers(bare, style, column.header.text, 1 if is_large else 500)
    unit = unit or _offset_unit(values[np.isnan(lengths)], after_miles, column.header.text)
    return (values * np.where(np.isnan(lengths), METRES[unit], lengths))[which]


def _offset_unit(values: Floats, after_miles: bool, header: str) -> str:
    """The unit of offsets that give none. After a milepost, large ones could be feet, yards or chains."""
    known = np.unique(np.abs(values[np.isfinite(values)]))
    if not after_miles:
        return "km" if len(known) >= 4 and known[-1] < 1 else "m"
    if len(known) and np.median(known) > LONGEST_OFFSET_M / 1000:
        raise InputError(Message("ambiguous.offset_unit", header=header, example=known[-1]))
    return "mi"


def read_marked(
    roles: Roles,
    marker: SheetColumn,
    offset: SheetColumn | None,
    style: NumberStyle,
    end: str,
    metres: Floats | None = None,
    unit: str | None = None,
) -> Places:
    """A column of markers `unit` apart, with its column of offsets, which `metres` may already give."""
    columns = roles.settings.columns
    units = {columns.position_unit, columns.offset_unit, offset and own_unit(offset)}
    in_miles = unit == "mi" if unit else bool(units & IMPERIAL) or "mile" in marker.header.key
    notation = parse_notation(marker.cells, style, marker.header.text, 30 if in_miles else 300)
    roles.take("position" + end, marker, *filter(None, [offset]), how=MARKER_AND_OFFSET)
    if offset is None:
        return places_of(roles, notation, marker.cells, marker.header.text, in_miles)
    metres = _offsets(roles, offset, style, in_miles) if metres is None else metres
    written = text.joined(marker.cells, offset.cells, " + ")
    spacing = METRES["mi" if in_miles else "km"]
    if _is_cumulative(notation.marker * spacing, metres, spacing):
        roles.take("position" + end, offset, marker)
        beyond = metres - notation.marker * spacing
        return replace(
            places_of(roles, notation, written, marker.header.text, in_miles, beyond), metres=metres
        )
    return places_of(
        roles, notation, written, marker.header.text, in_miles, np.where(notation.digits > 0, 0, metres)
    )


def places_of(
    roles: Roles,
    notation: Notation,
    written: Cells,
    header: str,
    in_miles: bool,
    further_m: Floats | float = 0,
    offset_unit: str | None = None,
) -> Places:
    """The places that a notation gives, each moved on by `further_m`."""
    spacing = METRES["mi" if in_miles else "km"]
    unit = offset_unit or roles.settings.columns.offset_unit if in_miles else "m"
    unit = unit or _offset_unit(notation.offset, in_miles, header)
    marker = notation.marker
    offset = (
        np.nan_to_num(notation.offset) * METRES[unit] + np.nan_to_num(notation.fraction) * spacing + further_m
    )
    if (is_negative := notation.is_negative & np.isfinite(marker)).any():
        offset = np.where(is_negative, before_origin(marker, offset, is_negative, spacing), offset)
        marker = np.where(is_negative, 0, marker)
    unknown, unit_m = np.full(len(marker), np.nan), spacing if in_miles else 1.0
    return Places(
        unknown,
        marker,
        offset,
        notation.department,
        notation.side,
        written,
        unit_m,
        None,
        notation.is_conceded,
    )
