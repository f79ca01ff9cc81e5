"""A seasonal swing as numbers: one value for the middle of each calendar month, joined by straight lines.

A profile is (points, 12), from January. Times are months since 1970, and their last axis is the points'.
"""

import numpy as np
from numpy.typing import ArrayLike

from wearline.arrays import Floats

MID_MONTHS: Floats = np.arange(0.5, 12, dtype=float)


def swing_at(profile: Floats, when: ArrayLike) -> Floats:
    """Each point's swing at `when`.

    >>> swing_at(np.array([[0.4, 0.2] + [0.0] * 10]), [[0.5], [13.0], [18.0]]).ravel().round(2).tolist()
    [0.4, 0.3, 0.0]
    """
    month, along = np.divmod(np.nan_to_num(np.subtract(when, 0.5)) % 12, 1)
    points, month = np.arange(len(profile)), month.astype(int)
    return (1 - along) * profile[points, month % 12] + along * profile[points, (month + 1) % 12]


def highest_swing(profile: Floats, start: Floats, end: Floats) -> Floats:
    """Each point's highest swing from `start` to `end`."""
    reached = (MID_MONTHS - start[..., None]) % 12 <= (end - start)[..., None]
    ends = np.maximum(swing_at(profile, start), swing_at(profile, np.fmax(start, end)))
    return np.maximum(np.where(reached, profile, -np.inf).max(axis=-1), ends)
