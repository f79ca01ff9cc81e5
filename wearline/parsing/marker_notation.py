"""Locations written in one cell as a marker and an offset (11+500), or as a station (10+50.00)."""

from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from wearline.arrays import Bools, Floats
from wearline.network.anchors import SUFFIXES
from wearline.network.markers import department_key
from wearline.parsing import cells as text
from wearline.parsing.cells import Cells
from wearline.parsing.numbers import NumberStyle, parse_numbers, to_floats

MARKER = (
    r"^(?P<sign>-)?(?:(?P<department>\d{1,3}|2a|2b)?p\.?[rk]\.?|km?|mp|rp|sta\.?)?(?P<minus>-)?(?P<marker>\d{1,5})"
    r"(?:-?(?P<suffix>bis|ter|quater|a|b))?(?P<side>[dgui]?)(?P<conceded>c?)(?:km)?"
    r"(?:(?P<offset>(?:\+-?|-)[\d.,]+)m?|(?P<fraction>[.,]\d+))?(?:\((?P<within>\w{1,3})\))?$"
)
# What sets such a cell apart from a plain distance, which may have an exponent.
IS_MARKED = r"(?i)p\.?r|^[^eE]*\d\s*([abdgu]?c?|km)\s*[-+−]|\d[\s-]*(bis|ter|quater)|\d\s*km\s*\d"


@dataclass(frozen=True)
class Notation:
    """The pieces of each cell, NaN where it has none.

    `offset` is in the file's unit, and `fraction` in markers. `digits` counts the offset's digits before
    any decimal mark, or is 0 without an offset.
    """

    marker: Floats
    offset: Floats
    fraction: Floats
    digits: Floats
    is_negative: Bools
    is_conceded: Bools
    department: Cells
    side: Cells


def parse_notation(cells: Cells, style: NumberStyle, header: str, usual_offset: float) -> Notation:
    """Read 11, 11+500, PR 11 +0500, 51PR100D, 12-50, 11,5, 4 bis, 12km500 or -0+200."""
    texts, which = text.distinct(cells)
    compact = text.replace(
        pc.utf8_lower(texts), r"^(pr\s*\d+)\s+(\d+)$|^(\d+)\s*km\s*(\d+)\s*m?$", r"\1\3+\2\4"
    )
    part = text.extracted(text.replace(text.replace(compact, r"[\s\pZ]", ""), "[−–]", "-"), MARKER)
    signed = text.replace(part["offset"], r"^\+", "")
    offset, unreadable = parse_numbers(signed, style, header, usual_offset)
    suffix = np.array([SUFFIXES.get(name, 0.0) for name in part["suffix"].to_pylist()])
    return Notation(
        marker=np.where(unreadable, np.nan, to_floats(part["marker"]) + suffix)[which],
        offset=offset[which],
        fraction=to_floats(pc.replace_substring(part["fraction"], ",", "."))[which],
        digits=pc.utf8_length(text.replace(signed, "[.,].*", "")).to_numpy()[which],
        is_negative=~(text.is_blank(part["sign"]) & text.is_blank(part["minus"]))[which],
        is_conceded=~text.is_blank(part["conceded"])[which],
        department=text.mapped(text.joined(part["department"], part["within"], " "), department_key).take(
            which
        ),
        # The right-hand carriageway, like a single one, is the road itself; the left one is another line.
        side=pc.if_else(pc.equal(part["side"], "g"), "G", "").take(which),
    )


def before_origin(marker: Floats, offset_m: Floats, is_negative: Bools, spacing_m: float) -> Floats:
    """The positions, in metres, of locations written with a minus sign.

    -1+200 is usually 1,200 m before the origin, but some count 200 m on from marker -1. The reading that
    gives the smoother run of rows is taken, and the first if there is a marker -0.
    """
    ahead = marker * spacing_m + offset_m
    whole, counted_on = (
        np.where(is_negative, -ahead, ahead),
        np.where(is_negative, offset_m - marker * spacing_m, ahead),
    )
    travel = [np.nansum(np.abs(np.diff(one))) for one in (whole, counted_on)]
    return counted_on if travel[1] < travel[0] and not (is_negative & (marker == 0)).any() else whole
