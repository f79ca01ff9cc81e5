"""Finding a seasonal swing: a level that worsens at one time of each year, and recovers by itself.

Frost heaves track in winter, and it settles in spring. Unless that swing is taken out, the recovery looks
like a renewal, and an autumn reading says that all is well until the next autumn.

Each point's steps between readings, in logarithms, are regressed on the time between them and on a few
harmonics of the year. The swing is kept where `swing_evidence` shows that it comes back.
"""

from dataclasses import replace

import numpy as np

from wearline.arrays import Bools, Floats
from wearline.history.grid import Grid, at_campaign, previous_reading
from wearline.history.renewal_detection import log_wear
from wearline.history.swing_evidence import from_worst, quantile, recurs, settles, stands_out
from wearline.seasons import MID_MONTHS, swing_at

# Under three readings a year cannot show a season, and one winter cannot show that it comes back.
LONGEST_INTERVAL, SHORTEST_RECORD = 4.5, 18.0
# Four harmonics can draw a peak three months wide. Fewer are used where the readings are too far apart.
MOST_HARMONICS = 4
# A swing of less than this share of the level changes no date.
LEAST_SWING = 0.05
# So many months from its worst, even a late season is over.
SETTLED = 4.0
# A swinging point was renewed if it reads better than it has for a year by this much, as a logarithm: three
# times the error on the difference of two readings, each good to 5%.
RENEWAL_GAIN = 0.2


def find_swing(grid: Grid, logged: Bools) -> Floats | None:
    """(indicators, points, 12): the logarithm of each month's factor on the level. None if no point swings.

    Steps across `logged` works are left out. An indicator that can be negative has no such factor.
    """
    if grid.interval > LONGEST_INTERVAL or np.ptp(grid.times) < SHORTEST_RECORD:
        return None
    swing = np.zeros((*grid.values.shape[:2], 12))
    for i, (indicator, values) in enumerate(zip(grid.indicators, grid.values, strict=True)):
        if indicator.limit > 0 and not (values < 0).any():
            swing[i] = indicator.sign * _profiles(
                log_wear(values, indicator), grid, np.cumsum(logged, axis=1)
            )
    return swing if swing.any() else None


def without_swing(grid: Grid, swing: Floats | None) -> Grid:
    """The readings as they would have been with no seasons."""
    if swing is None:
        return grid
    return replace(grid, values=grid.values / np.exp([swing_at(one, grid.times.T).T for one in swing]))


def without_recoveries(jumps: Bools, grid: Grid, swing: Floats, logged: Bools) -> Bools:
    """The `jumps` found in the readings without their swing, corrected where a point swings.

    No winter is the usual one, so the end of a hard one still looks like a jump. On such a point a jump
    stands only if it starts in the calm months. Otherwise the point must read better than it has for a year.
    """
    swings = swing.any(axis=(0, 2))
    times = grid.times[swings]
    is_calm, is_better = np.ones(times.shape, dtype=bool), np.zeros(times.shape, dtype=bool)
    for indicator, values, profile in zip(grid.indicators, grid.values, swing[:, swings], strict=True):
        wear = log_wear(values, indicator)[swings]
        before = previous_reading(np.isfinite(wear))
        distance = np.abs(from_worst(indicator.sign * profile, times)[1])
        fell = at_campaign(wear, before) - wear > RENEWAL_GAIN
        is_calm &= ~profile.any(axis=1)[:, None] | ((at_campaign(distance, before) > SETTLED) & fell)
        recent, older = _least_before(wear, times, 0, 6), _least_before(wear, times, 6, 12)
        # It takes half a year of readings to be sure of reaching the calm months.
        is_better |= np.isfinite(older) & (wear < np.minimum(recent, older) - RENEWAL_GAIN)
    found = (jumps[swings] & is_calm) | is_better
    # After works in winter, the level goes on settling until spring.
    repeats = np.isfinite(_least_before(np.where(found | logged[swings], 0.0, np.nan), times, 0, 6))
    corrected = jumps.copy()
    corrected[swings] = found & ~repeats
    return corrected


def _least_before(table: Floats, times: Floats, nearest: float, furthest: float) -> Floats:
    """For each campaign, the least entry between so many months before it, or infinity."""
    least = np.full(table.shape, np.inf)
    for back in range(1, table.shape[1]):
        ago = times[:, back:] - times[:, :-back]
        if ago.min() > furthest:
            break
        earlier = np.where((ago > nearest) & (ago <= furthest), table[:, :-back], np.nan)
        least[:, back:] = np.fmin(least[:, back:], earlier)
    return least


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
    usual = quantile(steps, usable, 0.5)
    # The first harmonic alone still foresees a winter that comes a month early or late.
    either = (
        _held_out(design, steps, kept, year),
        _held_out(design[..., [0, 1, 1 + count]], steps, usable, year),
    )
    is_clear = np.any(
        [recurs((steps - usual) * usable, (one - usual) * usable, usable, year) for one in either], axis=0
    )
    is_clear |= settles(steps, either[1] * usable, usable, year)
    is_clear |= stands_out(wear, cycle, *from_worst(profile, grid.times))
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
