"""The map of a network of lines: each point's condition and year of works, and this season's sites."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
import shapely

from wearline.arrays import Ints
from wearline.network.geometry.route import Route
from wearline.reports.blocks import Blocks, Cell
from wearline.reports.charts.network_map import MapView, SiteCard
from wearline.reports.content.sites import Linker
from wearline.reports.maps.drawing import CONDITION, MOST_SITES, YEARS, Layer, map_blocks
from wearline.reports.maps.table import located, read_routes, stretch_shapes
from wearline.reports.plan import PublishedPlan, Row
from wearline.reports.words import Words
from wearline.reports.works import PlannedWorks, sites_of
from wearline.tables.network import LINES
from wearline.tables.plan import POINTS

# Strokes in one view, of about 20 bytes each. Beyond it, neighbouring points are drawn together.
MOST_STROKES = 50_000
# A point is near its limit if the next campaign is more likely than not to read it past.
LIKELY = 0.5
# A line is listed as drawn in part if more than this is missing, and more than two points.
NOTICED_GAP_M = 250.0
MOST_ROAD_NAMES = 300


def line_map(plan: PublishedPlan, works: PlannedWorks, link: Linker) -> Blocks:
    words, routes, step_m = plan.words, read_routes(plan.folder), plan.settings.line.step_m
    points, lines = _points(plan, works)
    conditions = [words(f"map.{name}") for name in ("not_read", "sound", "near_limit", "past_limit")]
    views = {
        "condition": MapView(words("map.condition"), conditions, CONDITION),
        "year": MapView(words("map.year"), works.season_names(words)[::-1], YEARS),
    }
    layers, widest_m = [], step_m
    for column, view in views.items():
        runs, width_m = _runs(points, column, step_m)
        shapes = stretch_shapes(runs.assign(line=lines[runs["line"]]), routes)
        layers.append(Layer(view, shapes, runs["class"].to_numpy(), runs["line"].to_numpy()))
        widest_m = max(widest_m, width_m)
    ranks = sorted({row["site"] for row in works.this_season if row.get("site")})
    remarks = [words("map.coarse", length=words.length(widest_m))] * (widest_m > step_m)
    remarks += [words("map.first_sites", count=MOST_SITES)] * (len(ranks) > MOST_SITES)
    roads = {row["line"]: row["road"] for row in plan.rows(LINES)}
    remarks += [words("map.shared_course")] * (len(set(roads.values())) < len(roads))
    pieces = (piece for route in routes.values() for piece in route.pieces)
    remarks += [words("map.sketched")] * any(piece.placed_by == "markers" for piece in pieces)
    remarks += _not_drawn(works, routes, max(NOTICED_GAP_M, 2 * step_m), words)
    shown = set(ranks[:MOST_SITES])
    sites = located(sites_of([row for row in works.this_season if row.get("site") in shown], words), routes)
    shapes = stretch_shapes(pd.DataFrame(sites, columns=["line", "from_m", "to_m"]), routes)
    cards = [_card(site, words, link) for site in sites]
    yield from map_blocks(plan, layers, list(zip(cards, shapes, strict=True)), _names(roads, routes), remarks)


def _points(plan: PublishedPlan, works: PlannedWorks) -> tuple[pd.DataFrame, pd.Index]:
    """Each point's line (a number), position, and class in both views; and the lines' names."""
    rows = POINTS.read(plan.folder, columns=["line", "position_m", "last_value", "failed", "p_limit_next"])
    states = [rows["failed"].eq(True), rows["p_limit_next"] > LIKELY, rows["last_value"].notna()]
    codes, lines = pd.factorize(rows["line"], sort=True)
    conditions = pd.Series(np.select(states, [3, 2, 1], 0), name="condition")
    points = conditions.groupby([pd.Series(codes, name="line"), rows["position_m"]]).max().reset_index()
    years, positions = np.zeros(len(points), dtype=np.int64), points["position_m"].to_numpy()
    for code, at in points.groupby("line").indices.items():
        years[at] = _year_classes(works, works.sections_of[lines[code]], positions[at])
    return points.assign(year=years), lines


def _year_classes(works: PlannedWorks, sections: list[Row], positions_m: np.ndarray) -> Ints:
    latest = len(YEARS) - 2
    waits = (works.wait(row) for row in sections)
    classes = np.array([0, *(0 if wait is None else 1 + latest - min(wait, latest) for wait in waits)])
    return classes[np.searchsorted([row["from_m"] for row in sections], positions_m + 1e-6)]


def _runs(points: pd.DataFrame, column: str, step_m: float) -> tuple[pd.DataFrame, float]:
    """The stretches of one class, and the length that had to be given the class of its worst quarter."""
    cells = points.assign(
        cell=np.floor(points["position_m"] / step_m + 1e-6), end_m=points["position_m"] + step_m
    )
    cells, width_m = cells.rename(columns={"position_m": "from_m", "end_m": "to_m", column: "class"}), step_m
    fine, size = cells, 1
    while True:
        is_new = cells[["line", "class"]].diff().ne(0).any(axis=1) | (cells["cell"].diff() > 1)
        if is_new.sum() <= MOST_STROKES or len(cells) == cells["line"].nunique() or size > len(points):
            break
        size = 2 * size
        grouped = fine.groupby(["line", fine["cell"] // size])
        worst = grouped["class"].quantile(0.75, interpolation="higher").astype(int)
        cells = grouped.agg({"from_m": "min", "to_m": "max"}).join(worst).reset_index()
        width_m = size * step_m
    ends = {"line": "first", "from_m": "min", "to_m": "max", "class": "first"}
    return cells.groupby(is_new.cumsum()).agg(ends).reset_index(drop=True), width_m


def _card(site: Row, words: Words, link: Linker) -> SiteCard:
    facts: list[tuple[str, str]] = [
        (words("where"), words.stretch(site)),
        (words("lines_title"), site["lines"] * (site["lines"] != site["road"])),
        (words("length"), words.length(site["length_m"])),
        (words("planned_for"), words.day(site["when"])),
        (words("why"), site["why"]),
        (words("treatment"), site.get("treatment") or ""),
        (words("cost"), words.money(site["cost"])),
    ]
    for end in ("start", "end"):
        # With a decimal point in both languages, as a phone's map expects it when it is pasted.
        if site[f"{end}_latitude"] is not None:
            place = f"{site[f'{end}_latitude']:.5f}, {site[f'{end}_longitude']:.5f}"
            facts.append((words(f"map.{end}"), place))
    target = link(site["line"])
    links = (
        [(target.link, words("line_title", line=site["line"]))]
        if isinstance(target, Cell) and target.link
        else []
    )
    return SiteCard(
        site["rank"],
        words("map.site", rank=site["rank"], name=site["road"]),
        [f for f in facts if f[1]],
        links,
    )


def _names(roads: dict[str, str], routes: Mapping[str, Route]) -> dict[str, shapely.Geometry]:
    """The longest roads, each with the longest piece of one of its lines."""
    pieces = [(roads.get(line, line), piece) for line, route in routes.items() for piece in route.pieces]
    names: dict[str, shapely.Geometry] = {}
    for name, piece in sorted(pieces, key=lambda pair: -np.ptp(pair[1].positions_m)):
        if name not in names and len(names) < MOST_ROAD_NAMES:
            names[name] = shapely.linestrings(piece.places)
    return names


def _not_drawn(
    works: PlannedWorks, routes: Mapping[str, Route], noticed_m: float, words: Words
) -> Iterator[str]:
    absent, partial = [], []
    for line, sections in sorted(works.sections_of.items()):
        starts, ends = ([row[end] for row in sections] for end in ("from_m", "to_m"))
        missing_m = sum(ends) - sum(starts) - routes[line].covered_m(starts, ends).sum()
        if sections and not routes[line]:
            absent.append(line)
        elif missing_m > noticed_m:
            partial.append(f"{line} ({words.length(missing_m)})")
    if absent:
        yield words("map.absent", count=len(absent), lines=absent)
    if partial:
        yield words("map.partial", lines=partial)
