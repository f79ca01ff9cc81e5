"""Wear paths as a regression: one row for each step of a cycle, on one scale of wear.

A step is gamma wear, plus the difference of two readings' errors, plus that of two campaigns' shifts.
Successive steps share a reading, so their covariance is tridiagonal.
"""

import numpy as np

from wearline.arrays import Floats
from wearline.models.degradation.paths import Paths
from wearline.models.degradation.wear import WearScale

# Neighbours share errors, so the sandwich covariance treats as independent only blocks of whole cycles of
# about this many rows: a kilometre or two of line.
BLOCK = 60
# With fewer dated cycles than this, the level at renewal is too uncertain to be a parameter of the fit.
FEWEST_OPENINGS = 30


class Increments:
    """The rows of the regression. `ends` gives the reading at which each row ends.

    A row that `opens` a dated cycle runs from the renewal, whose level is a parameter, to the first reading.
    Those rows prevent a selection bias: a cycle whose first reading errs on the good side is more often left
    in service, and then seems to wear fast.
    """

    def __init__(self, paths: Paths, scale: WearScale) -> None:
        openings = paths.first & paths.dated
        self.ends = end = np.flatnonzero(~paths.first | (openings & (openings.sum() >= FEWEST_OPENINGS)))
        self.opens = opens = paths.first[end]
        wear = scale.wear(paths.level)
        self.scale, self.group = scale, paths.group[end]
        self.step = wear[end] - np.where(opens, wear[end[opens]].mean() if opens.any() else 0, wear[end - 1])
        self.member = (self.group == np.arange(paths.group.max() + 1)[:, None]).astype(float)
        follows = ~opens[1:] & (np.diff(end) == 1)
        cycles = np.flatnonzero(np.append(True, ~follows))
        self.blocks = cycles[np.diff(cycles // min(BLOCK, len(end) // 30 + 1), prepend=-1) > 0]
        ages = np.array([np.where(opens, 0, paths.age[end - 1]), paths.age[end]])
        self._log_years = np.log(np.maximum(ages, 1e-100) / 12)
        size = _usual_error_size(paths, scale.error_size(wear))
        self.error_diagonal = size[end] ** 2 + ~opens * size[end - 1] ** 2
        self.error_off = -(size[end[:-1]] ** 2) * follows
        self.by_campaign, self.drift = self._shift_design(paths, float(size.mean()))

    def clock(self, power: float) -> tuple[Floats, Floats]:
        """Each row's time on the clock, and its derivative in the power."""
        ends = 12 * np.exp(np.maximum(power * self._log_years, -100))
        slopes = ends * self._log_years
        return ends[1] - ends[0], slopes[1] - slopes[0]

    def _shift_design(self, paths: Paths, size: float) -> tuple[Floats, Floats]:
        """The design matrix of the campaigns' shifts, and the column of a steady drift in them.

        A steady drift cannot be told from wear, nor the shifts' mean from the level at renewal. Both are
        projected out of the design; the drift widens the intervals instead.
        """
        rows, campaigns = np.arange(len(self.ends)), paths.campaign.max() + 1
        if campaigns < 3:
            return np.zeros((0, len(rows))), np.zeros(len(rows))
        design = np.zeros((campaigns, len(rows)))
        design[paths.campaign[self.ends - 1], rows] = -size * ~self.opens
        design[paths.campaign[self.ends], rows] = size
        trend = np.arange(campaigns) - (campaigns - 1) / 2
        trend /= np.linalg.norm(trend)
        drift = trend @ design
        return design - design.mean(axis=0) - np.outer(trend, drift), drift


def _usual_error_size(paths: Paths, sizes: Floats) -> Floats:
    """The size of each reading's error, as the mean over readings of the same group and rank in their cycle.

    A reading's own size cannot be used: a weight that depends on the outcome biases the fit.
    """
    index = np.arange(len(sizes))
    rank = np.minimum(index - np.maximum.accumulate(index * paths.first), 4)
    alike = (paths.group * 5 + rank) * 2 + paths.dated
    return ((np.bincount(alike, sizes) + 5 * sizes.mean()) / (np.bincount(alike) + 5))[alike]
