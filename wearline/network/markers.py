"""True distances of markers, from a marker table."""

import re

import numpy as np
import pandas as pd

from wearline.arrays import Bools, Floats
from wearline.network import anchors
from wearline.network.names import JOINER, line_key, road_key

# The nominal distance between French markers (PR), used where no table gives the true one.
ASSUMED_SPACING_M = 1000.0
# Unlisted markers are interpolated only where the mean spacing is within half of the nominal one.
# Otherwise a stretch of the road is missing between the listed ones, as after a transfer to a département.
EVEN_SPACING_M = (500, 1500)
# How files name the left carriageway, which has distances of its own.
LEFT = r"(?i)^(g|gauche)$"
LEFT_SUFFIX = f"{JOINER}g"
# What may follow a road in a line's name. A larger number may be part of the road's, as in D1-15.
_QUALIFIER = re.compile(r"[12]|\D+")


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
        self._places = pd.DataFrame() if places is None or places.empty else with_shared_markers(places)
        self._rows = self._places.groupby("line").indices if len(self._places) else {}

    def listed_as(self, road: str, side: str = "", department: str = "") -> str | None:
        """The table's name for a road or one of its lines, or None if it is not listed.

        A left carriageway may have markers of its own. An overseas road is listed with its département
        before its number, as in 973N0002.
        """
        parts = line_key(road).split(JOINER)
        for count in range(len(parts), 0, -1):
            key, rest = road_key(JOINER.join(parts[:count])), parts[count:]
            prefixes = [one for one in (department.lower(), *rest) if one and one + key in self._rows]
            key, rest = (
                (prefixes[0] + key, [one for one in rest if one != prefixes[0]]) if prefixes else (key, rest)
            )
            is_left = any(re.match(LEFT, one) for one in (side, *rest))
            found = next((one for one in (key + LEFT_SUFFIX * is_left, key) if one in self._rows), None)
            if found and all(map(_QUALIFIER.fullmatch, rest)):
                return found
        return None

    def is_overseas(self, road: str, department: str) -> bool:
        """Whether a road needs its overseas département in its name, for the table to tell it apart."""
        if not (department.startswith("97") and (own := self.listed_as(road, "", department))):
            return False
        listed = set(self._places["department"].iloc[self._rows[own]])
        return own != self.listed_as(road) or listed.isdisjoint({department, ""})

    def origins(
        self, road: str, department: str, markers: Floats, is_alone: bool, is_conceded: Bools | bool = False
    ) -> tuple[Floats, Bools]:
        """Each marker's distance along a listed road (NaN if unknown), and whether it was interpolated.

        Markers restart in each département. If `department` is blank, a marker is placed only where a
        single département's range holds it. A table that names no département serves only if the file has
        the road in a single one (`is_alone`).
        """
        rows = self._places.iloc[self._rows[road]]
        distances = (
            (rows["position_m"] - rows["offset_m"]).groupby([rows["department"], rows["marker"]]).median()
        )
        series = {name: found.droplevel(0) for name, found in distances.groupby(level=0)}
        if department:
            candidates = [series.get(department, series.get("") if is_alone else None)]
        else:
            candidates = list(series.values())
        origins, guessed = np.full(len(markers), np.nan), np.zeros(len(markers), dtype=bool)
        holders = np.zeros(len(markers), dtype=int)
        for known in (known for known in candidates if known is not None):
            twins = markers + anchors.CONCEDED
            wanted = np.where(is_conceded & np.isin(twins, known.index), twins, markers)
            found = _interpolated(known, wanted)
            holders += (np.floor(markers) >= np.floor(known.index[0])) & (
                np.floor(markers) <= known.index[-1]
            )
            guessed |= np.isfinite(found) & ~np.isin(wanted, known.index)
            origins = np.fmin(origins, found)
        return np.where(holders == 1, origins, np.nan), guessed & (holders == 1)


def with_shared_markers(places: pd.DataFrame) -> pd.DataFrame:
    """A marker table by road key, in which a left carriageway also has the markers that it shares.

    Where a road has a single carriageway, its markers are listed once. They are lent only if both
    carriageways count their distances from the same origin.
    """
    lines = places["line"].astype(str)
    places = places.assign(line=lines.map({line: road_key(line) for line in lines.unique()}))
    keys = ["line", "department", "marker"]
    left = places.loc[places["line"].str.endswith(LEFT_SUFFIX), [*keys, "position_m"]].drop_duplicates(keys)
    lent = places.assign(line=places["line"] + LEFT_SUFFIX)
    lent = lent[lent["line"].isin(left["line"])].merge(
        left.rename(columns={"position_m": "own"}), "left", keys
    )
    gap = (lent["own"] - lent["position_m"]).abs().groupby(lent["line"]).transform("median")
    return pd.concat(
        [places, lent.loc[lent["own"].isna() & ~(gap > EVEN_SPACING_M[1]), list(places)]], ignore_index=True
    )


def table_anchors(places: pd.DataFrame) -> pd.DataFrame:
    """A marker table's rows in the layout of `anchors.COLUMNS`, to label lines read in metres."""
    places = with_shared_markers(places)
    at = places["position_m"]
    found = places.assign(origin_m=at - places["offset_m"], from_m=at, to_m=at, unit_m=1.0, spacing_m=np.nan)
    return found[anchors.COLUMNS].astype({"line": str})


def _interpolated(known: pd.Series, markers: Floats) -> Floats:
    """Listed markers as they are, and ordinary ones between two listed ones that are evenly spaced."""
    exact, known = known.reindex(markers).to_numpy(), known[known.index % 1 == 0]
    if known.empty:
        return exact
    numbers, distances = known.index.to_numpy(float), known.to_numpy(float)
    spacing = np.abs(np.diff(distances) / np.diff(numbers))
    is_even = np.concatenate(
        [[False], (spacing > EVEN_SPACING_M[0]) & (spacing < EVEN_SPACING_M[1]), [False]]
    )
    can_tell = np.isnan(exact) & (markers % 1 == 0) & is_even[np.searchsorted(numbers, markers)]
    return np.where(can_tell, np.interp(markers, numbers, distances), exact)
