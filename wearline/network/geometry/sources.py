"""Choosing a line's route among its centre line, its markers and the coordinates of its campaigns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from wearline.arrays import Array, Floats
from wearline.messages import Message
from wearline.network.geometry.centre_lines import centre_route
from wearline.network.geometry.coordinates import distances_m
from wearline.network.geometry.route import Route, route_through
from wearline.network.markers import LEFT_SUFFIX, MarkerTable, with_shared_markers
from wearline.network.names import JOINER, road_key

PLACE = ["longitude", "latitude"]
# Two sources agree if they put the same positions this near each other, at the median. A stroke between
# markers cuts a bend by up to about this much.
AGREEMENT_M = 150.0
# Sources further apart than this are not two chainages of one road: one of them is somewhere else.
SAME_ROAD_M = 50_000.0
COMPARED_POSITIONS = 25
# Beyond its last marker, the course of a road can be guessed for about this far.
MARKER_REACH_M = 100.0
# A shorter step would only pass the GPS's noise on to the centre line's positions.
CALIBRATION_STEP_M = 250.0


class Fixes(NamedTuple):
    """One file's places on one line. Each stands for the `reach_m` on either side of its position."""

    file: str
    positions_m: Floats
    places: Floats
    reach_m: float


@dataclass(frozen=True)
class Found:
    """A line's route, which is false if it has none, and what its readers should know."""

    route: Route
    remark: Message | None = None


class ReferenceGeometry:
    """The centre lines (rows of line, from_m, to_m, wkt) and the markers that have places."""

    def __init__(self, centre_lines: pd.DataFrame, markers: pd.DataFrame) -> None:
        self._table = MarkerTable(markers)
        self._centre_lines = dict(iter(centre_lines.groupby(centre_lines["line"].map(road_key))))
        markers = with_shared_markers(markers) if len(markers) else markers
        self._markers = markers[["position_m", *PLACE]].to_numpy(float)
        self._marker_rows = markers.groupby("line").indices
        self._routes: dict[tuple[str | None, str | None], Route] = {}

    @property
    def names(self) -> list[str]:
        """Each line that has a centre line; and each road that has markers and none.

        Strokes between markers cannot tell a road's two carriageways apart, so the right one stands for it.
        """
        drawn = [rows["line"].iloc[0] for rows in self._centre_lines.values()]
        roads = (
            key
            for key in self._marker_rows
            if key.removesuffix(LEFT_SUFFIX) not in self._marker_rows or not key.endswith(LEFT_SUFFIX)
        )
        marked = [key.upper() for key in roads if self._centre_key(key) is None]
        return drawn + marked

    def route(self, line: str, campaigns: Sequence[Fixes] = ()) -> Found:
        """The route of a line, given the fixes of its own campaigns, newest first."""
        keys = self._centre_key(line), self._table.listed_as(line)
        if keys not in self._routes:
            self._routes[keys] = self._reference(*keys)
        reference = self._routes[keys]
        own, remark = _own_route(campaigns)
        if not own:
            return Found(reference, remark)
        apart = _apart_m(own, reference)
        if apart > SAME_ROAD_M:
            if _apart_m(_swapped(own), reference) <= SAME_ROAD_M:
                return Found(reference, Message("map_remark.swapped"))
            return Found(Route(), Message("not_drawn.far_from_reference", km=apart / 1000))
        is_measured = all(piece.placed_by == "measures" for piece in reference.pieces)
        if keys[0] and is_measured and apart <= AGREEMENT_M and reference:
            return Found(reference.filled_from(own), remark)
        if keys[0]:
            # The campaign's own coordinates say best where its positions are on the centre line.
            own = self._remeasured(keys[0], own).filled_from(own)
        if apart > AGREEMENT_M:
            is_guess = any(piece.placed_by == "drawn_length" for piece in reference.pieces)
            return Found(own, remark if is_guess else Message("map_remark.other_chainage", metres=apart))
        trusted = Route.of(piece for piece in reference.pieces if piece.placed_by != "drawn_length")
        return Found(own.filled_from(trusted), remark)

    def _centre_key(self, line: str) -> str | None:
        """The line's own centre line, else its road's: its name without directions, sides and markings."""
        parts = road_key(line).split(JOINER)
        while parts and JOINER.join(parts) not in self._centre_lines:
            # A larger number is a département or part of the road's name, whose positions are others.
            if (last := parts.pop()).isdigit() and int(last) > 2:
                return None
        return JOINER.join(parts) or None

    def _reference(self, centre_key: str | None, marker_key: str | None) -> Route:
        markers = self._markers[self._marker_rows.get(marker_key, [])]
        positions, places = markers[:, 0], markers[:, 1:]
        sketch = route_through(positions, places, "markers", MARKER_REACH_M)
        if centre_key is None:
            return sketch
        extents = self._centre_lines[centre_key][["from_m", "to_m"]].to_numpy(float)
        return centre_route(self._shapes(centre_key), extents, positions, places).filled_from(sketch)

    def _shapes(self, key: str) -> Array:
        return shapely.from_wkt(self._centre_lines[key]["wkt"].to_numpy(object))

    def _remeasured(self, key: str, own: Route) -> Route:
        """A centre line measured from a campaign's course, as if that had markers."""
        positions = np.concatenate([np.arange(start, end, CALIBRATION_STEP_M) for start, end in own.extents])
        shapes = shapely.force_2d(self._shapes(key))
        found = centre_route(shapes, np.full((len(shapes), 2), np.nan), positions, own.at(positions))
        return Route.of(piece for piece in found.pieces if piece.placed_by == "calibration")


def _own_route(campaigns: Sequence[Fixes]) -> tuple[Route, Message | None]:
    """The course of the newest campaign that most others bear out, completed from those that agree."""
    routes = [route_through(one.positions_m, one.places, "coordinates", one.reach_m) for one in campaigns]
    for route in routes:
        others = [(one, other) for one, other in zip(campaigns, routes, strict=True) if other is not route]
        apart = np.array([_apart_m(route, other) for _, other in others])
        against = [one.file for (one, _), far in zip(others, apart > AGREEMENT_M, strict=True) if far]
        if route and (apart <= AGREEMENT_M).sum() >= len(against):
            for (_, other), far in zip(others, apart > AGREEMENT_M, strict=True):
                route = route if far else route.filled_from(other)
            return route, Message("map_remark.outvoted", files=against) if against else None
    files = [one.file for one, route in zip(campaigns, routes, strict=True) if route]
    return Route(), Message("not_drawn.campaigns_disagree", files=files) if files else None


def _apart_m(first: Route, second: Route) -> float:
    """The median distance between two routes at the same positions; NaN if they share none."""
    if not (first and second):
        return np.nan
    known = np.concatenate([piece.positions_m for piece in first.pieces])
    known = known[np.isfinite(second.at(known)[:, 0])]
    known = known[:: max(len(known) // COMPARED_POSITIONS, 1)]
    return float(np.median(distances_m(first.at(known), second.at(known)))) if len(known) else np.nan


def _swapped(route: Route) -> Route:
    return Route(tuple(replace(piece, places=piece.places[:, ::-1]) for piece in route.pieces))
