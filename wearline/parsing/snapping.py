"""Campaigns that give only coordinates: each reading's line and position, from the known geometry."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa

from wearline.arrays import Array, Floats
from wearline.errors import InputError
from wearline.messages import Message
from wearline.parsing import cells as text
from wearline.parsing import locating
from wearline.parsing.account import Fact, role_name
from wearline.parsing.coordinates import PlaceFault, RowPlaces, coordinate_pair, read_coordinates
from wearline.parsing.line_names import keyed, read_roads
from wearline.parsing.marker_columns import nowhere
from wearline.parsing.parsed_table import Source
from wearline.parsing.roles import Roles

if TYPE_CHECKING:
    from wearline.network.geometry.route import Route

# The working column that only such a campaign has: the distance of a reading that is too far from its line.
OFF_LINE = "~off_line_m"


def needs_snapping(roles: Roles, days: Array) -> bool:
    """Whether a campaign without positions has coordinates that vary along its lines.

    If each line has one place a day, its lines are single points, such as test sections.
    """
    if roles.settings.columns.position == "" or not (pair := coordinate_pair(roles)):
        return False
    if not _names_lines(roles):
        return True
    places = pd.Series(text.as_text(pair.written))
    visits = places.groupby([keyed(read_roads(roles))[0], days], observed=True)
    return bool((visits.nunique() > 1).any())


def snapped_columns(source: Source) -> tuple[dict[str, object], dict[str, str]]:
    """The rows' lines, positions and columns for `snapping_rules`; and the lines' spellings."""
    roles, count = source.roles, len(source.roles.table.rows)
    start, end = (
        pair and read_coordinates(source, pair)
        for pair in (coordinate_pair(roles), coordinate_pair(roles, "_end"))
    )
    assert start is not None
    unplaced = (
        nowhere(count),
        locating.Located(np.zeros(count), np.full(count, np.nan), np.zeros(count, bool)),
    )
    placed = _Placed(start, end, roles.settings.validation.max_offset_m)
    if _names_lines(roles):
        lines, names = locating.name_lines(roles, read_roads(roles), *unplaced)
        routes, rows = _known(source, list(names.values())), np.arange(count)
    else:
        placed.add(np.arange(count), routes := _known(source, None))
        lines, names = locating.name_lines(roles, pa.array(placed.line, pa.string()), *unplaced)
        roles.used["line"] = Fact(role_name("line"), Message("gis.nearest_line"))
        # A direction or a side makes another line of the road, which may have positions of its own.
        others = {key: name for key, name in names.items() if name not in routes}
        rows = np.flatnonzero(lines.isin(others) & np.isnan(placed.off_line_m) & np.isnan(placed.between_m))
        routes |= _known(source, list(others.values())) if others else {}
    for key, at in pd.Series(rows).groupby(lines[rows], observed=True).indices.items():
        placed.add(rows[at], {name: routes[name] for name in [names[str(key)]] if name in routes})
    roles.used["position"] = Fact(role_name("position"), Message("gis.from_coordinates"))
    guessed = [name for name in set(placed.line) - {""} if routes[name].pieces[0].placed_by == "drawn_length"]
    if guessed:
        source.tell(Message("positions_from_drawing", file=source.file, lines=sorted(guessed)))
    columns = {
        "line": lines,
        "position_m": np.fmin(placed.start_m, placed.end_m),
        "end_m": np.maximum(placed.start_m, placed.end_m),
        "~position": text.as_text(start.written),
        "~is_placed": True,
        "~unplaced": 0,
        "~clashes": 0,
        "~no_coordinates": (~np.isin(placed.faults, [PlaceFault.NONE, PlaceFault.SWAPPED])).astype(np.int8),
        "~swapped_coordinates": (placed.faults == PlaceFault.SWAPPED).astype(np.int8),
        "~no_geometry": ((placed.faults == PlaceFault.NONE) & (placed.line == "") & ~lines.isna()).astype(
            np.int8
        ),
        OFF_LINE: placed.off_line_m,
        "~between_lines_m": placed.between_m,
        "~nearest": pd.Categorical(placed.nearest),
    }
    return columns, names


def _names_lines(roles: Roles) -> bool:
    settings, column = roles.settings, roles.anywhere("line")
    return bool(isinstance(settings.columns.line, list) or (column and column.sample) or settings.files.line)


def _known(source: Source, names: list[str] | None) -> dict[str, "Route"]:
    if not (routes := source.routes(names) if source.routes else {}):
        raise InputError(Message("gis.only_coordinates"))
    return routes


class _Placed:
    """Where each row has been placed so far. `line` is "" and the positions are NaN until then."""

    def __init__(self, start: RowPlaces, end: RowPlaces | None, max_offset_m: float) -> None:
        self._start, self._end, self._max_offset_m = start, end, max_offset_m
        self.faults = start.faults.copy()
        self.line, self.nearest = np.full((2, len(self.faults)), "", dtype=object)
        self.start_m, self.end_m, self.off_line_m, self.between_m = np.full((4, len(self.faults)), np.nan)

    def add(self, rows: Array, routes: dict[str, "Route"]) -> None:
        """Place these rows on the nearest of these routes."""
        from wearline.network.geometry.snapping import Snapper

        if not (routes and len(rows := rows[self.faults[rows] == PlaceFault.NONE])):
            return
        names, snapper = (
            np.array(list(routes), dtype=object),
            Snapper(list(routes.values()), self._max_offset_m),
        )
        found = snapper.snap(self._start.places[rows])
        self.line[rows], self.start_m[rows] = names[found.route], found.position_m.round()
        is_far, is_between = found.excess_m > 0, (found.rival >= 0) & (found.excess_m == 0)
        self.nearest[rows] = np.where(
            is_between, names[found.route] + " / " + names[found.rival], names[found.route]
        )
        self.off_line_m[rows[is_far]] = found.distance_m[is_far].round()
        self.between_m[rows[is_between]] = found.distance_m[is_between].round()
        swapped: Floats = self._start.places[rows[is_far], ::-1]
        if len(far := rows[is_far][np.abs(swapped[:, 1]) < 85]):
            self.faults[far[snapper.snap(self._start.places[far, ::-1]).excess_m == 0]] = PlaceFault.SWAPPED
        if self._end and (has_end := self._end.faults[rows] == PlaceFault.NONE).any():
            ends = snapper.snap(self._end.places[rows[has_end]])
            fits = (ends.route == found.route[has_end]) & (ends.excess_m == 0)
            self.end_m[rows[has_end][fits]] = ends.position_m[fits].round()
