"""Coordinates on the rows of a campaign or a marker table, as WGS 84 longitude and latitude.

A row that has a position keeps its reading whatever its coordinates are: wrong ones are only left out of the
map, with a notice. Nothing is swapped back or moved. pyproj is imported only for a table that has some.
"""

import re
from contextlib import suppress
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wearline.arrays import Array, Bools, Floats, Ints
from wearline.errors import InputError
from wearline.messages import Message
from wearline.parsing import cells as text
from wearline.parsing.cells import Cells
from wearline.parsing.headers import squashed
from wearline.parsing.layout import SheetColumn
from wearline.parsing.numbers import parse_numbers
from wearline.parsing.parsed_table import Source
from wearline.parsing.roles import Roles

PAIRS = (("longitude", "latitude"), ("x", "y"))
START_WORDS = ("debut", "deb", "start", "begin", "from", "d")
# Only their order of size matters: it settles that 4.125 is in degrees, and 702,125 in metres.
USUAL_DEGREES, USUAL_METRES = 1.0, 500_000.0
_SEXAGESIMAL = (
    r"(?i)^([NSEWO-]?)\s*([\d.]+)\s*°?\s*"
    r"(?:([\d.]+)\s*['′’]\s*(?:([\d.]+)\s*(?:\"|″|''|’’)?)?)?\s*([NSEWO]?)$"
)


class PlaceFault(IntEnum):
    """Why a row has no place. The phrases `coordinate_fault.*` go by these names."""

    NONE = 0
    BLANK = 1
    UNREADABLE = 2
    ZERO = 3
    SWAPPED = 4
    OUTSIDE = 5
    JUMP = 6
    SCALE = 7


@dataclass(frozen=True)
class RowPlaces:
    """Each row's place (n, 2), its `PlaceFault`, and its coordinates as they are written."""

    places: Floats
    faults: Array
    written: Cells

    @property
    def sound(self) -> Floats:
        return np.where((self.faults == PlaceFault.NONE)[:, None], self.places, np.nan)


class Pair(NamedTuple):
    """The two columns of a place, and the roles that they have."""

    east: SheetColumn
    north: SheetColumn
    roles: tuple[str, str]

    @property
    def is_geographic(self) -> bool:
        return self.roles[0].startswith("longitude")

    @property
    def is_of_starts(self) -> bool:
        header = self.north.header
        return header.key.endswith(START_WORDS) or header.words[0] in START_WORDS

    @property
    def written(self) -> Cells:
        first, second = (self.north, self.east) if self.is_geographic else (self.east, self.north)
        return text.joined(first.cells, second.cells, " ")


def coordinate_pair(roles: Roles, end: str = "") -> Pair | None:
    """The columns that place the rows or, with `end` "_end", their ends."""
    for east_role, north_role in sorted(PAIRS, key=lambda pair: not roles.set_for(pair[0])):
        if (north := roles.find(north_role + end)) and north.sample and (east := roles.find(east_role + end)):
            return Pair(east, north, (east_role + end, north_role + end))
    return None


def read_coordinates(source: Source, pair: Pair, departments: Cells | None = None) -> RowPlaces:
    """An InputError says that the coordinate system is open. `departments` are those of a marker table."""
    from wearline.network.geometry import coordinates, faults

    (east, north, roles), crs = pair, _system(source.roles, pair)
    usual = USUAL_DEGREES if coordinates.is_in_degrees(crs) else USUAL_METRES
    points = np.column_stack([_numbers(source, column, usual) for column in (east, north)])
    places, if_swapped = coordinates.to_places(points, crs), np.zeros(len(points), dtype=bool)
    if departments is not None and coordinates.is_same_system(crs, coordinates.LAMBERT_93):
        for department, own in coordinates.OVERSEAS.items():
            if (at := text.matches(departments, f"^{department}$")).any():
                places[at] = coordinates.to_places(points[at], own)
    is_zero = (points[:, 1] == 0) | ((points[:, 0] == 0) & (usual == USUAL_METRES))
    is_off = ~faults.is_inhabited(places)
    if_swapped[is_off] = faults.is_inhabited(coordinates.to_places(points[is_off, ::-1], crs))
    is_blank = np.isnan(points[:, 0]) & np.isnan(points[:, 1])
    for column in (east, north):
        is_blank[is_blank] = text.matches(column.cells.filter(is_blank), text.NO_VALUE)
    tests = {
        PlaceFault.BLANK: is_blank,
        PlaceFault.UNREADABLE: np.isnan(points).any(axis=1),
        PlaceFault.ZERO: is_zero,
        PlaceFault.SWAPPED: if_swapped,
        PlaceFault.OUTSIDE: is_off,
    }
    source.roles.take(roles[0], east, how=coordinates.crs_name(crs) or crs)
    source.roles.take(roles[1], north)
    return RowPlaces(places, np.select(list(tests.values()), list(tests)), pair.written)


def coordinate_columns(
    source: Source,
    traces: Ints,
    starts_m: Floats,
    ends_m: Floats | None = None,
    departments: Cells | None = None,
) -> dict[str, object]:
    """The stored columns of rows whose positions are known; none if the table has no usable coordinates.

    The rows of one trace follow one course, as a line's do in one campaign. Coordinates stand for the middle
    of an extent, unless they are given for its ends: the table then has `end_longitude` and `end_latitude`.
    """
    try:
        if not (pair := coordinate_pair(source.roles)):
            return {}
        first, end_pair = read_coordinates(source, pair, departments), coordinate_pair(source.roles, "_end")
        last = read_coordinates(source, end_pair) if end_pair and ends_m is not None else None
    except InputError as error:
        source.tell(Message("coordinates_unused", file=source.file, cause=error.message))
        return {}
    if ends_m is None or not (last or pair.is_of_starts):
        middles = (
            starts_m if ends_m is None else np.where(np.isnan(ends_m), starts_m, (starts_m + ends_m) / 2)
        )
        return _named(_checked(source, first, traces, middles))
    start = _checked(source, first, traces, starts_m)
    end = _checked(source, last, traces, ends_m) if last else np.full_like(start, np.nan)
    # The store gives every extent from its lower position to its higher.
    start, end = np.where((ends_m < starts_m)[:, None], [end, start], [start, end])
    return _named(start) | _named(end, "end_")


def _system(roles: Roles, pair: Pair) -> str:
    """Latitude and longitude are WGS 84 unless the setting names other degrees; x and y can be anything."""
    from wearline.network.geometry import coordinates

    crs = roles.settings.files.crs
    if pair.is_geographic:
        return crs if crs and coordinates.is_in_degrees(crs) else coordinates.WGS84
    keys = {one.header.key for one in roles.table.columns}
    # The French national marker file does not name its system, but no other file has these headers.
    if {"deppr", "cumul"} <= keys or re.search("l(ambert)?93", squashed(pair.east.header.text)):
        return coordinates.LAMBERT_93
    if crs is None:
        raise InputError(Message("gis.open_system", what=f"{pair.east.label}, {pair.north.label}"))
    return crs


def _numbers(source: Source, column: SheetColumn, usual: float) -> Floats:
    """Plain numbers, or degrees written as 48°42'36"N or 4.5 W. French writes O for west."""
    if usual == USUAL_DEGREES:
        # Degrees have no thousands, so plain ones are read at once, several times quicker.
        with suppress(pa.ArrowInvalid):
            return (
                pc.if_else(text.is_blank(column.cells), None, column.cells).cast(pa.float64()).to_numpy(False)
            )
    values, unreadable = parse_numbers(column.cells, source.style, column.header.text, usual)
    if unreadable.any() and usual == USUAL_DEGREES:
        cells = pd.Series(text.as_text(column.cells.filter(unreadable))).str.replace(",", ".")
        parts = cells.str.extract(_SEXAGESIMAL)
        degrees, minutes, seconds = (
            pd.to_numeric(parts[n], errors="coerce").to_numpy(float) for n in (1, 2, 3)
        )
        sign = np.where((parts[0] + parts[4]).str.contains("(?i)[SWO-]", na=False), -1, 1)
        values[unreadable] = sign * (degrees + np.nan_to_num(minutes) / 60 + np.nan_to_num(seconds) / 3600)
    return values


def _checked(source: Source, found: RowPlaces, traces: Ints, positions_m: Floats) -> Floats:
    """The places that their positions and their neighbours bear out. The others are NaN, and are told."""
    from wearline.network.geometry import faults

    at = np.flatnonzero((found.faults == PlaceFault.NONE) & (traces >= 0) & np.isfinite(positions_m))
    at = at[np.lexsort((positions_m[at], traces[at]))]

    def blame(fault: PlaceFault, is_wrong: Bools) -> Ints:
        found.faults[at[is_wrong]] = fault
        return at[~is_wrong]

    is_swapped = faults.swapped_among(found.places[at])
    usual = at[~is_swapped]
    at = blame(
        PlaceFault.SWAPPED,
        is_swapped ^ faults.are_swapped(traces[usual], positions_m[usual], found.places[usual]),
    )
    at = blame(PlaceFault.SCALE, faults.out_of_scale(traces[at], positions_m[at], found.places[at]))
    blame(PlaceFault.JUMP, faults.jumps(traces[at], positions_m[at], found.places[at]))
    for fault in (PlaceFault(code) for code in np.unique(found.faults) if code > PlaceFault.BLANK):
        wrong = np.flatnonzero(found.faults == fault)
        cause = Message(f"coordinate_fault.{fault.name.lower()}")
        example = {"row": int(source.roles.table.rows[wrong[0]]), "text": found.written[wrong[0]].as_py()}
        source.tell(Message("bad_coordinates", file=source.file, count=len(wrong), cause=cause, **example))
    return found.sound


def _named(places: Floats, prefix: str = "") -> dict[str, object]:
    # Seven decimals of a degree are a centimetre.
    return {f"{prefix}latitude": places[:, 1].round(7), f"{prefix}longitude": places[:, 0].round(7)}
