"""Each row's true position along its line, from its marker and the marker table."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wearline.arrays import Bools, Floats
from wearline.messages import Message
from wearline.network import anchors
from wearline.network.anchors import marker_name
from wearline.network.markers import LEFT
from wearline.network.names import JOINER
from wearline.parsing import cells as text
from wearline.parsing.account import role_name
from wearline.parsing.cells import Cells
from wearline.parsing.line_names import keyed, line_parts, listed_qualifiers, read_qualifiers
from wearline.parsing.marker_columns import Places
from wearline.parsing.parsed_table import Source
from wearline.parsing.roles import Roles
from wearline.settings import Settings
from wearline.storage.surveys import point_numbers

# A test section is driven about five to ten times a visit. Far more readings must be along a line.
MOST_RUNS_A_DAY = 30
# Without a table: where 4 bis, 4 ter and 4 quater are put, as shares of the way from marker 4 to marker 5.
EXTRA_MARKERS = (0, 0.5, 0.75, 0.875, 1)


@dataclass(frozen=True)
class Located:
    """Each row's position in metres.

    `origin_m` is the position of its marker, and `assumed` is true where that comes from even spacing and
    not from a marker table. `is_apart` marks a marker such as 4 bis that has no room before the next, and
    so makes a line of its own. `is_overseas` marks a road that only its département tells from its namesakes.
    """

    position_m: Floats
    origin_m: Floats
    assumed: Bools
    is_apart: Bools | bool = False
    is_overseas: Bools | bool = False

    def unplaced(self, places: Places) -> Bools:
        """Rows whose marker was read but is not in the marker table."""
        return np.isfinite(places.marker + places.offset_m) & np.isnan(self.position_m)


def name_lines(
    roles: Roles, roads: Cells, places: Places, located: Located
) -> tuple[pd.Categorical, dict[str, str]]:
    """Each row's line as a key, null if it has none, and how each key is spelt.

    Where markers restart in each département and no table joins them up, each is its own line.
    """
    separate = located.assumed | located.is_overseas | _departments_overlap(roads, places)
    names, extra = roads, text.repeated("", len(roads))
    if np.any(located.is_apart):
        extra = pa.array(
            [
                marker_name(marker) if apart else ""
                for marker, apart in np.broadcast(places.marker, located.is_apart)
            ]
        )
    qualifiers = [("side", places.side), *read_qualifiers(roles)]
    for more in (pc.if_else(separate, places.department, ""), extra, *(cells for _, cells in qualifiers)):
        names = names if text.is_blank(more).all() else text.joined(names, more, JOINER)
    lines, spelling = keyed(pc.if_else(text.is_blank(roads), "", names))
    roles.line_parts |= line_parts(lines, names, listed_qualifiers(roles) + qualifiers)
    return lines, spelling


def _departments_overlap(roads: Cells, places: Places) -> Bools:
    """True for the rows of a road whose distances restart in each département, as markers do."""
    overlap = np.zeros(len(roads), dtype=bool)
    if len(pc.unique(places.department)) < 2:
        return overlap
    rows = pd.DataFrame({"road": keyed(roads)[0], "in": text.as_text(places.department), "at": places.metres})
    spans = rows[rows["in"] != ""].dropna().groupby(["road", "in"], observed=True)["at"].agg(["min", "max"])
    for road, span in spans.groupby("road", observed=True):
        # Overlap alone proves nothing, as a road can re-enter a département. Look for equal starts.
        if (np.diff(np.sort(span["min"])) < np.min(span["max"] - span["min"]) / 10).any():
            overlap |= (rows["road"] == road).to_numpy()
    return overlap


def locate(source: Source, roads: Cells, places: Places) -> Located:
    """Positions in metres: as given, else by the marker table, else with markers evenly spaced."""
    needs_marker = np.isnan(places.metres) & np.isfinite(places.marker + places.offset_m)
    origin: Floats = np.where(np.isnan(places.marker), np.nan, places.metres - places.offset_m)
    assumed, guessed, is_apart = np.zeros((3, len(origin)), dtype=bool)
    if needs_marker.any():
        side = source.roles.find("side")
        is_left = text.matches(side.cells, LEFT) if side else False
        sides = text.as_text(pc.if_else(is_left, "G", places.side))
        rows = pd.DataFrame({"road": keyed(roads)[0], "side": sides, "in": text.as_text(places.department)})[
            needs_marker
        ]
        departments = rows.groupby("road", observed=True)["in"].nunique()
        is_conceded = np.broadcast_to(places.is_conceded, len(origin))
        needing = np.flatnonzero(needs_marker)
        for (road, carriageway, department), group in rows.groupby(list(rows), observed=True).indices.items():
            at = needing[group]
            if listed := source.markers.listed_as(road, carriageway, department):
                is_alone = departments[road] == 1
                origin[at], guessed[at] = source.markers.origins(
                    listed, department, places.marker[at], is_alone, is_conceded[at]
                )
            else:
                origin[at], is_apart[at] = _evenly_spaced(
                    places.marker[at], places.offset_m[at], places.spacing_m
                )
                assumed[at] = True
    if assumed.any():
        source.tell(Message("markers_assumed", metres=places.spacing_m))
    if guessed.any():
        source.tell(Message("markers_interpolated"))
    is_extra = assumed & (places.marker > np.floor(places.marker))
    for code, found in (("midway", is_extra & ~is_apart), ("apart", is_apart)):
        if found.any():
            source.tell(
                Message(f"extra_marker.{code}", file=source.file, marker=marker_name(places.marker[found][0]))
            )
    position: Floats = np.where(needs_marker, origin + places.offset_m, places.metres)
    return Located(position.round(6), origin, assumed, is_apart, _overseas(source, roads, places))


def _overseas(source: Source, roads: Cells, places: Places) -> Bools:
    found = np.zeros(len(roads), dtype=bool)
    if (is_far := pc.starts_with(places.department, "97").to_numpy(zero_copy_only=False)).any():
        rows = pd.DataFrame({"road": text.as_text(roads), "in": text.as_text(places.department)})[is_far]
        for (road, department), at in rows.groupby(["road", "in"]).groups.items():
            found[at] = source.markers.is_overseas(road, department)
    return found


def _evenly_spaced(markers: Floats, offsets_m: Floats, spacing_m: float) -> tuple[Floats, Bools]:
    """Each marker's assumed position, and whether it is one such as 4 bis for which there is no room."""
    whole = np.floor(markers)
    if (whole == markers).all():
        return whole * spacing_m, np.zeros(len(markers), dtype=bool)
    rank = np.minimum(np.round((markers - whole) * 100) % 10, 3).astype(int)
    origins, is_apart = whole * spacing_m, np.zeros(len(markers), dtype=bool)
    for number in np.unique(whole[rank > 0]):
        at = whole == number
        ranks = np.unique(rank[at])
        starts = np.take(EXTRA_MARKERS, rank[at]) * spacing_m
        ends = np.take(EXTRA_MARKERS, np.append(ranks[1:], -1))[np.searchsorted(ranks, rank[at])] * spacing_m
        if (starts + offsets_m[at] < ends).all():
            origins[at] += starts
        else:
            is_apart[at] = rank[at] > 0
    return origins, is_apart


def locate_end(
    source: Source, roads: Cells, start: Places, end: Places, first: Located | None = None
) -> Located:
    """As `locate`, for the ends of rows whose starts are at `first`.

    Without a table, an end cannot be placed in another département, or on an extra marker that has no room.
    """
    first = first or locate(source, roads, start)
    # An end on the next marker's position is still within its own marker's stretch.
    found = locate(
        replace(source, notices=[]), roads, replace(end, side=start.side, offset_m=end.offset_m - 1e-3)
    )
    is_extra, is_same = found.assumed & (end.marker % 1 > 0), end.marker == start.marker
    origin = np.where(is_extra & is_same, first.origin_m, found.origin_m)
    position = np.where(np.isnan(end.metres), origin + end.offset_m, end.metres).round(6)
    has_no_room = is_extra & np.where(
        is_same,
        found.is_apart & np.logical_not(first.is_apart),
        found.is_apart | (position < first.position_m),
    )
    elsewhere = found.assumed & pc.not_equal(start.department, end.department).to_numpy(zero_copy_only=False)
    return Located(np.where(elsewhere | has_no_room, np.nan, position), origin, found.assumed)


def clashes(lines: pd.Categorical, places: Places, located: Located, settings: Settings) -> Bools:
    """Rows such as PR 11+1040 that even spacing would put on a point read from another marker."""
    overruns = located.assumed & ((places.offset_m < 0) | (places.offset_m >= places.spacing_m))
    if not overruns.any():
        return overruns
    point = point_numbers(located.position_m, settings)
    markers = pd.Series(places.marker).groupby([lines.codes, point]).transform("nunique")
    return overruns & (markers > 1).to_numpy()


def anchor_columns(places: Places, located: Located) -> dict[str, object]:
    """Working columns from which `find_anchors` can later give crews their markers back."""
    if np.isnan(located.origin_m).all():
        return {}
    return {
        "~department": text.as_text(places.department),
        "~marker": places.marker,
        "~origin_m": np.round(located.origin_m, 3),
        "~unit_m": places.unit_m,
        "~spacing_m": np.where(located.assumed, places.spacing_m, np.nan),
    }


def find_anchors(rows: pd.DataFrame, step_m: float) -> pd.DataFrame | None:
    """The markers that these valid rows use, in the layout of `anchors.COLUMNS`."""
    if "~origin_m" not in rows:
        return None
    named = rows.rename(
        columns=lambda name: name.removeprefix("~") if name[1:] in anchors.COLUMNS else "_" + name
    )
    found = named.groupby(["_line", "department", "marker"], observed=True).agg(
        origin_m=("origin_m", "median"),
        from_m=("_position_m", "min"),
        to_m=("_position_m", "max"),
        unit_m=("unit_m", "min"),
        spacing_m=("spacing_m", "min"),
    )
    point_start = np.maximum(found["from_m"] // step_m * step_m, found["origin_m"])
    found["from_m"] = np.minimum(found["from_m"], point_start)
    return found.reset_index().rename(columns={"_line": "line"}).astype({"line": str})[anchors.COLUMNS]


def check_single_points(roles: Roles, lines: pd.Categorical, days: np.ndarray) -> None:
    """Refuse a table without positions if it seems to have some under an unrecognised header."""
    columns = roles.settings.columns
    if columns.position == "" or not len(days):
        return
    visits = pd.Series(0, index=range(len(days))).groupby([lines.codes, days.astype(np.int64)]).indices
    largest = max(visits.values(), key=len)
    looks_placed = any(_looks_like_positions(column.cells.take(pa.array(largest))) for column in roles.unused)
    if columns.position or looks_placed or len(largest) > (MOST_RUNS_A_DAY if columns.line else 1):
        raise roles.missing(role_name("position"), "columns.position", Message("header.or_single_points"))


def _looks_like_positions(cells: Cells) -> bool:
    if text.matches(cells, r"\d\s*\+\s*\d").any():
        return True
    values = pd.to_numeric(pd.Series(pc.replace_substring(cells, ",", ".").to_pylist()), errors="coerce")
    steps = np.diff(np.sort(values))
    return len(steps) >= 3 and steps[0] not in (0, 1) and np.allclose(steps, steps[0], rtol=0.02)
