"""Coordinate systems, and distances on the ground. A place is a row (longitude, latitude) of an array."""

from functools import cache

import numpy as np
import pyproj
from pyproj.exceptions import ProjError

from wearline.arrays import Bools, Floats

WGS84 = "EPSG:4326"
# It keeps angles everywhere, so it serves for drawing and for finding what is nearest, but not for lengths.
WEB_MERCATOR = "EPSG:3857"
LAMBERT_93 = "EPSG:2154"
# The legal projection of each French overseas département. The national marker file uses them unannounced.
OVERSEAS = {
    "971": "EPSG:5490",
    "972": "EPSG:5490",
    "973": "EPSG:2972",
    "974": "EPSG:2975",
    "975": "EPSG:4467",
    "976": "EPSG:4471",
}
# Agencies stretch one system, such as a UTM zone 6° wide, over a territory that spills out of it.
AREA_MARGIN_DEGREES = 3.0


def crs_name(crs: str) -> str | None:
    """A coordinate system's usual name. None if it is unknown, or is not tied to the Earth's surface.

    >>> crs_name("EPSG:2154"), crs_name("Lambert")
    ('RGF93 v1 / Lambert-93', None)
    """
    try:
        found = pyproj.CRS(crs)
    except ProjError:
        return None
    return found.name if found.is_projected or found.is_geographic else None


def is_in_degrees(crs: str) -> bool:
    return pyproj.CRS(crs).is_geographic


def is_same_system(first: str, second: str) -> bool:
    return pyproj.CRS(first) == pyproj.CRS(second)


def transformed(points: Floats, source: str, target: str) -> Floats:
    """Points (n, 2) in another system. East always comes first, whatever order a system declares."""
    return np.column_stack(_transformer(source, target).transform(points[:, 0], points[:, 1]))


def to_mercator(places: Floats) -> Floats:
    return transformed(places, WGS84, WEB_MERCATOR)


def to_places(points: Floats, crs: str) -> Floats:
    """Points of a system as places. NaN for those outside the area that the system is made for.

    >>> to_places(np.array([[700_000, 6_600_000], [6_600_000, 700_000]]), LAMBERT_93).round(3).tolist()
    [[3.0, 46.5], [nan, nan]]
    """
    places = transformed(points, crs, WGS84)
    return np.where(_is_in_area(places, crs)[:, None], places, np.nan)


def local_metres(places: Floats) -> str:
    """A projection in true metres around these places, good for a town or a region."""
    longitude, latitude = np.median(places, axis=0)
    return f"+proj=aeqd +lon_0={longitude:.3f} +lat_0={latitude:.3f} +datum=WGS84"


def distances_m(first: Floats, second: Floats) -> Floats:
    """The straight distance between places, row by row. It is within 0.1% of a geodesic up to 900 km."""
    return np.linalg.norm(_in_space(first) - _in_space(second), axis=0)


def steps_m(places: Floats) -> Floats:
    """The distance from each place to the next."""
    return np.linalg.norm(np.diff(_in_space(places), axis=1), axis=0)


def lengths_m(places: Floats) -> Floats:
    """The drawn length from the first place to each."""
    return np.concatenate([[0.0], np.cumsum(steps_m(places))])


@cache
def _transformer(source: str, target: str) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(source, target, always_xy=True)


def _in_space(places: Floats) -> Floats:
    """Metres from the Earth's centre, as (3, n), in which distances cost a fraction of what geodesics do."""
    east, north = places.T
    found = np.array(_transformer("EPSG:4979", "EPSG:4978").transform(east, north, np.zeros(len(places))))
    return np.where(np.isfinite(found), found, np.nan)


def _is_in_area(places: Floats, crs: str) -> Bools:
    longitude, latitude = places.T
    inside = (np.abs(longitude) <= 180) & (np.abs(latitude) <= 90)
    if (bounds := _area(crs)) is None:
        return inside
    west, south, east, north = np.add(bounds, np.array([-1, -1, 1, 1]) * AREA_MARGIN_DEGREES)
    is_east, is_west = longitude >= west, longitude <= east
    across = (is_east & is_west) if bounds[0] <= bounds[2] else (is_east | is_west)
    return inside & across & (latitude >= south) & (latitude <= north)


@cache
def _area(crs: str) -> tuple[float, float, float, float] | None:
    """A shapefile spells its system out and gives no area, so that comes from the EPSG entry it matches."""
    system = pyproj.CRS(crs)
    if system.area_of_use is None and (code := system.to_epsg()):
        system = pyproj.CRS(code)
    return system.area_of_use.bounds if system.area_of_use else None
