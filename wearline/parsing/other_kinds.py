"""Reading the other kinds of file: works log, register, marker table, pipe inventory and pipe failures."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from wearline.messages import Message
from wearline.network.anchors import CONCEDED
from wearline.network.markers import LEFT
from wearline.network.names import JOINER, road_key
from wearline.parsing import cells as text
from wearline.parsing import locating
from wearline.parsing.account import Fact, listed, role_name
from wearline.parsing.coordinates import coordinate_columns
from wearline.parsing.date_repairs import find_placeholders
from wearline.parsing.distances import own_unit
from wearline.parsing.headers import METRES
from wearline.parsing.layout import SheetColumn
from wearline.parsing.legacy_pipes import read_donbrut
from wearline.parsing.line_names import read_roads, tell_of_mangled
from wearline.parsing.locations import has_places, read_places
from wearline.parsing.numbers import parse_numbers, without_unit
from wearline.parsing.parsed_table import WORKING, ParsedTable, Source
from wearline.parsing.pipe_works import whole_pipes
from wearline.parsing.works_status import status_columns

MID_YEAR = (7, 1)
# A bare year of laying means 1 January, so that the pipe is older than any failure of that year.
START_OF_YEAR = (1, 1)
STORE_NAMES = {"id", "laid", "length_m", "date", "file", "row", "line", "from_m", "to_m"}


def read_works(source: Source) -> ParsedTable:
    roles = source.roles
    if roles.settings.asset == "pipe":
        columns, names = whole_pipes(roles.need("id", roles.find("id")).cells)
    else:
        columns, names = read_stretches(source)
    when = roles.need("date", roles.set_for("date") or roles.find("works_date") or source.date_column())
    month = roles.settings.works.month
    columns |= _dates(source, "date", when, (month, 15) if month else MID_YEAR)
    return ParsedTable("works", source.frame(columns | status_columns(roles)), names)


def read_register(source: Source) -> ParsedTable:
    """Read a register: stretches of lines or roads, whose other columns are their attributes."""
    columns, names = read_stretches(source)
    return ParsedTable("register", source.frame(columns | _other_columns(source)), names)


def read_stretches(source: Source) -> tuple[dict[str, object], dict[str, str]]:
    """Each row's line and its two ends, and how the lines are spelt."""
    roles = source.roles
    roads = read_roads(roles)
    start = read_places(roles, source.style)
    end = read_places(roles, source.style, start)
    first = locating.locate(source, roads, start)
    last = locating.locate_end(source, roads, start, end, first)
    lines, names = locating.name_lines(roles, roads, start, first)
    columns: dict[str, object] = {
        "line": lines,
        "from_m": np.minimum(first.position_m, last.position_m),
        "to_m": np.maximum(first.position_m, last.position_m),
        "~is_reversed": first.position_m > last.position_m,
        "~position": text.as_text(text.joined(start.written, end.written, " → ")),
        "~unplaced": (first.unplaced(start) | last.unplaced(end)).astype(np.int8),
    }
    return columns, names


def read_markers(source: Source) -> ParsedTable:
    """Read a marker table. A row gives the distance along the road of a marker, of a place given by marker
    and offset, or of both ends of a section.
    """
    roles = source.roles
    roads = read_roads(roles)
    ends = [read_places(roles, source.style, both=True)]
    if has_places(roles, "_end") and roles.find("marker_end") and roles.find("position_end"):
        ends.append(read_places(roles, source.style, ends[0], both=True))
    frames, carriageway = [], roles.find("side") or roles.find("direction")
    is_left = text.matches(roles.take("side", carriageway).cells, LEFT) if carriageway else False
    for places in ends:
        keys = text.mapped(text.joined(roads, pc.if_else(is_left, "G", places.side), JOINER), road_key)
        names = pd.DataFrame({"road": keys, "in": places.department, "marker": places.marker})
        is_conceded = pd.Series(places.is_conceded, names.index)
        is_twin = is_conceded & ~is_conceded.groupby([names[name] for name in names], dropna=False).transform(
            "all"
        )
        columns = {
            "line": text.as_text(pc.if_else(text.is_blank(roads), None, keys)),
            "department": text.as_text(places.department),
            "marker": places.marker + CONCEDED * is_twin.to_numpy(),
            "offset_m": places.offset_m,
            "position_m": places.metres + 0 * (places.marker + places.offset_m),
            "~position": text.as_text(places.written),
        }
        if places is ends[0]:
            columns |= coordinate_columns(
                source, pd.factorize(names["road"])[0], places.metres, departments=places.department
            )
        frames.append(source.frame(columns))
    rows = pd.concat(frames, ignore_index=True).astype({"line": "category"})
    return ParsedTable("markers", rows, {key: key.upper() for key in rows["line"].cat.categories})


def read_pipes(source: Source) -> ParsedTable:
    roles = source.roles
    identifiers = read_identifiers(source)
    laid, length = roles.need("laid", roles.find("laid")), roles.need("length", roles.find("length"))
    unit = own_unit(length) or "m"
    roles.take("length", length, how=unit)
    metres, _ = parse_numbers(
        without_unit(length.cells, unit), source.style, length.header.text, 100 / METRES[unit]
    )
    columns = {
        "id": identifiers,
        **_dates(source, "laid", laid, START_OF_YEAR),
        "length_m": metres * METRES[unit],
        "~length": text.as_text(length.cells),
    }
    return ParsedTable("pipes", source.frame(columns | _other_columns(source)))


def read_failures(source: Source) -> ParsedTable:
    identifiers = read_identifiers(source)
    when = source.roles.need("date", source.date_column())
    columns = {"id": identifiers, **_dates(source, "date", when, MID_YEAR)}
    return ParsedTable("failures", source.frame(columns | _other_columns(source)))


def read_legacy_parts(data: bytes, name: str) -> list[ParsedTable]:
    """DONBRUT.TXT is an inventory and a failure log in one. It need not give lengths."""
    inventory, failures = read_donbrut(data, None)
    working = {"~overflows": 0, "~copy": 0, "~placeholder": 0, "~sheet": "", "~sheet_fr": ""}
    inventory = inventory.assign(**working, **{"~date": inventory["laid"].astype(str), "~length": None})
    return [
        ParsedTable("pipes", inventory),
        ParsedTable("failures", failures.assign(**working, **{"~date": failures["date"].astype(str)})),
    ]


def _dates(source: Source, role: str, column: SheetColumn, in_year: tuple[int, int]) -> dict[str, object]:
    """A column of dates, in which a placeholder such as 1900-01-01 is no date."""
    days = source.days(role, column, in_year)
    unknown = find_placeholders(column.cells, days) & source.roles.settings.validation.checks(
        "placeholder_date"
    )
    if unknown.any():
        examples = pc.unique(column.cells.filter(unknown))[:6].to_pylist()
        source.tell(Message("placeholder_dates", file=source.file, count=unknown.sum(), examples=examples))
    days = np.where(unknown, np.datetime64("NaT"), days)
    return {role: days, "~date": text.as_text(column.cells), "~placeholder": unknown.astype(np.int8)}


def read_identifiers(source: Source) -> object:
    """The pipes' identifiers as text, without the .0 of a program that took them for numbers."""
    column = source.roles.need("id", source.roles.find("id"))
    tell_of_mangled(source.roles, column)
    cells = text.replace(column.cells, r"^(\d+)\.0$", r"\1")
    return text.as_text(pc.if_else(text.is_blank(cells), None, cells))


def _other_columns(source: Source) -> dict[str, object]:
    """The columns that have no role, under their own headers. A name already in use gets a _ added."""
    found: dict[str, object] = {}
    for column in (column for column in source.roles.unused if column.header.text):
        name = column.header.text.lstrip(WORKING)
        while name in found or name in STORE_NAMES:
            name += "_"
        if text.UNCOMPUTED in column.sample:
            source.tell(Message("formulas_unknown", file=source.file, header=column.label))
        found[name] = source.numbers_or_text(column)
    kept = listed(found) if found else Message("account.no_other_column")
    source.roles.used["other_columns"] = Fact(role_name("other_columns"), kept)
    return found
