"""Routes and pipes' shapes, to and from a run's geometry table."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from wearline.arrays import Array
from wearline.network.geometry.route import Piece, Route
from wearline.network.geometry.sources import PLACE
from wearline.reports.maps import COORDINATES
from wearline.reports.plan import Row
from wearline.tables.geometry import GEOMETRY

# Six decimals of a degree are 11 cm.
DECIMALS = 6


def write_routes(folder: Path, routes: Mapping[str, Route]) -> None:
    pieces = [(line, *part) for line, route in routes.items() for part in enumerate(route.pieces)]
    if not pieces:
        GEOMETRY.write(folder, [])
        return
    lines, numbers, found = zip(*pieces, strict=True)
    owner = np.repeat(np.arange(len(found)), [len(piece.places) for piece in found])
    columns = {
        "line": pa.array(lines).take(owner).to_pandas(),
        "part": np.array(numbers)[owner],
        "measure_m": np.concatenate([piece.positions_m for piece in found]),
        "placed_by": pa.array([piece.placed_by for piece in found]).take(owner).to_pandas(),
    }
    GEOMETRY.write(folder, columns | dict(zip(PLACE, np.vstack([p.places for p in found]).T, strict=True)))


def read_routes(folder: Path) -> defaultdict[str, Route]:
    """Each line's route; an empty one for a line that is not drawn."""
    rows, pieces = GEOMETRY.read(folder), defaultdict(list)
    positions, places = rows["measure_m"].to_numpy(), rows[PLACE].to_numpy()
    for (line, _), at in rows.groupby(["line", "part"]).indices.items():
        pieces[line].append(Piece(positions[at], places[at], rows["placed_by"].iloc[at[0]]))
    return defaultdict(Route, {line: Route.of(found) for line, found in pieces.items()})


def write_pipes(folder: Path, pipes: pd.DataFrame, shapes: Array) -> None:
    """`pipes` has the line and id of each shape."""
    parts, pipe = shapely.get_parts(shapes, return_index=True)
    places, part = shapely.get_coordinates(parts, return_index=True)
    numbers = np.arange(len(parts)) - np.searchsorted(pipe, pipe)
    rows = pipes[["line", "id"]].iloc[pipe[part]]
    GEOMETRY.write(folder, rows.assign(part=numbers[part], **dict(zip(PLACE, places.T, strict=True))))


def read_pipes(folder: Path, ids: pd.Series) -> Array:
    """The shape of each of these pipes; None for one that is not drawn."""
    rows, found = GEOMETRY.read(folder), np.full(len(ids), None, dtype=object)
    if len(rows):
        pipe = pd.Index(ids).get_indexer(rows["id"])
        is_new = np.concatenate([[True], (np.diff(pipe) != 0) | (np.diff(rows["part"]) != 0)])
        parts = shapely.linestrings(rows[PLACE].to_numpy(), indices=np.cumsum(is_new) - 1)
        order = np.argsort(pipe[is_new], kind="stable")
        shapely.multilinestrings(parts[order], indices=pipe[is_new][order], out=found)
    return found


def stretch_shapes(stretches: pd.DataFrame, routes: Mapping[str, Route]) -> Array:
    """The shape of each row of line, from_m and to_m; None for one that is not drawn."""
    found, ends = np.full(len(stretches), None, dtype=object), stretches[["from_m", "to_m"]].to_numpy(float)
    for line, at in stretches.groupby("line").indices.items():
        found[at] = routes[line].shapes(*ends[at].T)
    return found


def located(rows: list[Row], routes: Mapping[str, Route]) -> list[Row]:
    """Rows of line, from_m and to_m, with the `COORDINATES` added. An end that lies in a gap has none."""
    stretches = pd.DataFrame(rows, columns=["line", "from_m", "to_m"])
    found, ends = np.full((len(rows), 4), np.nan), stretches[["from_m", "to_m"]].to_numpy(float)
    for line, at in stretches.groupby("line").indices.items():
        found[at] = routes[line].at(ends[at].ravel())[:, ::-1].reshape(-1, 4)
    values = np.where(np.isnan(found), np.array(None), found.round(DECIMALS)).tolist()
    return [row | dict(zip(COORDINATES, own, strict=True)) for row, own in zip(rows, values, strict=True)]
