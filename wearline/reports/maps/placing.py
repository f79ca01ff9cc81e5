"""Finding in the store the geometry of what a run has planned, and saying what has none."""

from pathlib import Path

import numpy as np
import pandas as pd

from wearline.messages import Message, Notice
from wearline.network.geometry.faults import swapped_among
from wearline.network.geometry.route import Route
from wearline.network.geometry.sources import Found
from wearline.reports.maps.table import write_pipes, write_routes
from wearline.settings import Settings
from wearline.storage.geometry import line_routes, pipe_places
from wearline.storage.store import Store
from wearline.tables.pipes import PIPES
from wearline.tables.plan import SECTIONS

# More lines than this without any geometry get one notice together. The page's map lists them all.
MOST_NAMED = 10
# A line measured along its drawing is drawn only if this share of it falls on the drawing.
FITS_DRAWING = 0.9


def place_lines(store: Store, settings: Settings, draft: Path) -> list[Notice]:
    sections = SECTIONS.read(draft, columns=["line", "from_m", "to_m"])
    extents = sections.groupby("line").agg({"from_m": "min", "to_m": "max"})
    found = {
        line: _planned_part(one, *extents.loc[line])
        for line, one in line_routes(store, list(extents.index), settings.line.step_m)
    }
    found |= _swapped_lines(found)
    # A line with no geometry of its own shares its road's positions, and so the course of its other lines.
    by_road = {store.roads.road_of(line): one.route for line, one in reversed(found.items()) if one.route}
    for line in (line for line, one in found.items() if not (one.route or one.remark)):
        found[line] = _planned_part(
            Found(by_road.get(store.roads.road_of(line), Route())), *extents.loc[line]
        )
    write_routes(draft, {line: one.route for line, one in found.items()})
    notices = [Notice.of(one.remark, line) for line, one in found.items() if one.remark]
    unknown = [line for line, one in found.items() if not (one.route or one.remark)]
    if len(unknown) > MOST_NAMED:
        return [*notices, Notice.of(Message("not_drawn.many", count=len(unknown)))]
    return notices + [Notice.of(Message("not_drawn.no_geometry"), line) for line in unknown]


def place_pipes(store: Store, draft: Path) -> list[Notice]:
    pipes = PIPES.read(draft, columns=["line", "id"])
    shapes = pipe_places(store).reindex(pipes["id"])
    is_drawn = shapes.notna().to_numpy()
    write_pipes(draft, pipes[is_drawn], shapes.to_numpy()[is_drawn])
    return [] if is_drawn.all() else [Notice.of(Message("not_drawn.pipes", count=int((~is_drawn).sum())))]


def _planned_part(found: Found, start_m: float, end_m: float) -> Found:
    """The route over the planned extent only: a run needs no more of a national file than that."""
    route = found.route.within([start_m], [end_m])
    if any(piece.placed_by == "drawn_length" for piece in found.route.pieces):
        if np.diff(route.extents).sum() < FITS_DRAWING * (end_m - start_m):
            return Found(Route(), Message("not_drawn.beyond_drawing", km=found.route.extents.max() / 1000))
        return Found(route, found.remark or Message("map_remark.drawn_length"))
    if found.route and not route:
        return Found(route, Message("not_drawn.other_positions"))
    return Found(route, found.remark)


def _swapped_lines(found: dict[str, Found]) -> dict[str, Found]:
    """Lines that would be among the others if swapped, which a file with one line cannot show by itself."""
    places = pd.Series({line: one.route.pieces[0].places[0] for line, one in found.items() if one.route})
    swapped = places.index[swapped_among(np.array(list(places)).reshape(-1, 2))]
    return {line: Found(Route(), Message("not_drawn.swapped_among_lines")) for line in swapped}
