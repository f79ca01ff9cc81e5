"""True distances of markers, from a marker table."""

import re

import numpy as np
import pandas as pd

from wearline.arrays import Bools, Floats
from wearline.network import anchors
from wearline.network.names import JOINER, road_key

ASSUMED_SPACING_M = 1000.0
# Two listed markers further than this from 1,000 m a marker have a missing stretch of road between them.
EVEN_SPACING_M = (500, 1500)


def department_key(text: str) -> str:
    """
    >>> department_key("3"), department_key("003"), department_key("2a")
    ('03', '03', '2A')
    """
    return re.sub(r"^0*(\d+)(\.0)?$", lambda number: number[1].zfill(2), text.upper())


class MarkerTable:
    """Built from rows of line, department, marker, offset_m and position_m."""

    def __init__(self, places: pd.DataFrame | None = None) -> None:
        self._roads: dict[str, dict[str, pd.Series]] = {}
        if places is None or places.empty:
            return
        origins = places.assign(
            line=places["line"].map(road_key), at=places["position_m"] - places["offset_m"]
        )
        for (road, department), rows in origins.groupby(["line", "department"]):
            self._roads.setdefault(road, {})[department] = rows.groupby("marker")["at"].median()

    def listed_as(self, road: str, side: str) -> str | None:
        """The table's name for a road, or for its one carriageway if that has its own markers."""
        return next((key for key in map(road_key, (road + JOINER + side, road)) if key in self._roads), None)

    def origins(self, road: str, department: str, markers: Floats, is_alone: bool) -> tuple[Floats, Bools]:
        """Each marker's distance along a listed road, NaN if unknown, and whether it was interpolated.

        Without a département, a marker is placed only if a single one can hold it. A table without
        départements serves only a file in which the road `is_alone` in one.
        """
        series = self._roads[road]
        if department:
            candidates = [series.get(department, series.get("") if is_alone else None)]
        else:
            candidates = list(series.values())
        origins, guessed = np.full(len(markers), np.nan), np.zeros(len(markers), dtype=bool)
        holders = np.zeros(len(markers), dtype=int)
        for known in (known for known in candidates if known is not None):
            found = _interpolated(known, markers)
            holders += (markers >= known.index[0]) & (markers <= known.index[-1])
            guessed |= np.isfinite(found) & ~np.isin(markers, known.index)
            origins = np.fmin(origins, found)
        return np.where(holders == 1, origins, np.nan), guessed & (holders == 1)


def table_anchors(places: pd.DataFrame) -> pd.DataFrame:
    """A marker table's rows in the layout of `storage.anchors`, to label lines read in metres."""
    at = places["position_m"]
    found = places.assign(origin_m=at - places["offset_m"], from_m=at, to_m=at, unit_m=1.0, spacing_m=np.nan)
    return found[anchors.COLUMNS].astype({"line": str})


def _interpolated(known: pd.Series, markers: Floats) -> Floats:
    numbers, distances = known.index.to_numpy(float), known.to_numpy(float)
    spacing = np.abs(np.diff(distances) / np.diff(numbers))
    is_even = np.concatenate(
        [[False], (spacing > EVEN_SPACING_M[0]) & (spacing < EVEN_SPACING_M[1]), [False]]
    )
    can_tell = np.isin(markers, numbers) | is_even[np.searchsorted(numbers, markers)]
    return np.where(can_tell, np.interp(markers, numbers, distances), np.nan)
