"""Each point's attributes, from the register, and its class, from the settings."""

import operator
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wearline.arrays import Array, Bools, Floats, Ints
from wearline.network.names import is_match, line_key, plain
from wearline.network.roads import LineParts, renamed
from wearline.settings import Settings

PLACE_COLUMNS = ("line", "from_m", "to_m")
COMPARISONS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt, "": operator.eq}
NUMBER = r"\s*(<=|>=|<|>|)\s*(-?\d+(?:\.\d+)?)\s*"


@dataclass(frozen=True)
class LineRegister:
    """What is known of one line beside its readings: the parts of its name, and its rows of the register."""

    line: str
    parts: LineParts
    rows: pd.DataFrame | None = None

    def describe(self, positions: Floats, settings: Settings) -> "PointClasses":
        """Attributes and class of the points that start at `positions`. A stretch holds a point's middle."""
        middles, size = positions + settings.line.step_m / 2, len(positions)
        rows = pd.DataFrame(columns=PLACE_COLUMNS) if self.rows is None else self.rows
        starts, stops = (np.searchsorted(middles, rows[end].to_numpy(float)) for end in ("from_m", "to_m"))
        attributes, covered, contested = {}, np.zeros(size, dtype=bool), np.zeros(size, dtype=bool)
        for start, stop in zip(starts, stops, strict=True):
            covered[start:stop] = True
        for name in (name for name in rows if name not in PLACE_COLUMNS):
            codes, values = pd.factorize(rows[name])
            own = np.full(size, -1)
            for start, stop, code in zip(
                starts[codes >= 0], stops[codes >= 0], codes[codes >= 0], strict=True
            ):
                contested[start:stop] |= (own[start:stop] >= 0) & (own[start:stop] != code)
                own[start:stop] = code
            is_number = pd.api.types.is_numeric_dtype(values)
            attributes[name] = np.append(values.to_numpy(), np.array(np.nan if is_number else None))[own]
        index = np.full(size, -1)
        for number, one in reversed(list(enumerate(settings.classes))):
            tests = (self._meets(attributes, key, wanted, settings) for key, wanted in one.where.items())
            index[
                np.logical_and.reduce([np.ones(size, dtype=bool), *(np.broadcast_to(t, size) for t in tests)])
            ] = number
        return PointClasses(index, attributes, covered, contested)

    def grid_fields(
        self, positions: Floats, extras: dict[str, Array], campaigns: int, settings: Settings
    ) -> dict[str, Any]:
        """What a line's `Grid` gains: classes, limits, and attributes that its campaigns do not carry."""
        if self.rows is None and not settings.classes:
            return {}
        found, extras = self.describe(positions, settings), dict(extras)
        spelling = {attribute_key(name): name for name in extras}
        for written, values in found.attributes.items():
            name = spelling.get(attribute_key(written), written)
            is_usable = pd.notna(values).any() and (name != "traffic" or values.dtype != object)
            if is_usable and (name not in extras or pd.isna(extras[name]).all()):
                extras[name] = np.repeat(values[:, None], campaigns, axis=1)
        if not settings.classes:
            return {"extras": extras}
        classes = {"classes": found.index, "listed_classes": tuple(one.name for one in settings.classes)}
        return {"extras": extras, "point_limits": found.limits(settings), **classes}

    def _meets(
        self, attributes: dict[str, Array], key: str, wanted: Sequence[str], settings: Settings
    ) -> Bools:
        """By point, or once for the whole line: whether the attribute `key` has one of the wanted values."""
        key = attribute_key(key)
        found = [values for name, values in attributes.items() if attribute_key(name) == key]
        if key in ("road", "line"):
            names = [self.parts.road, *([self.line] if key == "line" else [])]
            return np.array(any(is_match(renamed(one, settings.aliases), n) for one in wanted for n in names))
        if key in LineParts._fields and (part := getattr(self.parts, key)):
            found = [np.array([part], dtype=object)]
        met = np.array(False)
        for codes, values in map(pd.factorize, found):
            met = (
                met
                | np.array([*(any(_is_met(one, value) for one in wanted) for value in values), False])[codes]
            )
        return met


@dataclass(frozen=True)
class PointClasses:
    """Arrays by point. `index` counts in `settings.classes`, and is -1 for a point in none.

    `covered` says that the register has a row there, and `contested` that two of its rows disagree.
    """

    index: Ints
    attributes: dict[str, Array]
    covered: Bools
    contested: Bools

    def pick(self, by_class: Sequence[object], otherwise: object) -> Array:
        """Each point's value, from one per class. None, or being in no class, gives `otherwise`."""
        return np.array([*(otherwise if value is None else value for value in by_class), otherwise])[
            self.index
        ]

    def limits(self, settings: Settings) -> Floats:
        """(indicators, points)."""
        by_indicator = [
            self.pick([one.limits.get(indicator.name) for one in settings.classes], indicator.limit)
            for indicator in settings.indicators
        ]
        return np.array(by_indicator, dtype=float)


def attribute_key(name: str) -> str:
    """Attributes are matched by their letters and digits alone, whatever their case and accents."""
    return re.sub(r"[\W_]+", "", plain(name))


def _is_met(wanted: str, value: object) -> bool:
    """Numbers are compared as numbers, and anything else as a name in which `*` is any text."""
    text = f"{value:.15g}" if isinstance(value, float) else str(value)
    if (test := re.fullmatch(NUMBER, wanted)) and re.fullmatch(r"-?\d+(\.\d+)?", line_key(text)):
        return bool(COMPARISONS[test[1]](float(line_key(text)), float(test[2])))
    return is_match(wanted, text)
