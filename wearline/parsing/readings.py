"""A column of readings: numbers, marks for no reading, and bounds such as <50."""

from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from wearline.arrays import Bools, Floats
from wearline.parsing import cells as text
from wearline.parsing.cells import Cells
from wearline.parsing.numbers import NumberStyle, parse_numbers, without_unit
from wearline.settings.planning import Indicator

BELOW = r"(?i)^(<=?|=<|≤|＜|inf(\.|[ée]rieure?)?( *[àa])?|less than|under|below|moins de|lt)\s*"
ABOVE = r"(?i)^(>=?|=>|≥|＞|sup(\.|[ée]rieure?)?( *[àa])?|(more|greater) than|over|above|plus de|gt)\s*"


class Readings(NamedTuple):
    """`values` is NaN where there is none. Where `is_bound`, it is a bound of the instrument's range."""

    values: Floats
    unreadable: Bools
    is_bound: Bools


def parse_readings(cells: Cells, indicator: Indicator, style: NumberStyle, header: str) -> Readings:
    """Read an indicator's column.

    A bound stands for the reading where it settles whether the point has failed: with a limit of 150, <50
    is a failed 50 and >1000 a sound 1000, but <200 could be either, and is unreadable.
    """
    texts, which = text.distinct(cells)
    bare = without_unit(texts, indicator.unit)
    side = 1 * text.matches(bare, ABOVE) - 1 * text.matches(bare, BELOW)
    if side.any():
        bare = pc.if_else(side == 0, bare, text.replace(text.replace(bare, BELOW, ""), ABOVE, ""))
    values, unreadable = parse_numbers(bare, style, header, indicator.limit)
    is_open = (side != 0) & ~(side * (values - indicator.limit) >= 0)
    is_open |= (side == -indicator.sign) & (values == indicator.limit)
    values = np.where(is_open | ((side == 0) & _means_no_reading(indicator, values)), np.nan, values)
    return Readings(values[which], (unreadable | is_open)[which], ((side != 0) & ~is_open)[which])


def _means_no_reading(indicator: Indicator, values: Floats) -> Bools:
    """Instruments write 0, -1 or -999 where they read nothing. A rut or a crack, though, can be 0."""
    is_never_zero = indicator.name.lower() in ("rl", "qd", "iri")
    is_positive = indicator.minimum is not None and indicator.minimum >= 0
    return ((values == 0) & is_never_zero) | (np.isin(values, (-1, -99, -999, -9999)) & is_positive)
