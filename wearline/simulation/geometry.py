"""Simulated geometry for the demos: winding roads, and streets of pipes. None of it is a real place."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from wearline.arrays import Floats

# The simulated networks lie in the open country of Champagne, in Lambert-93.
CRS, ORIGIN = "EPSG:2154", np.array([790_000.0, 6_850_000.0])
VERTEX_SPACING_M = 50.0
# A road's heading swings by these angles (radians) over these lengths (metres): long curves, and bends.
SWINGS = ((0.45, 11_000.0), (0.3, 3_100.0))
# Side roads leave the first road at these angles in turn.
JUNCTION_ANGLES = (1.0, -0.9, 2.2, -2.1)


def winding_road(length_m: float, seed: int, start: Floats = ORIGIN, heading: float = 0.1) -> Floats:
    """Rows of x, y and the distance along the road, which is exactly the drawn length."""
    along = np.linspace(0, length_m, int(np.ceil(length_m / VERTEX_SPACING_M)) + 1)
    phases = np.random.default_rng(seed).uniform(0, 2 * np.pi, len(SWINGS))
    swings = (
        angle * np.sin(2 * np.pi * along[1:] / wave + phase)
        for (angle, wave), phase in zip(SWINGS, phases, strict=True)
    )
    headings = heading + sum(swings, np.zeros(len(along) - 1))
    steps = np.diff(along)[:, None] * np.column_stack([np.cos(headings), np.sin(headings)])
    return np.column_stack([start + np.vstack([[0, 0], np.cumsum(steps, axis=0)]), along])


def write_centre_lines(inbox: Path, extents_m: Mapping[str, tuple[float, float]]) -> None:
    """One centre line for each road, between its first and last position. The others branch off the first."""
    features, main = [], None
    for number, (road, (start_m, end_m)) in enumerate(extents_m.items()):
        if main is None:
            course = main = winding_road(end_m - start_m, number)
        else:
            junction = main[len(main) * number // len(extents_m), :2]
            course = winding_road(end_m - start_m, number, junction, JUNCTION_ANGLES[(number - 1) % 4])
        features.append(({"line": road, "from_m": start_m, "to_m": end_m}, course[:, :2]))
    _write(inbox / "simulated-centre-lines.geojson", features)


def write_pipe_shapes(inbox: Path, ids: Sequence[str], lengths_m: Floats, streets: Sequence[str]) -> None:
    """Each street's pipes run end to end, from the end of an earlier street that still has a free side."""
    rng, features = np.random.default_rng(0), []
    directions = np.array([[1, 0], [0, 1], [-1, 0], [0, -1]]) @ np.array([[0.96, 0.28], [-0.28, 0.96]])
    free, street, at, way = [(ORIGIN, side) for side in range(4)], None, ORIGIN, 0
    for name, length_m, own in zip(ids, lengths_m, streets, strict=True):
        if own != street:
            free += [(at, (way + turn) % 4) for turn in (-1, 0, 1)] if street is not None else []
            (at, way), street = free.pop(rng.integers(min(len(free), 60))), own
        features.append(({"id": name}, np.array([at, at := at + length_m * directions[way]])))
    _write(inbox / "simulated-pipe-shapes.geojson", features)


def _write(path: Path, features: Sequence[tuple[Mapping[str, object], Floats]]) -> None:
    layer = {
        "type": "FeatureCollection",
        "crs": {"type": "name", "properties": {"name": CRS}},
        "features": [
            {
                "type": "Feature",
                "properties": own,
                "geometry": {"type": "LineString", "coordinates": points.round(2).tolist()},
            }
            for own, points in features
        ],
    }
    path.write_text(json.dumps(layer), encoding="utf-8")
