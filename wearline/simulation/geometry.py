"""Simulated geometry for the demos: winding roads, and streets of pipes. None of it is a real place."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from wearline.arrays import Floats

# The simulated networks lie in the open country of Champagne, in Lambert-93.
CRS, ORIGIN = "EPSG:2154", np.array([790_000.0, 6_850_000.0])
VERTEX_SPACING_M = 50.0
# A road's heading swings by these angles (radians) over these lengths (metres): long curves, and bends.
SWINGS = ((0.45, 11_000.0), (0.3, 3_100.0))
# Side roads leave the first road at these angles in turn.
JUNCTION_ANGLES = (1.0, -0.9, 2.2, -2.1)
# The distance between parallel streets.
BLOCK_M = 180.0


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


def write_centre_lines(inbox: Path, lengths_m: Mapping[str, float]) -> None:
    """One centre line for each road, from position 0. The others branch off the first."""
    features, main = [], None
    for number, (road, length_m) in enumerate(lengths_m.items()):
        if main is None:
            course = main = winding_road(length_m, number)
        else:
            junction = main[len(main) * number // len(lengths_m), :2]
            course = winding_road(length_m, number, junction, JUNCTION_ANGLES[(number - 1) % 4])
        features.append(({"line": road, "from_m": 0, "to_m": length_m}, course[:, :2]))
    write_features(inbox / "simulated-centre-lines.geojson", features)


def write_pipe_shapes(inbox: Path, pipes: pd.DataFrame) -> None:
    """Each district is a square grid, along which its pipes run end to end, street after street."""
    features, west = [], 0.0
    for _, own in pipes.sort_values(["material", "laid"]).groupby("district"):
        side = np.sqrt(own["length_m"].sum() * BLOCK_M / 2)
        row, along = 0, 0.0
        for name, length_m in zip(own["id"], own["length_m"], strict=True):
            row, along = (row + 1, 0.0) if along + length_m / 2 > side else (row, along)
            ends = np.array([[along, row // 2 * BLOCK_M], [along := along + length_m, row // 2 * BLOCK_M]])
            features.append(
                ({"id": name}, ORIGIN + np.array([west, 0]) + (ends[:, ::-1] if row % 2 else ends))
            )
        west += side + 2 * BLOCK_M
    write_features(inbox / "simulated-pipe-shapes.geojson", features)


def write_features(path: Path, features: Sequence[tuple[Mapping[str, object], Floats]]) -> None:
    """A GeoJSON file in `CRS`, from each line's attributes and points."""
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
