"""From shapes to the panels of a map: SVG paths in Web Mercator, small enough for a mail."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy.cluster.hierarchy import fcluster, linkage

from wearline.arrays import Array, Floats, Ints
from wearline.network.geometry.coordinates import WEB_MERCATOR, WGS84, to_mercator, transformed
from wearline.reports.blocks import Blocks, Heading, Text
from wearline.reports.charts.network_map import MapPath, MapView, NetworkMap, Panel, Pin, SiteCard, Stroke
from wearline.reports.plan import PublishedPlan
from wearline.reports.words import Words

# Within a view, each class is darker and wider than the one before, so that they stay apart without colour.
NO_VALUE = Stroke("#8d959e", 1.5, "3 3")
CONDITION = (NO_VALUE, Stroke("#8fc1e3", 3), Stroke("#d9730d", 5), Stroke("#641200", 7))
YEARS = (
    NO_VALUE,
    Stroke("#dcd27a", 3),
    Stroke("#6cbb6a", 4),
    Stroke("#21858c", 5),
    Stroke("#3b4d8a", 6),
    Stroke("#2b0536", 7),
)
# Sites that can be clicked. With the next limit, it keeps the map of any network to about 3 MB.
MOST_SITES = 1000
MOST_BENDS = 60_000
# A panel is at most this many units wide, and a unit at least a metre: whole numbers are then fine enough.
MOST_UNITS = 200_000
SMALLEST_PANEL_M = 500.0
# Parts of a network further apart than this get a panel each: Corsica stays with France, Guyane does not.
REGION_DEGREES, MOST_PANELS = 6.0, 6
# Width over height. A page shows a wider panel as a strip, and a narrower one takes more than a screen.
PANEL_SHAPES = (1.6, 2.4)
# Without a script, pins are spaced for a panel of this many pixels, that of a phone.
PHONE_PIXELS, PIN_PIXELS, LETTER_PIXELS = 360, 22, 7
# Ranks shown at once, and likewise names. More would hide the network.
MOST_PINS = 20
# Wide strokes merge once the lines are longer than this many times the panel, and are then drawn thinner.
CROWDED_LENGTH, THINNEST = 8.0, 0.3

# A text to pin on a shape, with the rank of its site if it is one.
Label = tuple[str, int | None, shapely.Geometry]


class Layer(NamedTuple):
    """The shapes of a view, in longitude and latitude, with the class of each and the line it is on."""

    view: MapView
    shapes: Array
    classes: Ints
    lines: Ints


def map_blocks(
    plan: PublishedPlan,
    layers: Sequence[Layer],
    sites: Sequence[tuple[SiteCard, shapely.Geometry]],
    names: dict[str, shapely.Geometry],
    remarks: Sequence[str],
) -> Blocks:
    """The map under its heading. `sites` are in order of rank, and `names` label the roads."""
    words, tiles = plan.words, plan.settings.map
    yield Heading(2, words("map.title"), "map")
    layers = [Layer(one.view, *(a[~shapely.is_missing(one.shapes)] for a in one[1:])) for one in layers]
    sites = [(card, shape) for card, shape in sites if shape is not None]
    if len(layers[0].shapes):
        pins: list[Label] = [(str(card.rank), card.rank, shape) for card, shape in sites]
        pins += [(name, None, shape) for name, shape in names.items()]
        panels = [_panel(layers, pins, region, words) for region in _regions(layers[0].shapes)]
        keys = ("zoom_in", "zoom_out", "whole", "close", "title", "site_key")
        yield NetworkMap(
            [layer.view for layer in layers],
            panels,
            [card for card, _ in sites],
            {key: words(f"map.{key}") for key in keys},
            words.in_miles,
            tiles.tile_url,
            tiles.tile_credit,
        )
    yield from (Text(remark, "quiet") for remark in remarks)


def _regions(shapes: Array) -> list[shapely.Geometry]:
    """The area of each group of shapes that lie together, the largest group first."""
    cells, counts = np.unique(np.floor(shapely.bounds(shapes)[:, :2]), axis=0, return_counts=True)
    groups = np.ones(1, dtype=int)
    if len(cells) > 1:
        tree = linkage(cells, "single")
        groups = min(
            fcluster(tree, REGION_DEGREES, "distance"), fcluster(tree, MOST_PANELS, "maxclust"), key=max
        )
    order = np.argsort(-np.bincount(groups, counts))[: groups.max()]
    return [shapely.multipoints(cells[groups == group] + 0.5).buffer(REGION_DEGREES / 2) for group in order]


def _within(region: shapely.Geometry, shapes: Array) -> Ints:
    shapely.prepare(region)
    return np.flatnonzero(shapely.contains_xy(region, *shapely.bounds(shapes)[:, :2].T))


def _panel(
    layers: Sequence[Layer],
    pins: list[Label],
    region: shapely.Geometry,
    words: Words,
) -> Panel:
    bounds = shapely.total_bounds(layers[0].shapes[_within(region, layers[0].shapes)])
    low, high = to_mercator(bounds.reshape(2, 2))
    # The margin leaves room for the pins and the scale bar.
    width, height = content = np.maximum((high - low) * [1.15, 1.25], SMALLEST_PANEL_M)
    width, height = max(width, height * PANEL_SHAPES[0]), max(height, width / PANEL_SHAPES[1])
    unit, corner = max(width / MOST_UNITS, 1.0), (low + high + [-width, height]) / 2

    def flat(shapes: Array) -> Array:
        return shapely.transform(shapes, lambda places: (to_mercator(places) - corner) * [1, -1] / unit)

    paths: list[MapPath] = []
    for index, layer in enumerate(layers):
        at = _within(region, layer.shapes)
        paths += _class_paths(
            index,
            layer._replace(shapes=flat(layer.shapes[at]), classes=layer.classes[at], lines=layer.lines[at]),
            width / unit,
        )
    length = shapely.length(layers[0].shapes[_within(region, layers[0].shapes)]).sum()
    pen = np.clip(np.sqrt(CROWDED_LENGTH * np.hypot(*(bounds[2:] - bounds[:2])) / length), THINNEST, 1)
    shapes = np.array([shape for *_, shape in pins], dtype=object)
    own = [pins[at] for at in _within(region, shapes)]
    shapes = _simplified(flat(shapes[_within(region, shapes)]))
    latitude = transformed((low + high)[None] / 2, WEB_MERCATOR, WGS84)[0, 1]
    return Panel(
        round(width / unit),
        round(height / unit),
        (round(content[0] / unit), round(content[1] / unit)),
        (round(corner[0], 1), round(corner[1], 1)),
        unit,
        round(float(pen), 2),
        paths,
        {rank: _path(shapes[[at]]) for at, (_, rank, _) in enumerate(own) if rank},
        list(_pins(own, shapes, PHONE_PIXELS * unit / width)),
        _scale_bar(width * math.cos(math.radians(latitude)), words),
    )


def _class_paths(view: int, layer: Layer, width: float) -> Iterator[MapPath]:
    """The pressing classes come last, so they show where the lines of a road lie on one another."""
    shapes = _simplified(layer.shapes)
    # A whole line under half a percent of the panel, such as a test section, is drawn as a spot.
    is_spot = (np.bincount(layer.lines, shapely.length(shapes)) < width / 200)[layer.lines]
    for number, stroke in enumerate(layer.view.strokes):
        for spots in (False, True):
            if (chosen := (layer.classes == number) & (is_spot == spots)).any():
                yield MapPath(view, stroke, _path(shapes[chosen]), spots)


def _simplified(shapes: Array) -> Array:
    """Without the bends under a unit, or as many more as must go to keep to `MOST_BENDS`."""
    ends, tolerance = 2 * shapely.get_num_geometries(shapes).sum(), 1.0
    simple = shapely.simplify(shapes, tolerance, preserve_topology=False)
    while shapely.get_num_coordinates(simple).sum() > ends + MOST_BENDS:
        simple = shapely.simplify(simple, tolerance := 3 * tolerance, preserve_topology=False)
    return simple


def _path(shapes: Array) -> str:
    """SVG path data: each part moves to its start, then goes by relative steps."""
    points, part = shapely.get_coordinates(shapely.get_parts(shapes), return_index=True)
    points, is_start = np.rint(points).astype(np.int64), np.diff(part, prepend=-1) != 0
    steps = np.diff(points, axis=0, prepend=0).tolist()
    return "".join(f"{'m' if new else ' '}{x} {y}" for new, (x, y) in zip(is_start, steps, strict=True))


def _pins(pins: list[Label], shapes: Array, pixels: float) -> Iterator[Pin]:
    """A site's pin is at its middle, and a road's name near its end. `pixels` is the size of a unit."""
    shares = [0.5 if rank else 0.9 for _, rank, _ in pins]
    points: Floats = shapely.get_coordinates(shapely.line_interpolate_point(shapes, shares, normalized=True))
    shown, counts = np.empty((0, 3)), [0, 0]
    for (text, rank, _), point in zip(pins, points, strict=True):
        # A rank stands above its place and a name below it.
        x, y = point * pixels + [0, 0 if rank else 1.5 * PIN_PIXELS]
        half = max(PIN_PIXELS, LETTER_PIXELS * len(text)) / 2
        is_crowded = ((abs(shown[:, 0] - x) < shown[:, 2] + half) & (abs(shown[:, 1] - y) < PIN_PIXELS)).any()
        is_crowded |= counts[bool(rank)] >= MOST_PINS
        counts[bool(rank)] += not is_crowded
        shown = shown if is_crowded else np.vstack([shown, [x, y, half]])
        yield Pin(text, round(point[0]), round(point[1]), bool(is_crowded), rank)


def _scale_bar(width_m: float, words: Words) -> tuple[float, str]:
    """The longest round distance within a quarter of the width. The script does the same at each zoom."""
    room = width_m / words.metres_per_unit / 4
    power = 10 ** math.floor(math.log10(room))
    length = max(step * power for step in (1, 2, 5) if step * power <= room)
    return length / room / 4, words.amount(length, words.distance_unit)
