"""Placing readings that have only coordinates: on which line, and where along it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from wearline.arrays import Floats, Ints
from wearline.network.geometry.coordinates import distances_m, to_mercator
from wearline.network.geometry.route import Route

# Two lines fit equally if their distances differ by less than the error of an ordinary GPS receiver.
GPS_ERROR_M = 5.0
# A road can pass by itself, as in a hairpin. It then counts as a second line if the way round by the road is
# this many times longer than the way across; round a right-angled corner it is at most 1.4 times.
DETOUR = 3.0
# Readings are placed in batches of this many, to bound the memory that their candidates take.
BATCH = 100_000


@dataclass(frozen=True)
class Snapped:
    """For each reading: the index of the nearest route, the position on it, and the distance to it.

    `excess_m` is how much further it is than allowed, 0 if it is near enough. `rival` is the index of another
    route that fits as well, or of the same one if it does so at another position, and -1 if there is none.
    """

    route: Ints
    position_m: Floats
    distance_m: Floats
    excess_m: Floats
    rival: Ints


class Snapper:
    """Finds the nearest of some routes. A reading may be up to `max_offset_m` to the side of its line.

    Between two markers the road is drawn straight, though it may bend. It lies within the ellipse that has
    them as its foci and their distance along the road as its axis, so half its width is allowed too.
    """

    def __init__(self, routes: Sequence[Route], max_offset_m: float) -> None:
        pieces = [(index, piece) for index, route in enumerate(routes) for piece in route.pieces]
        sizes = [len(piece.places) - 1 for _, piece in pieces]
        self._route = np.repeat([index for index, _ in pieces], sizes)
        self._ends_m = np.concatenate([_pairs(piece.positions_m) for _, piece in pieces])
        self._ends = np.concatenate([_pairs(piece.places) for _, piece in pieces])
        along, straight = np.diff(self._ends_m)[:, 0], distances_m(self._ends[:, 0], self._ends[:, 1])
        is_chord = np.repeat([piece.is_sketched for _, piece in pieces], sizes)
        self._doubt_m = is_chord * np.sqrt(np.maximum(along**2 - straight**2, 0)) / 2
        self._allowed_m = max_offset_m + self._doubt_m
        self._strokes = shapely.linestrings(to_mercator(self._ends.reshape(-1, 2)).reshape(-1, 2, 2))
        self._tree = shapely.STRtree(self._strokes)
        margin = (self._allowed_m + GPS_ERROR_M) / np.cos(np.radians(self._ends[:, 0, 1]))
        boxes = shapely.bounds(self._strokes) + np.outer(margin, [-1, -1, 1, 1])
        self._surroundings = shapely.STRtree(shapely.box(*boxes.T))

    def snap(self, places: Floats) -> Snapped:
        batches = [self._snap(places[start : start + BATCH]) for start in range(0, len(places), BATCH)]
        return Snapped(*map(np.concatenate, zip(*batches, strict=True)))

    def _snap(self, places: Floats) -> tuple[Ints, Floats, Floats, Floats, Ints]:
        points = shapely.points(to_mercator(places))
        nearest = self._tree.query_nearest(points, all_matches=False)
        reading, stroke = np.hstack([nearest, self._surroundings.query(points)])
        share = np.nan_to_num(
            shapely.line_locate_point(self._strokes[stroke], points[reading], normalized=True)
        )
        position = self._ends_m[stroke, 0] + share * np.diff(self._ends_m[stroke])[:, 0]
        foot = self._ends[stroke, 0] + share[:, None] * np.diff(self._ends[stroke], axis=1)[:, 0]
        distance, route = distances_m(places[reading], foot), self._route[stroke]
        # The first candidates are each reading's nearest, in order, so `reading` also indexes the best fit.
        best = reading
        is_elsewhere = np.abs(position - position[best]) > DETOUR * (distance + distance[best] + GPS_ERROR_M)
        doubt = np.where(
            route == route[best], 0, np.maximum(self._doubt_m[stroke], self._doubt_m[stroke[best]])
        )
        is_rival = ((route != route[best]) | is_elsewhere) & (distance < distance[best] + GPS_ERROR_M + doubt)
        rival = np.full(count := len(places), -1)
        np.maximum.at(rival, reading[is_rival], route[is_rival])
        excess = np.maximum(distance - self._allowed_m[stroke], 0)
        return route[:count], position[:count], distance[:count], excess[:count], rival


def _pairs(values: Floats) -> Floats:
    return np.stack([values[:-1], values[1:]], axis=1)
