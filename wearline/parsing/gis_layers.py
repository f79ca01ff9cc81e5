"""A GIS layer as tables for the reader: its attributes, and for a layer of lines its geometry.

What the shapes say and the attributes lack is added as columns: a point's coordinates, the measures at a
line's ends, a pipe's length. The attributes are then read like those of any other file.
"""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from wearline.arrays import Array, Bools, Floats
from wearline.errors import InputError
from wearline.messages import Message
from wearline.network.geometry import coordinates
from wearline.network.names import plain
from wearline.parsing import cells as text
from wearline.parsing.blocks import Block
from wearline.parsing.campaigns import has_readings
from wearline.parsing.captions import Caption
from wearline.parsing.formats import as_cells
from wearline.parsing.gis_files import GisLayer
from wearline.parsing.headers import parse_header
from wearline.parsing.kinds import WORKS_WORDS, UnknownKind, kind_of
from wearline.parsing.layout import SheetColumn, SheetTable
from wearline.parsing.locations import has_places
from wearline.parsing.numbers import to_floats
from wearline.parsing.roles import Roles
from wearline.parsing.shapes import LayerShapes
from wearline.parsing.size_limits import MAX_POSITION_M
from wearline.settings import Settings
from wearline.storage.catalogue import Kind

# What a GIS calls a feature's name, if no attribute has one of the usual headers of a line.
NAMES = ["name", "nom", "ref", "numero", "libelle", "label", "id"]
# What linear referencing tools call the positions of a feature's ends.
FROM_MEASURES = ["frommeasure", "frommeas", "fmeas", "startmeasure", "beginmeasure", "measurefrom", "mfrom"]
TO_MEASURES = ["tomeasure", "tomeas", "tmeas", "endmeasure", "measureto", "mto"]
# What a GIS adds to every layer by itself.
BOOKKEEPING = r"o?(gc)?fid|gid|objectid\d*|globalid|id|shape(st)?(len|leng|length|area)"
LINE_TYPES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING)
POINT_TYPES = (shapely.GeometryType.POINT, shapely.GeometryType.MULTIPOINT)
COORDINATE_ROLES = ("longitude", "latitude", "x", "y")


class LayerTables:
    """`kind` is that of the layer's attributes, None if they only name its lines. `shapes` is None if the
    layer gives no centre lines or pipes. `table` numbers the features from 1.
    """

    def __init__(self, layer: GisLayer, file: str, settings: Settings) -> None:
        self.name, self._settings = layer.name, settings
        self.table = _table(layer)
        self.shapes: LayerShapes | None = None
        types = shapely.get_type_id(layer.shapes)
        are_lines, are_points = np.isin(types, LINE_TYPES), np.isin(types, POINT_TYPES)
        if not (are_lines | are_points).any():
            raise UnknownKind(Message("gis.no_lines"))
        crs = _system(layer, settings)
        self.system = coordinates.crs_name(crs) or ""
        if are_lines.sum() < are_points.sum():
            points = shapely.get_geometry(_only(layer.shapes, are_points), 0)
            self._add_places(shapely.bounds(points)[:, :2], crs)
            self.kind: Kind | None = kind_of(self._roles, f"{file} {layer.name}", False)
            return
        self.shapes = LayerShapes(_only(layer.shapes, are_lines), crs)
        self.kind = self._pipe_kind() if settings.asset == "pipe" else self._line_kind(f"{file} {layer.name}")
        if self.kind == "campaign" and not has_places(self._roles):
            self._add_places(self.shapes.ends(0), coordinates.WGS84)
            self._add_places(self.shapes.ends(-1), coordinates.WGS84, " end")
        if self.kind == "works" or (self.kind == "campaign" and not has_places(self._roles, "_end")):
            self.shapes = None

    @property
    def _roles(self) -> Roles:
        return Roles(self.table, self._settings)

    def _pipe_kind(self) -> Kind | None:
        assert self.shapes is not None
        if not self._roles.find("laid"):
            return None
        length = self._roles.find("length")
        if length is None or (not self._roles.set_for("length") and _is_drawn(length, self.shapes.lengths_m)):
            self._add("length (m)", self.shapes.lengths_m.round(2), "drawn_length")
        return "pipes"

    def _line_kind(self, name: str) -> Kind | None:
        if not (self._roles.find("line") or self._settings.files.line):
            self._recognise(NAMES, "line")
        if not has_places(self._roles):
            self._recognise(FROM_MEASURES, "from")
            self._recognise(TO_MEASURES, "to")
        self._add_measures()
        roles, indicators = self._roles, self._settings.indicators
        # A reading without a date, such as the last roughness, is only an attribute.
        if any(map(roles.dated, indicators)) or (has_readings(roles) and roles.find("date")):
            return "campaign"
        # Centre lines often carry the date of their last update, which must not make them a works log.
        if re.search(WORKS_WORDS, plain(name)) and (
            self._roles.find("works_date") or self._roles.find("date")
        ):
            return "works"
        if not (
            roles.find("traffic")
            or any(not re.fullmatch(BOOKKEEPING, c.header.key) for c in roles.unrecognised if c.sample)
        ):
            return None
        if has_places(roles, "_end"):
            return "register"
        # Without positions, attributes can be placed only if each feature is a whole line.
        names = roles.find("line")
        return "register" if names and len(pc.unique(names.cells)) == len(names.cells) else None

    @property
    def attribute_table(self) -> SheetTable:
        """The table, in which a register that has no positions covers the whole of each line."""
        if self.kind != "register" or has_places(self._roles, "_end"):
            return self.table
        ends = (("from (m)", 0.0), ("to (m)", float(MAX_POSITION_M)))
        added = [_column(header, np.full(len(self.table.rows), end), "whole_line") for header, end in ends]
        return replace(self.table, columns=[*self.table.columns, *added])

    def _recognise(self, keys: list[str], word: str) -> None:
        """Read the first column that has one of these headers as if it were headed `word`."""
        columns = {column.header.key: column for column in self.table.columns if column.sample}
        if found := next((columns[key] for key in keys if key in columns), None):
            named = replace(found, header=replace(found.header, words=(word,)))
            self.table = replace(self.table, columns=[named if c is found else c for c in self.table.columns])

    def _add_measures(self) -> None:
        assert self.shapes is not None
        if not has_places(self._roles) and np.isfinite(ends := self.shapes.measured_ends()).any():
            self._add("from (m)", ends[:, 0], "measures")
            self._add("to (m)", ends[:, 1], "measures")

    def _add_places(self, points: Floats, crs: str, end: str = "") -> None:
        """The shapes' own coordinates take the place of any among the attributes."""
        is_in_degrees = coordinates.is_in_degrees(crs)
        places = (
            coordinates.transformed(points, crs, coordinates.WGS84)
            if is_in_degrees
            else coordinates.to_places(points, crs)
        )
        if not is_in_degrees and np.isnan(places).all():
            raise InputError(Message("gis.outside_system", system=self.system))
        roles = [role + end.replace(" ", "_") for role in COORDINATE_ROLES]
        kept = [c for c in self.table.columns if all(c.header.rank(role) is None for role in roles)]
        self.table = replace(self.table, columns=kept)
        for axis, values in zip(("longitude", "latitude"), places.T, strict=True):
            self._add(axis + end, values.round(8), "geometry")

    def _add(self, header: str, values: Floats, origin: str) -> None:
        self.table = replace(self.table, columns=[*self.table.columns, _column(header, values, origin)])


def _column(header: str, values: Floats, origin: str) -> SheetColumn:
    cells = as_cells(pa.array(values, from_pandas=True))
    return SheetColumn(parse_header(header), cells, Message(f"gis.origin.{origin}"))


def _table(layer: GisLayer) -> SheetTable:
    count = len(layer.shapes)
    columns = [
        SheetColumn(parse_header(name), text.tidy(as_cells(values.combine_chunks())))
        for name, values in zip(layer.attributes.column_names, layer.attributes.columns, strict=True)
    ]
    nothing = np.zeros(count, dtype=np.int64)
    return SheetTable(
        range(0), columns, np.arange(count) + 1, nothing > 0, nothing, [Block(Caption())], {}, Caption()
    )


def _is_drawn(length: SheetColumn, drawn_m: Floats) -> bool:
    """Whether it is a GIS's own measure of the drawing, which is in the unit of some coordinate system."""
    ratios = to_floats(length.cells) / np.where(drawn_m > 0, drawn_m, np.nan)
    if not length.header.key.startswith("shape") or np.isnan(ratios).all():
        return False
    low, high = np.nanquantile(ratios, [0.1, 0.9])
    # A length in degrees is tiny, and its ratio depends on the pipe's direction.
    return bool(high < 1.02 * low or high < 1e-3)


def _only(shapes: Array, kept: Bools) -> Array:
    return np.where(kept, shapes, np.array(None))


def _system(layer: GisLayer, settings: Settings) -> str:
    """The layer's own system, else the setting's. GeoJSON claims degrees by default, even for metres."""
    crs = layer.crs if layer.crs and coordinates.crs_name(layer.crs) else None
    if crs and coordinates.is_in_degrees(crs) and np.nanmedian(np.abs(shapely.bounds(layer.shapes))) > 360:
        crs = None
    if not (crs := crs or settings.files.crs):
        raise InputError(Message("gis.open_system", what=layer.name))
    return crs
