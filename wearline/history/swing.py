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
CLEAR, LEAST_AGREEMENT = 2.5, 0.3
# No instrument repeats to better than this share of the level, though rounded readings may seem to.
LEAST_NOISE = 0.01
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

    # Rises are measured from the point's median step, which steady wear between renewals does not exceed.
    usual = _quantile(steps, usable, 0.5)
    # The first harmonic alone still foresees a winter that comes a month early or late.
    either = (
        _held_out(design, steps, kept, year),
        _held_out(design[..., [0, 1, 1 + count]], steps, usable, year),
    )
    is_clear = np.any(
        [_recurs((steps - usual) * usable, (one - usual) * usable, usable, year) for one in either], axis=0
    )
    is_clear &= np.ptp(profile, axis=1) > LEAST_SWING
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


def _recurs(steps: Floats, foreseen: Floats, usable: Bools, year: Floats) -> Bools:
    """By point: in two years at least, and in half of them, it clearly rose when foreseen; and so it fell."""
    # The noise is judged from the smaller steps, which the swing spares: for a normal law, this quantile is
    # half the standard deviation. A point has few steps, so its line's noise counts as much as its own.
    own = np.maximum(2 * _quantile(np.abs(steps), usable, 0.4), LEAST_NOISE)
    noise = np.sqrt(own * np.median(own))
    by_year = (year[:, None] == np.unique(year)).astype(float)
    needed = np.maximum(np.floor((usable @ by_year >= 2).sum(axis=1) / 2), 2)
    agreement = (steps * foreseen).sum(axis=1) / (
        np.linalg.norm(steps, axis=1) * np.linalg.norm(foreseen, axis=1) + 1e-12
    )
    is_clear = agreement > LEAST_AGREEMENT
    for part in (np.maximum(foreseen, 0), np.minimum(foreseen, 0)):
        scores = (steps * part) @ by_year / (np.sqrt(part**2 @ by_year) + 1e-12) / noise
        is_clear &= (scores > CLEAR).sum(axis=1) >= needed
    return is_clear


def _quantile(table: Floats, usable: Bools, level: float) -> Floats:
    """(points, 1): a quantile of each row's usable entries, or 0 if it has none."""
    ordered = np.sort(np.where(usable, table, np.inf), axis=1)
    found = at_campaign(
        ordered, (level * (usable.sum(axis=1, keepdims=True) - 1)).round().astype(int).clip(0)
    )
    return np.where(np.isfinite(found), found, 0)
