"""A plan on the ground: its geometry table, its GIS files, and the map on its page.

Each function here does nothing for a workspace without geometry, and only then imports the other modules,
which need shapely, pyproj and pyogrio.
"""

from pathlib import Path
from typing import TYPE_CHECKING

from wearline.messages import Notice
from wearline.reports.blocks import Blocks
from wearline.reports.plan import PublishedPlan, Row
from wearline.settings import Settings
from wearline.storage.geometry import has_geometry
from wearline.storage.store import Store
from wearline.tables.geometry import GEOMETRY

if TYPE_CHECKING:
    from wearline.reports.content.sites import Linker
    from wearline.reports.works import PlannedWorks

GEOPACKAGE, GEOJSON = "map.gpkg", "sections.geojson"
COORDINATES = ("start_latitude", "start_longitude", "end_latitude", "end_longitude")


def write_geometry(store: Store, settings: Settings, draft: Path) -> list[Notice]:
    """Add the geometry table to a draft that has its other tables, and say what cannot be drawn."""
    if not has_geometry(store):
        return []
    from wearline.reports.maps import placing

    return (
        placing.place_pipes(store, draft)
        if settings.asset == "pipe"
        else placing.place_lines(store, settings, draft)
    )


def keep_stretch(folder: Path, start_m: float, end_m: float) -> None:
    """Cut the geometry in a team's folder to its stretch of the lines."""
    if _has_map(folder):
        from wearline.reports.maps.table import read_routes, write_routes

        routes = read_routes(folder)
        write_routes(folder, {line: route.within([start_m], [end_m]) for line, route in routes.items()})


def write_gis_files(plan: PublishedPlan) -> None:
    if _has_map(plan.folder):
        from wearline.reports.maps.gis_files import write_layers

        write_layers(plan, plan.folder / GEOPACKAGE, plan.folder / GEOJSON)


def with_coordinates(plan: PublishedPlan, rows: list[Row]) -> list[Row]:
    """Stretches, each with its `COORDINATES` where they are known."""
    if not _has_map(plan.folder):
        return rows
    from wearline.reports.maps.table import located, read_routes

    return located(rows, read_routes(plan.folder))


def line_map_blocks(plan: PublishedPlan, works: "PlannedWorks", link: "Linker") -> Blocks:
    if _has_map(plan.folder):
        from wearline.reports.maps.lines import line_map

        yield from line_map(plan, works, link)


def pipe_map_blocks(plan: PublishedPlan) -> Blocks:
    if _has_map(plan.folder):
        from wearline.reports.maps.pipes import pipe_map

        yield from pipe_map(plan)


def _has_map(folder: Path) -> bool:
    return (folder / GEOMETRY.file).exists()
