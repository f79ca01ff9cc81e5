"""Finding a seasonal swing: a level that worsens at one time of each year, and recovers by itself.

Frost heaves track in winter, and it settles in spring. Unless that swing is taken out, the recovery looks
like a renewal, and an autumn reading says that all is well until the next autumn.

Each point's steps between readings, in logarithms, are regressed on the time between them and on a few
harmonics of the year. The swing is kept only where the other years predict each year's steps, both the
rises and the falls. Tamping in the same month each year repeats the falls alone, and is no swing.
"""

from dataclasses import replace

import numpy as np

from wearline.arrays import Bools, Floats
from wearline.history.grid import Grid, at_campaign, previous_reading
from wearline.seasons import MID_MONTHS, swing_at

# Under three readings a year cannot show a season, and one winter cannot show that it comes back.
LONGEST_INTERVAL, SHORTEST_RECORD = 4.5, 18.0
# Four harmonics can draw a peak three months wide. Fewer are used where the readings are too far apart.
MOST_HARMONICS = 4
# Standard errors by which the other years must predict the rises, and the falls. Set so that under one
# point in a hundred of simulated track without seasons is given a swing.
CLEAR = 3.0
# A swing of less than this share of the level changes no date.
LEAST_SWING = 0.05


def find_swing(grid: Grid, logged: Bools) -> Floats | None:
    """(indicators, points, 12): the logarithm of each month's factor on the level. None if no point swings.

    Steps across `logged` works are left out. An indicator that can be negative has no such factor.
    """
    if grid.interval > LONGEST_INTERVAL or np.ptp(grid.times) < SHORTEST_RECORD:
        return None
    swing = np.zeros((*grid.values.shape[:2], 12))
    for i, (indicator, values) in enumerate(zip(grid.indicators, grid.values, strict=True)):
        if indicator.limit > 0 and not (values < 0).any():
            wear = indicator.sign * np.log(np.maximum(values, indicator.limit / 20))
            swing[i] = indicator.sign * _profiles(wear, grid, np.cumsum(logged, axis=1))
    return swing if swing.any() else None


def without_swing(grid: Grid, swing: Floats | None) -> Grid:
    """The readings as they would have been with no seasons."""
    if swing is None:
        return grid
    return replace(grid, values=grid.values / np.exp([swing_at(one, grid.times.T).T for one in swing]))


def _harmonics(times: Floats, count: int) -> Floats:
    """(..., 2 × count): the year's sines and cosines. Higher orders are smaller, and so shrunk more."""
    order = np.arange(1, count + 1)
    angles = times[..., None] * order * 2 * np.pi / 12
    return np.concatenate([np.sin(angles) / order, np.cos(angles) / order], axis=-1)


def _profiles(wear: Floats, grid: Grid, cycle: Floats) -> Floats:
    """(points, 12): each point's swing in `wear`, about its mean, or zeros where it is not clear."""
    before = previous_reading(np.isfinite(wear))
    usable = np.isfinite(wear) & (before >= 0) & (at_campaign(cycle, before) == cycle)
    start, count = at_campaign(grid.times, before), int(np.clip(6 / grid.interval, 1, MOST_HARMONICS))
    steps, years = np.where(usable, wear - at_campaign(wear, before), 0), (grid.times - start) / 12
    design = np.dstack([years, _harmonics(grid.times, count) - _harmonics(start, count)])
    year = ((grid.times.max() - grid.times.mean(axis=0)) // 12).astype(int)
    foreseen = _held_out(design, steps, usable, year)
    # A fall far beyond what other years foretell is a renewal, and would bend the profile.
    misses = np.where(usable, steps - foreseen, 0)
    spread = np.sqrt((np.maximum(misses, 0) ** 2).sum(axis=1) / np.maximum((misses > 0).sum(axis=1), 1))
    kept = usable & (misses >= -3 * spread[:, None])
    profile = _regress(design, steps, kept)[:, 1:] @ _harmonics(MID_MONTHS, count).T
    foreseen = _held_out(design, steps, kept, year)
    # Rises are measured from the point's median step, which steady wear between renewals does not exceed.
    usual = np.ma.median(np.ma.array(steps, mask=~kept), axis=1).filled(0)[:, None]
    is_clear = _is_predicted(steps - usual, foreseen - usual, kept) & (np.ptp(profile, axis=1) > LEAST_SWING)
    return profile * is_clear[:, None]


def _regress(design: Floats, steps: Floats, kept: Bools) -> Floats:
    """(points, terms): each point's own least squares, with a light ridge for the months never read."""
    weighted = (design * kept[..., None]).swapaxes(1, 2)
    ridge = 0.02 * np.eye(design.shape[-1])
    return np.linalg.solve(weighted @ design + ridge, weighted @ steps[..., None])[..., 0].astype(float)


def _held_out(design: Floats, steps: Floats, kept: Bools, year: Floats) -> Floats:
    """Each step as predicted by a fit to the point's other years."""
    foreseen = np.zeros_like(steps)
    for one in np.unique(year):
        terms = _regress(design, steps, kept & (year != one))
        foreseen[:, year == one] = (design[:, year == one] @ terms[..., None])[..., 0]
    return foreseen


def _is_predicted(steps: Floats, foreseen: Floats, kept: Bools) -> Bools:
    """By point: the steps follow their prediction clearly, both where it is a rise and where it is a fall."""
    steps, foreseen = steps * kept, foreseen * kept
    slope = (steps * foreseen).sum(axis=1) / np.maximum((foreseen**2).sum(axis=1), 1e-12)
    freedom = np.maximum(kept.sum(axis=1) - 2, 1)
    spread = np.sqrt(((steps - slope[:, None] * foreseen) ** 2).sum(axis=1) / freedom) + 1e-9
    scores = [
        (steps * part).sum(axis=1) / np.maximum(np.linalg.norm(part, axis=1), 1e-12) / spread
        for part in (np.maximum(foreseen, 0), np.minimum(foreseen, 0))
    ]
    return (np.min(scores, axis=0) > CLEAR) & (kept.sum(axis=1) >= 6)
