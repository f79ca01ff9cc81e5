"""A map as the page's template draws it, and what the page must allow for it."""

import hashlib
from base64 import b64encode
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import NamedTuple
from urllib.parse import urlsplit

# A page loads nothing, and runs no script but the map's.
POLICY = "default-src 'none'; img-src data:{tiles}; style-src 'unsafe-inline'{script}"


class Stroke(NamedTuple):
    """How one class is drawn. `width` is in pixels."""

    colour: str
    width: float
    dash: str = ""


class MapView(NamedTuple):
    """One way of colouring the network. Its classes run from the least to the most pressing."""

    title: str
    names: Sequence[str]
    strokes: Sequence[Stroke]


class MapPath(NamedTuple):
    """Everything of one class in one view. `is_spot` says that its parts are too short to show as lines."""

    view: int
    stroke: Stroke
    data: str
    is_spot: bool


class Pin(NamedTuple):
    """A site's rank or a road's name, at `x` and `y` in the panel's units. It waits for a zoom if crowded."""

    text: str
    x: int
    y: int
    is_crowded: bool
    site: int | None = None


class SiteCard(NamedTuple):
    """What a click on a site shows. `links` are (address, text)."""

    rank: int
    title: str
    facts: Sequence[tuple[str, str]]
    links: Sequence[tuple[str, str]] = ()


@dataclass(frozen=True)
class Panel:
    """One region, `width` by `height` units, of which the network fills the middle `content`.

    Its top left is at `corner` in Web Mercator, whose metres are `mercator_per_unit` to a unit. `outlines`
    has the path of each site by rank, and `scale` the scale bar's share of the width, with its text.
    `pen` is the factor on the strokes' widths until the reader zooms in.
    """

    width: int
    height: int
    content: tuple[int, int]
    corner: tuple[float, float]
    mercator_per_unit: float
    pen: float
    paths: Sequence[MapPath]
    outlines: dict[int, str]
    pins: Sequence[Pin]
    scale: tuple[float, str]


@dataclass(frozen=True)
class NetworkMap:
    """The block of a page. Distant regions, such as overseas roads, each have a panel."""

    views: Sequence[MapView]
    panels: Sequence[Panel]
    cards: Sequence[SiteCard]
    labels: dict[str, str]
    in_miles: bool
    tile_url: str | None
    tile_credit: str

    @property
    def script(self) -> str:
        return (files("wearline.reports") / "templates" / "map.js").read_text(encoding="utf-8")


def content_policy(blocks: Iterable[object]) -> str:
    """The Content-Security-Policy of a page with these blocks."""
    found = next((block for block in blocks if isinstance(block, NetworkMap)), None)
    if found is None:
        return POLICY.format(tiles="", script="")
    digest = b64encode(hashlib.sha256(found.script.encode()).digest()).decode()
    server = urlsplit(found.tile_url or "")
    tiles = f" {server.scheme}://{server.netloc}" if found.tile_url else ""
    return POLICY.format(tiles=tiles, script=f"; script-src 'sha256-{digest}'")
