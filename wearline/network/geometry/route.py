"""A line's route: its course on the ground, measured by the same positions as its readings."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import shapely
from numpy.typing import ArrayLike

from wearline.arrays import Array, Floats, Ints
from wearline.network.geometry import faults
from wearline.network.geometry.coordinates import steps_m

# The first three are centre lines: with their own measures, measured from markers, or measured along the
# drawing. The last two are straight strokes between markers, or between a campaign's coordinates.
PlacedBy = Literal["measures", "calibration", "drawn_length", "markers", "coordinates"]

# Fixes closer together than this add only the GPS's noise to the drawing.
FIX_SPACING_M = 20.0
# Fixes further apart than this allows have a gap between them, such as a stretch given up to a town. It is
# wider than the test for a jump, as the two carriageways of a French road count up to 250 m differently.
GAP_FACTOR, GAP_SLACK_M = 1.25, 150.0
# Where more fixes than this are missing in a row, over more than this length, the course is not known.
MOST_FIXES_MISSING, SHORT_HOLE_M = 2, 500.0
# Half the length of the stroke that stands for a lone fix, whose direction is unknown: about half a metre.
DOT_DEGREES = 5e-6
# Positions that differ by less than this are the same.
SAME_M = 1e-3


@dataclass(frozen=True)
class Piece:
    """An unbroken part of a route: its vertices' positions, which rise, and their places (n, 2)."""

    positions_m: Floats
    places: Floats
    placed_by: PlacedBy

    @property
    def is_sketched(self) -> bool:
        return self.placed_by in ("markers", "coordinates")

    def at(self, positions_m: Floats) -> Floats:
        return np.column_stack([np.interp(positions_m, self.positions_m, axis) for axis in self.places.T])

    def spans(self, starts_m: Floats, ends_m: Floats) -> tuple[Floats, Ints]:
        """The positions of the vertices of stretches that lie within it, and the stretch of each."""
        first = np.searchsorted(self.positions_m, starts_m, "right") - 1
        counts = np.searchsorted(self.positions_m, ends_m) - first + 1
        stretch = np.repeat(np.arange(len(first)), counts)
        vertex = np.arange(counts.sum()) + (first - np.cumsum(counts) + counts)[stretch]
        return np.clip(self.positions_m[vertex], starts_m[stretch], ends_m[stretch]), stretch


@dataclass(frozen=True)
class Route:
    """The pieces of a line, in order. Nothing is drawn between them. With none, it is false."""

    pieces: tuple[Piece, ...] = ()

    @classmethod
    def of(cls, pieces: Iterable[Piece]) -> "Route":
        return cls(tuple(sorted(pieces, key=lambda piece: piece.positions_m[0])))

    def __bool__(self) -> bool:
        return bool(self.pieces)

    @property
    def extents(self) -> Floats:
        """The first and last position of each piece, as (pieces, 2)."""
        return np.array([piece.positions_m[[0, -1]] for piece in self.pieces]).reshape(-1, 2)

    def at(self, positions_m: ArrayLike) -> Floats:
        """The place of each position; NaN in a gap or beyond an end."""
        positions = np.asarray(positions_m, dtype=float)
        found = np.full((len(positions), 2), np.nan)
        for piece, (start, end) in zip(self.pieces, self.extents, strict=True):
            if (inside := (positions >= start - SAME_M) & (positions <= end + SAME_M)).any():
                found[inside] = piece.at(positions[inside])
        return found

    def shapes(self, starts_m: ArrayLike, ends_m: ArrayLike) -> Array:
        """Each stretch as a MultiLineString, with a part for each piece it meets; None if it meets none."""
        found = np.full(np.size(starts_m), None, dtype=object)
        parts, owners = [], []
        for piece, met, starts, ends in self._meetings(starts_m, ends_m):
            positions, stretch = piece.spans(starts, ends)
            parts.append(shapely.linestrings(piece.at(positions), indices=stretch))
            owners.append(met)
        if parts:
            order = np.argsort(owner := np.concatenate(owners), kind="stable")
            shapely.multilinestrings(np.concatenate(parts)[order], indices=owner[order], out=found)
        return found

    def covered_m(self, starts_m: ArrayLike, ends_m: ArrayLike) -> Floats:
        """How much of each stretch can be drawn."""
        found = np.zeros(np.size(starts_m))
        for _, met, starts, ends in self._meetings(starts_m, ends_m):
            found[met] += ends - starts
        return found

    def within(self, starts_m: ArrayLike, ends_m: ArrayLike) -> "Route":
        """The part of the route on these stretches, which must not overlap."""
        pieces = []
        for piece, _, starts, ends in self._meetings(starts_m, ends_m):
            positions, stretch = piece.spans(starts, ends)
            for part in np.split(positions, np.flatnonzero(np.diff(stretch)) + 1):
                pieces.append(Piece(part, piece.at(part), piece.placed_by))
        return Route.of(pieces)

    def filled_from(self, other: "Route") -> "Route":
        """This route, and the other's course wherever this one has none."""
        holes = np.concatenate([[-np.inf], self.extents.ravel(), [np.inf]]).reshape(-1, 2)
        return Route.of([*self.pieces, *other.within(*holes.T).pieces])

    def _meetings(
        self, starts_m: ArrayLike, ends_m: ArrayLike
    ) -> Iterator[tuple[Piece, Ints, Floats, Floats]]:
        """Each piece that some stretches meet: which ones, and their ends within it."""
        for piece, (start, end) in zip(self.pieces, self.extents, strict=True):
            starts, ends = np.maximum(starts_m, start), np.minimum(ends_m, end)
            if len(met := np.flatnonzero(ends - starts > SAME_M)):
                yield piece, met, starts[met], ends[met]


def route_through(positions_m: Floats, places: Floats, placed_by: PlacedBy, reach_m: float) -> Route:
    """The route that joins a line's fixes by straight strokes, except across a gap.

    A fix stands for the stretch around it, so each piece runs on for `reach_m` at both ends.

    >>> places = np.array([[4.0, 48.0], [4.0, 48.009], [4.5, 48.3], [4.5, 48.309]])
    >>> route_through(np.array([0.0, 1000, 2000, 3000]), places, "markers", 100).extents.tolist()
    [[-100.0, 1100.0], [2000.0, 3100.0]]
    """
    positions_m, places = _sound_fixes(positions_m, places)
    if not len(places):
        return Route()
    along = np.diff(positions_m)
    usual_m = np.quantile(along, 0.5, method="lower") if len(along) else 0.0
    # The fix of a long extent may have been taken anywhere in it.
    slack_m = max(GAP_SLACK_M, min(reach_m, usual_m / 2))
    is_gap = steps_m(places) > GAP_FACTOR * along + slack_m
    is_hole = along > max((MOST_FIXES_MISSING + 1.5) * usual_m, SHORT_HOLE_M)
    room = np.minimum(np.concatenate([[reach_m], along / 2, [reach_m]]), reach_m)
    # Positions count on from a marker, so those just short of the one after a gap may lie before the gap.
    room_before = room[:-1] * np.concatenate([[True], ~is_gap | (placed_by != "markers")])
    # A lone fix is believed only if it is the line's one fix, or a neighbour bears it out.
    is_borne_out = np.concatenate([[len(places) == 1], ~is_gap]) | np.concatenate([~is_gap, [False]])
    return Route.of(
        _reaching(Piece(positions_m[at], places[at], placed_by), room_before[at[0]], room[at[-1] + 1])
        for at in np.split(np.arange(len(places)), np.flatnonzero(is_gap | is_hole) + 1)
        if is_borne_out[at[0]]
    )


def _sound_fixes(positions_m: Floats, places: Floats) -> tuple[Floats, Floats]:
    """In order and thinned, without jumps or the repeats of a receiver that has stuck."""
    one_trace = np.zeros(len(places), dtype=np.int64)
    at = np.lexsort((*places.T, positions_m))
    at = at[faults.spaced(one_trace, positions_m[at], FIX_SPACING_M)]
    at = at[np.diff(places[at], axis=0, prepend=np.nan).any(axis=1)]
    at = at[~faults.jumps(one_trace[at], positions_m[at], places[at])]
    return positions_m[at], places[at]


def _reaching(piece: Piece, before_m: float, after_m: float) -> Piece:
    """A piece carried straight on at both ends, by no more than its own length."""
    first, last = piece.positions_m[[0, -1]]
    if first == last:
        dot = piece.places + np.array([[-DOT_DEGREES, 0], [DOT_DEGREES, 0]])
        return Piece(np.array([first - before_m, last + after_m]), dot, piece.placed_by)
    before_m, after_m = min(before_m, last - first), min(after_m, last - first)
    start, end = 2 * piece.places[[0, -1]] - piece.at(np.array([first + before_m, last - after_m]))
    positions = np.concatenate([[first - before_m], piece.positions_m, [last + after_m]])
    kept = slice(0 if before_m else 1, None)
    return Piece(positions[kept], np.vstack([start, piece.places, end])[kept], piece.placed_by)
