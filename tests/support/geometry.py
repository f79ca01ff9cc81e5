"""A winding road of known course, and the files that an agency might have of it."""

import io
import tempfile
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
import pyproj
import shapely

from wearline.simulation.geometry import CRS, ORIGIN, winding_road
from wearline.storage.geometry import line_routes

TO_DEGREES = pyproj.Transformer.from_crs(CRS, "EPSG:4326", always_xy=True)
TO_METRES = pyproj.Transformer.from_crs("EPSG:4326", CRS, always_xy=True)


class TrueRoad:
    """Its positions start at `start_m`. Coordinates are Lambert-93 metres unless said otherwise."""

    def __init__(self, name="RN4", length_m=6000, start_m=0, seed=0, shift=(0, 0), heading=0.1):
        course = winding_road(length_m, seed, ORIGIN + shift, heading)
        self.name, self.points, self.positions = name, course[:, :2], course[:, 2] + start_m

    def xy(self, positions):
        return np.column_stack([np.interp(positions, self.positions, axis) for axis in self.points.T])

    def places(self, positions):
        return np.column_stack(TO_DEGREES.transform(*self.xy(positions).T))

    def shape(self, start=-np.inf, end=np.inf, measure_unit=None):
        at = (self.positions >= start) & (self.positions <= end)
        if measure_unit is None:
            return shapely.linestrings(self.points[at])
        with_z = shapely.linestrings(np.column_stack([self.points[at], self.positions[at] / measure_unit]))
        return shapely.from_wkt(with_z.wkt.replace(" Z ", " M "))

    def campaign(self, day="2020-09-14", step=100, seed=0):
        """A frame with every column that a campaign may have, for a test to choose from."""
        positions = np.arange(self.positions[0], self.positions[-1], step)
        (x, y), (longitude, latitude) = self.xy(positions).T, self.places(positions).T
        values = np.random.default_rng(seed).uniform(100, 400, len(positions)).round(1)
        columns = {"line": self.name, "position_m": positions, "date": day, "rl": values}
        return pd.DataFrame(columns | {"latitude": latitude, "longitude": longitude, "x": x, "y": y})

    def markers(self, spacing=1000):
        positions = np.arange(self.positions[0], self.positions[-1] + 1, spacing)
        columns = {"route": self.name, "pr": range(len(positions)), "cumul (m)": positions}
        return pd.DataFrame(columns | dict(zip("xy", self.xy(positions).T, strict=True)))

    def errors_m(self, route, step=50):
        """How far a route puts each position from its true place; NaN where it puts it nowhere."""
        positions = np.arange(self.positions[0], self.positions[-1] + 1, step)
        return np.hypot(*(in_metres(route.at(positions)) - self.xy(positions)).T)


def in_metres(places):
    return np.column_stack(TO_METRES.transform(*np.asarray(places).T))


def csv(rows, without=("x", "y")):
    return rows.drop(columns=list(without)).to_csv(index=False, float_format="%.7f")


def gis_file(form, shapes, attributes, crs=CRS, layers=()):
    """The bytes of a "gpkg", "geojson" or zipped "shp" file. `layers` adds (name, shapes, attributes)."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder, f"network.{form}")
        for name, own, columns in [("network", shapes, attributes), *layers]:
            table = pa.table(columns | {"shape": shapely.to_wkb(own, flavor="iso")})
            pyogrio.write_arrow(table, path, name, geometry_name="shape", geometry_type="Unknown", crs=crs)
        if form != "shp":
            return path.read_bytes()
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for part in Path(folder).iterdir():
                archive.write(part, f"export/{part.name}")
        return packed.getvalue()


def found_for(desk, line="RN4"):
    return dict(line_routes(desk.store, [line], desk.settings.line.step_m))[line]
