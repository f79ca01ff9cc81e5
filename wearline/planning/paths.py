"""From a line's history to the wear paths that the models take."""

import numpy as np

from wearline.arrays import Floats
from wearline.history.grid import at_campaign, latest_so_far
from wearline.history.line import History
from wearline.models.degradation.paths import Paths

# The age taken at the first reading where no cycle of the line is dated. The fitted clock is then steady, so
# the value hardly matters.
ASSUMED_AGE_MONTHS = 12.0


def ages(history: History) -> Floats:
    """(points, campaigns): age in months, over the life factor of the treatment in place.

    A cycle of unknown date starts at the line's mean known age.
    """
    grid, renewals = history.grid, history.renewals
    age = grid.times - renewals.laid
    known = age[np.isfinite(age) & grid.read]
    start = latest_so_far(renewals.renewed)
    assumed = (
        (known.mean() if len(known) else ASSUMED_AGE_MONTHS)
        + grid.times
        - at_campaign(grid.times, start.clip(0))
    )
    return np.where(np.isfinite(age), age, assumed) / history.life_factors[:, :-1]


def wear_paths(history: History, indicator: int, *, together: bool = False) -> Paths:
    """One indicator's readings by cycle; with `together`, only from visits that read every indicator."""
    values = history.unseasonal.values
    read = np.isfinite(values).all(axis=0) if together else np.isfinite(values[indicator])
    point, campaign = np.nonzero(read)
    cycle = history.renewals.cycle[read]
    return Paths(
        level=values[indicator][read],
        age=ages(history)[read],
        dated=np.isfinite(history.renewals.laid[read]),
        first=(np.diff(point, prepend=-1) != 0) | (np.diff(cycle, prepend=-1) != 0),
        campaign=campaign,
        group=history.zoning.index[point],
    )
