"""Columns of distances, and their unit: from the cells, the header, the settings, a title or the name."""

import re

import numpy as np
import pyarrow.compute as pc

from wearline.arrays import Floats
from wearline.errors import InputError
from wearline.messages import Message
from wearline.parsing import cells as text
from wearline.parsing.cells import Cells
from wearline.parsing.headers import IMPERIAL, LARGE_UNITS, METRES, unit_named
from wearline.parsing.layout import SheetColumn
from wearline.parsing.numbers import NumberStyle, parse_numbers, to_floats
from wearline.parsing.roles import Roles, configured

IMPLIED_UNITS = {
    "km": {"pk", "km", "kilometre", "kilometer", "kilometrique", "pkd", "pkf"},
    "mi": {"mp", "milepost", "milepoint", "mile", "miles", "mileage"},
    "yd": {"yardage"},
    "m": {"pm", "abs", "absc", "abscisse", "cumul", "offset"},
}
MILES_AND_PART = (
    r"(?i)^(?P<miles>\d+)\s*(?:m|mi|miles?)\.?\s*\+?\s*(?P<part>\d+(?:\.\d+)?)\s*(?P<unit>[ycf]\pL*)\.?$"
)
WITH_UNIT = r"(?i)^(?:(?P<before>pk|km|mp)\s*)?(?P<number>.*?\d)\s*(?P<after>\pL+\.?|')?$"
IMPERIAL_WORDS = re.compile(r"(?i)\b(imperial|feet|yards)\b")
UNKNOWN_UNIT = re.compile(
    r"(?i)[(\[](?!gps|calc|corr|adj|brut|raw|cumul|d[ée]but|start|fin|end)[\w']+\.?[)\]]"
)
_SHORT_UNITS = {"pk": "km", "mp": "mi", "'": "ft", "y": "yd", "c": "ch", "ch": "ch"}


def own_unit(column: SheetColumn) -> str | None:
    """The unit in a column's header or number format, or that the header is, as in "Yards"."""
    header = column.header
    if header.other_unit:
        raise InputError(Message("header.two_units", header=header.text, shown=header.other_unit))
    named = ("ch" if word == "ch" else unit_named(word) for word in header.words if word != "km")
    unit = header.unit or next(filter(None, named), None)
    return unit if unit in METRES else None


def stated_unit(roles: Roles, column: SheetColumn) -> str | None:
    """The unit of a column of distances: its own, else the setting's, else the one that its name implies.

    The setting yields to the name if the settings name another header: it was then meant for other files.
    """
    header, columns = column.header, roles.settings.columns
    if unit := own_unit(column):
        return unit
    words = {header.key, *header.words}
    implied = next((unit for unit, usual in IMPLIED_UNITS.items() if usual & words), None)
    named = configured(columns, "position") + configured(columns, "position_end")
    if implied and named and not any(map(header.is_named, named)):
        return implied
    return _unit_above(roles, header.words) or columns.position_unit or implied or _unit_above(roles, None)


def _unit_above(roles: Roles, words: tuple[str, ...] | None) -> str | None:
    """The unit that the text above the table gives for a header with these `words`, or for any distance."""
    found = set()
    for block in roles.table.blocks:
        subject = re.escape(words[0]) if words else "(?:distances?|positions?|chainages?|stations?)"
        said = re.findall(rf"(?i)\b{subject}s? +(?:\w+ +)?(?:in|en) +(\w+)", block.caption.text)
        labels = [
            value
            for label, value in block.labelled
            if re.fullmatch(r"(distance)?unit[es]*(distance)?", label.key)
        ]
        found |= {unit_named(one) for one in said + labels * (not words)} & METRES.keys()
    if len(found) > 1:
        raise InputError(Message("structure.units_change", units=sorted(filter(None, found))))
    return found.pop() if found else None


def split_units(cells: Cells) -> tuple[Cells, Floats]:
    """Cells without a unit written in them, as in "11,5 km", and that unit's length; NaN where there is none.

    Miles with yards, chains or feet, as in "12m 34ch", become metres.
    """
    if not text.matches(cells, r"[\pL']").any():
        return cells, np.full(len(cells), np.nan)
    part = text.extracted(cells, WITH_UNIT)
    lengths = _lengths(pc.if_else(text.is_blank(part["after"]), part["before"], part["after"]))
    lengths[text.matches(part["number"], r"\pL")] = np.nan
    bare = pc.if_else(np.isfinite(lengths), part["number"], cells)
    part = text.extracted(cells, MILES_AND_PART)
    metres = to_floats(part["miles"]) * METRES["mi"] + to_floats(part["part"]) * _lengths(part["unit"])
    if (is_mileage := np.isfinite(metres)).any():
        bare = pc.if_else(is_mileage, [f"{value:.6f}" for value in metres], bare)
        lengths = np.select([is_mileage, lengths == 1], [1, METRES["mi"]], lengths)  # There, 12m is 12 miles.
    return bare, lengths


def _lengths(units: Cells) -> Floats:
    def length(name: str) -> str:
        return str(METRES.get(_SHORT_UNITS.get(name.lower().rstrip("."), unit_named(name) or ""), ""))

    return to_floats(text.mapped(units, length))


def parse_distances(cells: Cells, unit: str | None, style: NumberStyle, header: str) -> Floats:
    """The numbers of a column in this unit.

    In km or miles, 1,200 is 1.2 unless the column also has values such as 998 or 1,024.5. In smaller units
    it is 1200 if nothing in the column says otherwise and decimals would put its values under 5 apart.
    """
    usual: float | None = None
    if unit in LARGE_UNITS:
        usual = 1000 if text.matches(cells, r"^[5-9]\d\d$|\d,\d{3}\.|\d\.\d{3},").any() else 10
    elif len(grouped := cells.filter(text.matches(cells, r"^\d{1,3}[.,]\d{3}$"))) > 1:
        steps = np.diff(np.sort(to_floats(pc.replace_substring(grouped, ",", "."))))
        usual = 1e9 if np.median(steps) < 5 else None
    values, _ = parse_numbers(cells, style, header, usual)
    known = np.unique(values[np.isfinite(values)]) if unit == "mi" else np.zeros(0)
    # A mile has 1,760 yards: as decimal miles, 12.0220 to 13.1540 would read only the start of each mile.
    fractions = known % 1
    if len(np.unique(fractions.round(6))) >= 8 and np.ptp(known) > 1 and fractions.max() < 0.176:
        raise InputError(
            Message("ambiguous.miles_and_yards", header=header, example=known[fractions.argmax()])
        )
    return values


def metres_if_evident(values: Floats, roles: Roles, column: SheetColumn) -> str:
    """The unit of positions that give none: metres if they are 10 or more apart, or past 2,000.

    No road reaches 2,000 in km. Otherwise refuse, as also where the header has an unknown unit or the file
    has imperial ones.
    """
    known, header = np.unique(values[np.isfinite(values)]), column.header
    above = " ".join(block.caption.text for block in roles.table.blocks)
    is_imperial = any(one.header.unit in IMPERIAL for one in roles.table.columns)
    is_doubtful = is_imperial or IMPERIAL_WORDS.search(above) or UNKNOWN_UNIT.search(header.text)
    is_wide = len(known) > 0 and (
        np.median(known) > 2000 or (len(known) > 1 and np.median(np.diff(known)) >= 10)
    )
    if not known.any() or (is_wide and not is_doubtful):
        return "m"
    raise InputError(Message("ambiguous.position_unit", header=header.text, example=known[len(known) // 2]))
