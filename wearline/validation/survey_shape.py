"""Surveys that no vehicle could have made, which show that their positions or dates were misread."""

import numpy as np

from wearline.arrays import Array, Bools, Floats

# Judgements. Spot checks can be 10 km apart, but are not so over hundreds of kilometres.
LEAST_PLACES, SPARSE_M, LONG_LINE_M = 4, 10_000, 300_000
# Longer than any line that one agency surveys.
LONGEST_LINE_M = 2_500_000
# Two stretches read on the same day of two months happen by chance.
LEAST_MONTHS = 3


def absurd_length_km(positions: Floats) -> float:
    """The length of a line that is far too long, as when metres are read as kilometres; 0 for any other."""
    if np.ptp(positions) < LONG_LINE_M or len(places := np.unique(positions)) < LEAST_PLACES:
        return 0.0
    spacing = float(np.median(np.diff(places)))
    return (
        float(np.ptp(places)) / 1000 if spacing >= SPARSE_M or spacing * len(places) > LONGEST_LINE_M else 0.0
    )


def swapped_days(days: Array, positions: Floats) -> Bools:
    """The rows of a line read stretch by stretch on the same day of several months, such as the 9th.

    That is a survey of 8 to 12 September with its days and months exchanged. The 1st is left alone, as it
    often stands for a whole month, and so is a line that is read again every month.
    """
    if np.ptp(days.astype(np.int64)) < 50:  # Three months span more.
        return np.zeros(len(days), dtype=bool)
    dates, which = np.unique(days, return_inverse=True)
    found = np.zeros(len(dates), dtype=bool)
    day_of_month = (dates - dates.astype("datetime64[M]")).astype(int) + 1
    keys = dates.astype("datetime64[Y]").astype(int) * 100 + day_of_month
    for key in np.unique(keys[(day_of_month > 1) & (day_of_month <= 12)]):
        if len(same := np.flatnonzero(keys == key)) >= LEAST_MONTHS:
            stretches = np.array(
                sorted((at.min(), at.max()) for at in (positions[which == one] for one in same))
            )
            found[same] = (stretches[1:, 0] >= stretches[:-1, 1]).all() and np.ptp(stretches, axis=1).all()
    return found[which]
