"""True distances of markers, from a marker table."""

import re

import numpy as np
import pandas as pd

from wearline.arrays import Bools, Floats
from wearline.network import anchors
from wearline.network.names import JOINER, road_key

# The nominal distance between French markers (PR), used where no table gives the true one.
ASSUMED_SPACING_M = 1000.0
# Unlisted markers are interpolated only where the mean spacing is within half of the nominal one.
# Otherwise a stretch of the road is missing between the listed ones, as after a transfer to a département.
EVEN_SPACING_M = (500, 1500)


def department_key(text: str) -> str:
    """A département's number in its usual form.

    >>> department_key("3"), department_key("003"), department_key("2a")
    ('03', '03', '2A')
    """
    return re.sub(r"^0*(\d+)(\.0)?$", lambda number: number[1].zfill(2), text.upper())


class MarkerTable:
    """The distance of each marker along its road, from rows of line, department, marker, offset_m and
    position_m.
    """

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
        """Each marker's distance along a listed road (NaN if unknown), and whether it was interpolated.

        Markers restart in each département. If `department` is blank, a marker is placed only where a
        single département's range holds it. A table that names no département serves only if the file has
        the road in a single one (`is_alone`).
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
    """A marker table's rows in the layout of `anchors.COLUMNS`, to label lines read in metres."""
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
