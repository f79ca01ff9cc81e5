"""Each row's line, and its true position along it."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wearline.arrays import Bools, Floats
from wearline.messages import Message
from wearline.network import anchors
from wearline.network.markers import ASSUMED_SPACING_M
from wearline.network.names import JOINER, line_key
from wearline.network.roads import renamed
from wearline.parsing import cells as text
from wearline.parsing.account import role_name
from wearline.parsing.cells import Cells
from wearline.parsing.headers import CENTRE_WORDS, PRODUCT_WORDS, parse_header
from wearline.parsing.locations import Places
from wearline.parsing.parsed_table import Source, commonest
from wearline.parsing.roles import Roles
from wearline.settings import Settings
from wearline.storage.surveys import point_numbers

QUALIFIERS = ("direction", "marking", "side", "lane")
# A test section is driven about five to ten times a visit. Far more readings must be along a line.
MOST_RUNS_A_DAY = 30


@dataclass(frozen=True)
class Located:
    """Each row's position in metres. `origin_m` is the position of its marker, and `assumed` is true where
    that comes from even spacing and not from a marker table.
    """

    position_m: Floats
    origin_m: Floats
    assumed: Bools

    def unplaced(self, places: Places) -> Bools:
        """Rows whose marker was read but is not in the marker table."""
        return np.isfinite(places.marker + places.offset_m) & np.isnan(self.position_m)


def read_roads(roles: Roles) -> Cells:
    """The line's name before direction and marking are added to it, as the road is called today."""
    roads, aliases = _written_roads(roles), roles.settings.aliases
    return text.mapped(roads, lambda name: renamed(name, aliases)) if aliases else roads


def _written_roads(roles: Roles) -> Cells:
    several = roles.settings.columns.line
    if isinstance(several, list):
        found = [roles.named(name, "columns.line") or roles.above("line", name) for name in several]
        if columns := list(filter(None, found)):
            if len(columns) < len(several) and not all(column.header.text == "line" for column in columns):
                part = Message("role.line_part", name=several[found.index(None)])
                raise roles.missing(part, "columns.line")
            roles.take("line", *columns)
            whole = ~np.any([text.is_blank(column.cells) for column in columns], axis=0)
            return pc.if_else(whole, pc.binary_join_element_wise(*(c.cells for c in columns), JOINER), "")
    column = roles.find("line") or roles.above("line") or roles.find("lane")
    # With nothing else to name it, a line may well be called "centre".
    usual = (column for column in roles.table.columns if column.header.rank("line") == 0)
    return roles.need("line", column or next(usual, None)).cells


def name_lines(
    roles: Roles, roads: Cells, places: Places, located: Located
) -> tuple[pd.Categorical, dict[str, str]]:
    """Each row's line as a key, null if it has none, and how each key is spelt.

    Where markers restart in each département and no table joins them up, each is its own line.
    """
    separate = located.assumed | _departments_overlap(roads, places)
    names, qualifiers = roads, [("side", places.side), *_qualifiers(roles)]
    for more in (pc.if_else(separate, places.department, ""), *(cells for _, cells in qualifiers)):
        names = names if text.is_blank(more).all() else text.joined(names, more, JOINER)
    lines, spelling = keyed(pc.if_else(text.is_blank(roads), "", names))
    roles.line_parts |= _line_parts(lines, names, _listed_qualifiers(roles) + qualifiers)
    return lines, spelling


def _line_parts(
    lines: pd.Categorical, names: Cells, qualifiers: list[tuple[str, Cells]]
) -> dict[str, dict[str, str]]:
    """By key, the parts of each line whose name ends in qualifiers. Its road is the name without them."""
    found = {}
    for code, row in zip(*np.unique(lines.codes, return_index=True), strict=True):
        road, parts = names[row].as_py(), dict[str, str]()
        for role, cells in reversed(qualifiers):
            if (value := cells[row].as_py()) and road.endswith(JOINER + value):
                road, parts[role] = road.removesuffix(JOINER + value), value
        if parts and code >= 0:
            found[lines.categories[code]] = parts | {"road": road}
    return found


def _listed_qualifiers(roles: Roles) -> list[tuple[str, Cells]]:
    """The direction and the like, among the columns that the settings join into a line's name."""
    several = roles.settings.columns.line
    columns = [roles.named(name, "columns.line") for name in several] if isinstance(several, list) else []
    return [
        (role, column.cells)
        for column in filter(None, columns)
        for role in QUALIFIERS
        if column.header.rank(role) is not None
    ]


def keyed(names: Cells) -> tuple[pd.Categorical, dict[str, str]]:
    """Each row's name as a line key, null if blank, and the commonest spelling of each key."""
    texts, which = text.distinct(names)
    spelt = ["".join(filter(str.isprintable, " ".join(name.split()))) for name in texts.to_pylist()]
    keys = [line_key(name) for name in spelt]
    spellings: Counter[tuple[str, str]] = Counter()
    for key, name, count in zip(keys, spelt, np.bincount(which, minlength=len(keys)), strict=True):
        spellings[key, name] += int(count)
    spelling = {key: name for key, name in commonest(spellings).items() if key}
    codes = pd.Index(list(spelling), dtype=object).get_indexer(pd.Index(keys, dtype=object))
    return pd.Categorical.from_codes(codes[which], list(spelling)), spelling


def _qualifiers(roles: Roles) -> list[tuple[str, Cells]]:
    """Direction, marking, side and lane, unless the settings list every part of the name.

    An instrument writes them above the header for any survey. There, the centre line and the first
    lane stand for the road itself, so that its exports join the files that name no marking.
    """
    if isinstance(roles.settings.columns.line, list):
        return []
    found, is_centre = [], False
    for role in QUALIFIERS:
        column = roles.find(role)
        if column and column not in roles.unused:
            continue
        if not column and (column := roles.above(role)):
            words = {word for value in column.sample for word in parse_header(value).words}
            if words & PRODUCT_WORDS:
                continue
            is_centre |= role == "marking" and bool(words & CENTRE_WORDS)
            if (is_centre and role in ("marking", "side")) or (role == "lane" and words == {"1"}):
                continue
        if column:
            found.append((role, roles.take(role, column).cells))
    return found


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
    assumed, guessed = np.zeros(len(origin), dtype=bool), np.zeros(len(origin), dtype=bool)
    if needs_marker.any():
        rows = pd.DataFrame(
            {
                "road": keyed(roads)[0],
                "side": text.as_text(places.side),
                "in": text.as_text(places.department),
            }
        )[needs_marker]
        departments = rows.groupby("road", observed=True)["in"].nunique()
        for (road, side, department), group in rows.groupby(list(rows), observed=True).groups.items():
            at = group.to_numpy()
            if listed := source.markers.listed_as(road, side):
                found = source.markers.origins(listed, department, places.marker[at], departments[road] == 1)
                origin[at], guessed[at] = found
            else:
                origin[at], assumed[at] = places.marker[at] * _spacing(places), True
    if assumed.any():
        source.tell(Message("markers_assumed", metres=_spacing(places)))
    if guessed.any():
        source.tell(Message("markers_interpolated"))
    position: Floats = np.where(needs_marker, origin + places.offset_m, places.metres)
    return Located(position.round(6), origin, assumed)


def locate_end(source: Source, roads: Cells, start: Places, end: Places) -> Located:
    """As `locate`. Without a table, an end in another département cannot be placed."""
    located = locate(source, roads, replace(end, side=start.side))
    elsewhere = located.assumed & pc.not_equal(start.department, end.department).to_numpy(
        zero_copy_only=False
    )
    return replace(located, position_m=np.where(elsewhere, np.nan, located.position_m))


def clashes(lines: pd.Categorical, places: Places, located: Located, settings: Settings) -> Bools:
    """Rows such as PR 11+1040 that even spacing would put on a point read from another marker."""
    overruns = located.assumed & ((places.offset_m < 0) | (places.offset_m >= _spacing(places)))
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
        "~spacing_m": np.where(located.assumed, _spacing(places), np.nan),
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


def _spacing(places: Places) -> float:
    return ASSUMED_SPACING_M if places.unit_m == 1 else places.unit_m
