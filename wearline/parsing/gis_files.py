"""Opening a GeoPackage, a GeoJSON file or a zipped shapefile, told by its bytes.

GDAL reads dozens of formats, some of which point to other files or servers. It is only ever given a copy of
one of these three, and is imported only then.
"""

import io
import json
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

import pyarrow as pa

from wearline.arrays import Array
from wearline.errors import InputError
from wearline.messages import Message
from wearline.parsing.decoding import decode_named
from wearline.parsing.size_limits import MAX_EXPANDED_BYTES, check_limit, check_shape
from wearline.settings.inputs import Files

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
GEOJSON_COPY = "features.geojson"
# The first bytes of a .shp or a .shx file, and those of a GeoPackage, which is an SQLite database.
SHAPE_CODE, SQLITE = b"\x00\x00\x27\x0a", b"SQLite format 3\x00"


@dataclass(frozen=True)
class GisLayer:
    """A layer's attributes, and a shapely geometry or None for each row. `crs` is None if it names none."""

    name: str
    attributes: pa.Table
    shapes: Array
    crs: str | None


def gis_format(data: bytes) -> str | None:
    """The name of the file's format, if it is one of the three."""
    if data.startswith(SHAPE_CODE):
        raise InputError(Message("gis.bare_shapefile"))
    if data.startswith(SQLITE):
        return "GeoPackage"
    if data.startswith(b"PK\x03\x04"):
        return "shapefile" if re.search(rb"(?i)\.shp", data[-65_536:]) and _shapefiles(data) else None
    top = data[:4000].replace(b"\0", b"")
    is_geojson = re.match(rb"[^\w{]*\{", top) and re.search(rb'"(features|FeatureCollection|Feature)"', top)
    return "GeoJSON" if is_geojson else None


def open_layers(data: bytes, form: str, files: Files) -> list[GisLayer]:
    """The layers that have features and geometry: those that `files.sheets` names, or else all."""
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    with TemporaryDirectory() as folder, warnings.catch_warnings():
        # Only the description of a layer loses its measures, and GDAL's remarks on style concern no user.
        warnings.filterwarnings("ignore", "Measured")
        warnings.filterwarnings("ignore", category=RuntimeWarning, module="pyogrio")
        try:
            found = [
                (source, name, str(label or name))
                for source, label in _copies(data, form, files, Path(folder))
                for name, shape_type in ([(None, True)] if form == "GeoJSON" else pyogrio.list_layers(source))
                if shape_type
            ]
            wanted = {name.casefold() for name in files.sheets}
            chosen = [one for one in found if one[2].casefold() in wanted] or found
            layers = [_layer(*one, files.encoding if form == "shapefile" else None) for one in chosen]
            if form == "GeoJSON":
                _refuse_skipped_features(Path(folder, GEOJSON_COPY).read_bytes(), len(layers[0].shapes))
        except InputError:
            raise
        except (
            DataSourceError,
            DataLayerError,
            ValueError,
            OSError,
            zipfile.BadZipFile,
            zlib.error,
        ) as error:
            cause = re.sub(rf"\w*:?{re.escape(folder)}\S*|; It might help.*", "", str(error), flags=re.DOTALL)
            raise InputError(Message("gis.damaged", format=form, cause=cause.strip(" '"))) from None
    if not (layers := [layer for layer in layers if len(layer.shapes)]):
        raise InputError(Message("gis.no_features"))
    return layers


def _shapefiles(data: bytes) -> list[PurePosixPath]:
    try:
        names = map(PurePosixPath, zipfile.ZipFile(io.BytesIO(data)).namelist())
    except zipfile.BadZipFile:
        return []
    # macOS adds a hidden twin of every file to its archives.
    return [name for name in names if name.suffix.lower() == ".shp" and not name.name.startswith(".")]


def _copies(data: bytes, form: str, files: Files, folder: Path) -> Iterator[tuple[str, str | None]]:
    """Write the file for GDAL, and yield each source's address, with its layer's name if GDAL cannot tell."""
    if form == "GeoPackage":
        (folder / "copy.gpkg").write_bytes(data)
        yield str(folder / "copy.gpkg"), None
    elif form == "GeoJSON":
        text, _ = decode_named(data, files.encoding)
        if "\\u00" in text or re.search('(?i)"(link|url)', text):
            json.loads(text, object_hook=_refuse_linked_system)
        (folder / GEOJSON_COPY).write_text(text, encoding="utf-8")
        yield f"GeoJSON:{folder / GEOJSON_COPY}", "features"
    else:
        archive = zipfile.ZipFile(io.BytesIO(data))
        check_limit(
            "bytes once expanded", sum(one.file_size for one in archive.infolist()), MAX_EXPANDED_BYTES
        )
        members = {name.lower(): name for name in archive.namelist()}
        for number, path in enumerate(_shapefiles(data)):
            for suffix in SHAPEFILE_PARTS:
                if member := members.get(str(path.with_suffix(suffix)).lower()):
                    (folder / f"{number}{suffix}").write_bytes(archive.read(member))
                elif suffix in (".shx", ".dbf"):
                    raise InputError(Message("gis.part_missing", name=path.with_suffix(suffix).name))
            yield str(folder / f"{number}.shp"), path.stem


def _refuse_linked_system(members: dict[str, Any]) -> None:
    """An old GeoJSON file may give the web address of its coordinate system, which GDAL would fetch."""
    names = {name.lower(): value for name, value in members.items()}
    if "properties" in names and str(names.get("type")).lower().startswith(("link", "url")):
        raise InputError(Message("gis.linked_system"))


def _refuse_skipped_features(text: bytes, read: int) -> None:
    """GDAL passes over a feature whose type is missing or misspelt, and says nothing."""
    if text.count(b'"geometry"') <= read:
        return
    features = json.loads(text, strict=False).get("features", ())
    for number, feature in enumerate(features if len(features) > read else (), start=1):
        if not isinstance(feature, dict) or feature.get("type") != "Feature":
            raise InputError(Message("gis.feature_skipped", number=number))


def _layer(source: str, name: str | None, label: str, encoding: str | None) -> GisLayer:
    import pyogrio
    import shapely

    about, table = pyogrio.read_arrow(source, layer=name, encoding=encoding, return_fids=True)
    # A GeoPackage may hold the pipes' identifiers as its key, which is otherwise a mere row number.
    if about["fid_column"].lower() in ("fid", "ogc_fid") or about["fid_column"] in about["fields"]:
        table = table.remove_column(0)
    check_shape(table.num_rows, table.num_columns)
    table.validate(full=True)
    column = about["geometry_name"] or "wkb_geometry"
    try:
        shapes = shapely.from_wkb(table[column].to_numpy(), on_invalid="ignore")
    except NotImplementedError:  # Arcs, which GDAL's other way of reading turns into short strokes.
        shapes = shapely.from_wkb(pyogrio.raw.read(source, layer=name, columns=[])[2], on_invalid="ignore")
    crs = about["crs"] if about["crs"] and "undefined" not in about["crs"][:40].lower() else None
    return GisLayer(label, table.drop_columns(column), shapes, crs)
