"""Converting metres along a line back to the marker and offset that crews use.

An anchor ties one marker of a line to its position in metres.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

# One row per marker of a line. Offsets count from `origin_m`, in units of `unit_m`; the files used the
# marker from `from_m` to `to_m`. `spacing_m` is the assumed distance between markers, NaN with a table.
COLUMNS = ["line", "department", "marker", "origin_m", "from_m", "to_m", "unit_m", "spacing_m"]
# A marker's number has a fraction for what follows it, so that 4 bis sorts between 4 and 5.
SUFFIXES = {"bis": 0.01, "ter": 0.02, "quater": 0.03, "a": 0.11, "b": 0.12}
# Likewise for a concession's marker, where the same road and département have another of that number.
CONCEDED = 0.5


def marker_name(marker: float) -> str:
    """A marker as people write it.

    >>> marker_name(4), marker_name(4.01), marker_name(4.11)
    ('4', '4 bis', '4A')
    """
    names = {fraction: f" {name}" if len(name) > 1 else name.upper() for name, fraction in SUFFIXES.items()}
    return f"{int(marker)}{names.get(round(marker % CONCEDED, 2), '')}" + "C" * bool(marker % 1 >= CONCEDED)


def labels(anchors: pd.DataFrame, positions_m: ArrayLike) -> list[str | None]:
    """Positions as "PR 11+500", from one line's anchors. None where there is no marker to count from."""
    positions = np.asarray(positions_m, dtype=float)
    if anchors.empty:
        return [None] * len(positions)
    marks = list(
        anchors.groupby(["origin_m", "department", "marker"], as_index=False)
        .agg({"from_m": "min", "to_m": "max", "unit_m": "min", "spacing_m": "min"})
        .sort_values(["from_m", "origin_m"])
        .itertuples()
    )
    nearest = np.maximum(np.searchsorted([mark.from_m for mark in marks], positions + 1e-6) - 1, 0)
    found: list[str | None] = []
    for position, index in zip(positions, nearest, strict=True):
        mark = marks[index]
        if not np.isfinite(position):
            found.append(None)
            continue
        marker, offset = mark.marker, position - mark.origin_m
        if mark.spacing_m > 0 and marker % 1 == 0 and not mark.from_m <= position <= mark.to_m:
            passed = max((offset + 1e-6) // mark.spacing_m, -marker)
            marker, offset = marker + passed, offset - passed * mark.spacing_m
        found.append(_label(marker_name(marker), offset, mark.unit_m, mark.department))
    return found


def _label(marker: str, offset_m: float, unit_m: float, department: str) -> str:
    if unit_m != 1:
        return f"{marker}{offset_m / unit_m:+.3f}"
    return f"PR {marker}{round(offset_m):+04d}" + (f" ({department})" if department else "")
