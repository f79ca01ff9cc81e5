"""From the centre lines of a GIS file to a route, by finding the position of every vertex.

A drawn length is not a position: a drawing cuts corners, and a road's chainage outlives its realignments.
"""

from collections.abc import Iterator

import numpy as np
import shapely

from wearline.arrays import Array, Floats
from wearline.network.geometry.coordinates import distances_m, lengths_m, to_mercator
from wearline.network.geometry.route import SAME_M, Piece, PlacedBy, Route

# A marker stands beside the road, and the centre line may be that of the other carriageway.
MARKER_OFFSET_M = 100.0
# Between two markers, a drawn length within this factor of their distance shows that both are on this part.
MARKER_STRETCH = 1.5


def centre_route(shapes: Array, extents_m: Floats, positions_m: Floats, places: Floats) -> Route:
    """One line's route, from its features and its markers.

    `shapes` are (Multi)LineStrings of places, and `extents_m` (n, 2) their first and last positions, NaN if
    the file gives none. The markers are at `positions_m` and `places`. A vertex takes its position from its
    own measure (M); else from the markers along its feature and the feature's ends. Only a line in a single
    part, with none of these, is measured along the drawing from 0.
    """
    is_measured, has_ends = shapely.has_m(shapes), np.isfinite(extents_m).all(axis=1)
    pieces = [
        _piece(vertices[:, 2], vertices[:, :2], "measures")
        for part in shapely.get_parts(shapes[is_measured])
        for vertices in [shapely.get_coordinates(part, include_m=True)]
    ]
    for shape, ends in zip(shapes[has_ends & ~is_measured], extents_m[has_ends & ~is_measured], strict=True):
        near = (positions_m >= ends.min()) & (positions_m <= ends.max())
        pieces += _between_ends(_parts(shape, directed=True), ends, positions_m[near], places[near])
    bare = _parts(shapely.multilinestrings(shapely.get_parts(shapes[~has_ends & ~is_measured])))
    pieces += filter(None, (_by_markers(part, positions_m, places) for part in bare))
    if not pieces and len(bare) == 1 and len(positions_m) < 2:
        pieces.append(_piece(lengths_m(bare[0]), bare[0], "drawn_length"))
    return _without_overlaps([piece for piece in pieces if len(piece.positions_m) > 1])


def _parts(shape: shapely.Geometry | None, directed: bool = False) -> list[Floats]:
    """The vertices of a shape's unbroken parts: those that touch end to end are joined."""
    parts = shapely.get_parts(shapely.line_merge(shape, directed=directed))
    given = shapely.get_coordinates(shape)
    found = [shapely.get_coordinates(part) for part in parts]
    # Merging does not keep the order of the parts, which is that of their positions.
    return (
        sorted(found, key=lambda part: (given == part[0]).all(axis=1).argmax()) if parts.size > 1 else found
    )


def _between_ends(parts: list[Floats], ends: Floats, positions_m: Floats, places: Floats) -> Iterator[Piece]:
    """A feature whose ends have positions. Its markers, if it has some, also tell which way it is drawn."""
    marked = [_by_markers(part, positions_m, places) for part in parts]
    if all(marked):
        yield from Route.of(filter(None, marked)).within([ends.min()], [ends.max()]).pieces
        return
    drawn, sizes = lengths_m(np.vstack(parts)), [len(part) for part in parts]
    joins = np.cumsum(sizes)[:-1]
    skipped = np.repeat(np.concatenate([[0], np.cumsum(drawn[joins] - drawn[joins - 1])]), sizes)
    # Positions may run on through the gaps between parts, or pause: take whichever fits the ends better.
    drawn = min(drawn, drawn - skipped, key=lambda lengths: abs(lengths[-1] - np.ptp(ends)))
    for part, at in zip(parts, np.split(np.interp(drawn, drawn[[0, -1]], ends), joins), strict=True):
        yield _piece(at, part, "measures")


def _by_markers(part: Floats, positions_m: Floats, places: Floats) -> Piece | None:
    """A part measured from the markers that stand along it. None if fewer than two agree with it."""
    if len(places) < 2:
        return None
    drawn, flat = lengths_m(part), to_mercator(part)
    along_flat = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(flat, axis=0).T))])
    located = shapely.line_locate_point(shapely.linestrings(flat), shapely.points(to_mercator(places)))
    along = np.interp(located, along_flat, drawn)
    course = Piece(drawn, part, "calibration")
    near = np.flatnonzero(distances_m(course.at(along), places) <= MARKER_OFFSET_M)
    near = near[np.argsort(along[near])]
    steps, drawn_steps = np.diff(positions_m[near]), np.diff(along[near])
    sign = np.sign(np.sign(steps).sum())
    fits = (sign * steps > drawn_steps / MARKER_STRETCH) & (sign * steps < drawn_steps * MARKER_STRETCH)
    if not fits.any():
        return None
    used = near[np.concatenate([fits, [False]]) | np.concatenate([[False], fits])]
    # The difference from the drawn length is interpolated, and so stays as it is beyond the last marker.
    vertices = np.union1d(drawn, along[used])
    shifts = np.interp(vertices, along[used], positions_m[used] - sign * along[used])
    return _piece(sign * vertices + shifts, course.at(vertices), "calibration")


def _piece(positions_m: Floats, places: Floats, placed_by: PlacedBy) -> Piece:
    """A piece in the order of its positions, without the vertices at which they stall or turn back."""
    if positions_m[0] > positions_m[-1]:
        positions_m, places = positions_m[::-1], places[::-1]
    rises = np.diff(np.maximum.accumulate(positions_m), prepend=-np.inf) > SAME_M
    return Piece(positions_m[rises], places[rises], placed_by)


def _without_overlaps(pieces: list[Piece]) -> Route:
    """Where features cover the same positions, as two carriageways under one name do, the first stands."""
    kept, reached = list[Piece](), -np.inf
    for piece in Route.of(pieces).pieces:
        kept += Route((piece,)).within([reached], [np.inf]).pieces
        reached = max(reached, piece.positions_m[-1])
    return Route(tuple(kept))
