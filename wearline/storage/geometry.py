"""The store's geometry: the routes of its lines, and the shapes of its pipes.

The geometry libraries are imported only once the store is known to hold some.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from wearline.network.names import line_key, match_leading_zeros, road_key
from wearline.storage.catalogue import Kind, StoredFile
from wearline.storage.contents import read_table
from wearline.storage.store import Store

if TYPE_CHECKING:
    from wearline.network.geometry.route import Route
    from wearline.network.geometry.sources import Fixes, Found, ReferenceGeometry

# The newest campaigns of a line whose coordinates are compared: with three, one wrong file is outvoted.
CAMPAIGNS_COMPARED = 3
# Lines whose coordinates are read together: few enough to bound memory, enough to make few reads.
LINES_PER_READ = 100


def has_geometry(store: Store) -> bool:
    return any(entry.has_geometry for entry in store.catalogue.accepted())


def line_routes(store: Store, lines: Sequence[str], step_m: float) -> Iterator[tuple[str, "Found"]]:
    """Each of these lines, with the route found for it."""
    return _routes(store, _reference(store), lines, step_m)


def known_routes(store: Store, step_m: float, names: Sequence[str] | None = None) -> dict[str, "Route"]:
    """The routes on which readings can be placed, of the lines or roads with these `names`.

    Without names, those of every centre line and road with markers, and of the other roads that were read.
    """
    if not has_geometry(store):
        return {}
    reference, roads = _reference(store), store.roads
    if names is None:
        spelt = {road_key(name): name for line in roads.parts for name in (line, roads.road_of(line))}
        names = [spelt.get(road_key(name), name) for name in reference.names]
        names += {roads.road_of(line): None for line in roads.parts if not reference.route(line).route}
    # The campaigns that have both positions and coordinates say best where a line's positions are.
    lines = {name: next(iter(roads.lines_of(name)), name) for name in names}
    lines |= {name: line for name in names if (line := roads.line_named(name))}
    found = dict(_routes(store, reference, sorted(set(lines.values())), step_m))
    return {name: found[line].route for name, line in lines.items() if found[line].route}


def pipe_places(store: Store) -> pd.Series:
    """The shape of each pipe that has one, in longitude and latitude, by id."""
    rows = _rows(store, "geometry", ["id", "wkt"])
    if rows.empty:
        return pd.Series(dtype=object)
    import shapely

    matched = match_leading_zeros(rows["id"].unique(), store.pipes()["id"].tolist())
    rows["id"] = rows["id"].map(matched).fillna(rows["id"]) if matched else rows["id"]
    parts, row = shapely.get_parts(shapely.from_wkt(rows["wkt"].to_numpy(object)), return_index=True)
    pipe, ids = pd.factorize(rows["id"].to_numpy()[row], sort=True)
    order = np.argsort(pipe, kind="stable")
    return pd.Series(shapely.multilinestrings(parts[order], indices=pipe[order]), ids)


def pipe_shapes(store: Store) -> pd.Series:
    """As `pipe_places`, in metres."""
    places = pipe_places(store)
    if places.empty:
        return places
    import shapely

    from wearline.network.geometry.coordinates import WGS84, local_metres, transformed

    metres = local_metres(shapely.get_coordinates(places.to_numpy()))
    shapes = shapely.transform(places.to_numpy(), lambda points: transformed(points, WGS84, metres))
    return pd.Series(shapes, places.index)


def _reference(store: Store) -> "ReferenceGeometry":
    from wearline.network.geometry.sources import PLACE, ReferenceGeometry

    centre_lines = _rows(store, "geometry", ["line", "from_m", "to_m", "wkt"])
    spelling = {key: name for entry in _files(store, "geometry") for key, name in entry.names.items()}
    centre_lines["line"] = centre_lines["line"].map(spelling)
    markers = _rows(store, "markers", ["line", "department", "marker", "offset_m", "position_m", *PLACE])
    return ReferenceGeometry(centre_lines, markers.dropna(subset=PLACE))


def _routes(
    store: Store, reference: "ReferenceGeometry", lines: Sequence[str], step_m: float
) -> Iterator[tuple[str, "Found"]]:
    files = _files_by_line(store)
    for start in range(0, len(lines), LINES_PER_READ):
        keys = {line: line_key(line) for line in lines[start : start + LINES_PER_READ]}
        wanted = {entry.sha256: entry for key in keys.values() for entry in files[key]}
        fixes = {sha256: _fixes(store, entry, set(keys.values()), step_m) for sha256, entry in wanted.items()}
        for line, key in keys.items():
            own = (fixes[entry.sha256].get(key) for entry in files[key])
            yield line, reference.route(line, list(filter(None, own)))


def _files_by_line(store: Store) -> defaultdict[str, list[StoredFile]]:
    """By line key, its newest campaign files with coordinates, and the older ones that go further."""
    surveys = [(survey, entry) for entry in _files(store, "campaign") for survey in entry.surveys]
    files, reached = defaultdict[str, list[StoredFile]](list), defaultdict[str, list](list)
    for survey, entry in sorted(surveys, key=lambda pair: (pair[0].last, pair[1].batch), reverse=True):
        known = files[survey.line]
        is_covered = any(start <= survey.from_m and survey.to_m <= end for start, end in reached[survey.line])
        if all(entry is not other for other in known) and (len(known) < CAMPAIGNS_COMPARED or not is_covered):
            known.append(entry)
            reached[survey.line].append((survey.from_m, survey.to_m))
    return files


def _fixes(store: Store, entry: StoredFile, keys: set[str], step_m: float) -> dict[str, "Fixes"]:
    """One file's fixes by line key. A reading over an extent has them at its ends, or else at its middle."""
    from wearline.network.geometry.sources import PLACE, Fixes

    rows = read_table(store.workspace, entry.current["campaign"], keys)
    start, end = rows["position_m"].to_numpy(), np.fmax(rows["position_m"], rows["end_m"]).to_numpy()
    lines, places = rows["line"].to_numpy(object), rows[PLACE].to_numpy(float)
    positions, reach = (start + end) / 2, (end - start) / 2
    if "end_longitude" in rows:
        ends = rows[["end_longitude", "end_latitude"]].to_numpy(float)
        reach = np.tile((end - start) * np.isnan(places + ends)[:, 0], 2)
        lines, positions, places = np.tile(lines, 2), np.concatenate([start, end]), np.vstack([places, ends])
    known = np.flatnonzero(np.isfinite(places[:, 0]))
    return {
        str(key): Fixes(entry.name, positions[at], places[at], max(float(np.median(reach[at])), step_m))
        for key, among in pd.Series(known).groupby(lines[known]).indices.items()
        for at in [known[among]]
    }


def _files(store: Store, kind: Kind) -> list[StoredFile]:
    return [entry for entry in store.catalogue.accepted(kind) if entry.has_geometry]


def _rows(store: Store, kind: Kind, columns: list[str]) -> pd.DataFrame:
    frames = [read_table(store.workspace, entry.current[kind]) for entry in _files(store, kind)]
    return (pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()).reindex(columns=columns)
