"""The plan's tables as GIS layers in WGS 84: a GeoPackage, and its main layer again as GeoJSON."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from wearline.arrays import Array
from wearline.network.geometry.coordinates import WGS84
from wearline.reports.maps.table import DECIMALS, read_pipes, read_routes, stretch_shapes
from wearline.reports.plan import PublishedPlan
from wearline.tables.pipes import PIPES
from wearline.tables.plan import SECTIONS
from wearline.tables.programme import PROGRAMME, SITES

# The version that every QGIS and ArcGIS of the last years opens without a warning.
GEOPACKAGE_OPTIONS = {"dataset_options": {"VERSION": "1.2"}}
GEOJSON_OPTIONS = {"layer_options": {"RFC7946": "YES", "COORDINATE_PRECISION": str(DECIMALS)}}


def write_layers(plan: PublishedPlan, geopackage: Path, geojson: Path) -> None:
    """Write the rows that can be drawn, with all their columns. Nothing is written if there is none."""
    layers = _pipe_layers(plan.folder) if plan.is_pipes else _line_layers(plan.folder)
    main, features = next(iter(layers.items()))
    for path in (geopackage, geojson):
        path.unlink(missing_ok=True)
    if features.num_rows:
        for name, table in layers.items():
            _write(table, geopackage, name, "GPKG", GEOPACKAGE_OPTIONS)
        _write(features, geojson, main, "GeoJSON", GEOJSON_OPTIONS)


def _line_layers(folder: Path) -> dict[str, pa.Table]:
    routes, sections = read_routes(folder), pq.read_table(folder / SECTIONS.file)
    sites = pq.read_table(folder / SITES.file) if (folder / SITES.file).exists() else SITES.arrow([])
    works = PROGRAMME.read(folder, columns=["line", "site"])
    # A site is drawn once, from end to end, along the first of its lines that has a route.
    drawn = works[works["line"].isin(list(routes))].drop_duplicates("site").set_index("site")["line"]
    places = sites.select(["rank", "from_m", "to_m"]).to_pandas()
    return {
        "sections": _features(
            sections, stretch_shapes(sections.select(["line", "from_m", "to_m"]).to_pandas(), routes)
        ),
        "sites": _features(sites, stretch_shapes(places.assign(line=places["rank"].map(drawn)), routes)),
    }


def _pipe_layers(folder: Path) -> dict[str, pa.Table]:
    pipes = pq.read_table(folder / PIPES.file)
    return {"pipes": _features(pipes, read_pipes(folder, pipes["id"].to_pandas()))}


def _features(table: pa.Table, shapes: Array) -> pa.Table:
    geometry = pa.array(shapely.to_wkb(shapes), pa.binary())
    return table.append_column("geometry", geometry).filter(np.logical_not(shapely.is_missing(shapes)))


def _write(
    features: pa.Table, path: Path, layer: str, driver: str, options: dict[str, dict[str, str]]
) -> None:
    try:
        pyogrio.write_arrow(
            features, path, layer, driver, "geometry", geometry_type="MultiLineString", crs=WGS84, **options
        )
    except (DataSourceError, DataLayerError) as error:
        # A full disk or a lost share, which callers retry as they do for any other file.
        raise OSError(f"{path}: {error}") from error
