"""Which of the logged works each point carries, campaign by campaign, and so which treatment."""

import numpy as np
import pandas as pd

from wearline.arrays import Floats, Ints
from wearline.history.grid import Grid, at_campaign, latest_so_far
from wearline.history.renewals import Renewals, logged_points


def works_in_place(grid: Grid, renewals: Renewals, log: pd.DataFrame) -> Ints:
    """(points, campaigns + 1): the row of the log that laid each cycle, or -1. The last column is today's."""
    rows = np.full((len(grid.steps), len(grid.campaigns) + 1), -1)
    for row, (points, campaign, _) in sorted(enumerate(logged_points(grid, log)), key=lambda one: one[1][2]):
        rows[points, campaign] = row
    latest = latest_so_far(np.column_stack([renewals.renewed, rows[:, -1] >= 0]))
    return np.where(latest >= 0, at_campaign(rows, latest), -1)


def life_factors(grid: Grid, renewals: Renewals, log: pd.DataFrame | None) -> Floats:
    """(points, campaigns + 1): the log's `life_factor` for the works in place, and 1 where it has none."""
    if log is None or "life_factor" not in log:
        return np.ones((len(grid.steps), len(grid.campaigns) + 1))
    return np.append(log["life_factor"].to_numpy(float), 1)[works_in_place(grid, renewals, log)]
