"""Three ways in which a point's readings can show that a swing comes back each year. Any one is enough.

Tamping in the same month each year passes none: it repeats the falls alone, leaves no calm months, and gains
all in one step. Tables are (points, campaigns), in logarithms that rise with wear.
"""

import numpy as np

from wearline.arrays import Bools, Floats
from wearline.history.grid import at_campaign, previous_reading
from wearline.seasons import MID_MONTHS

# Standard errors by which the other years must predict the rises, and the falls. Set so that under one
# point in a hundred of simulated track without seasons is given a swing.
CLEAR, LEAST_AGREEMENT = 2.5, 0.3
# The same for the falls that remain without each year's largest. Wear alone makes these negative.
SETTLING = 2.0
# No instrument repeats to better than this share of the level, though rounded readings may seem to.
LEAST_NOISE = 0.01
# Months from the worst of the swing: within the first a reading is in season, and beyond the second calm.
IN_SEASON, CALM = 2.0, 3.0
# A season stands out if it rises and falls by this many times what the level moves over the calm months.
# Wear that is tamped each year rises by less than once that.
STANDS_OUT = 2.5


def from_worst(profile: Floats, times: Floats) -> tuple[Floats, Floats]:
    """(points, campaigns): the number of the nearest worst season, and the months since it, from -6 to 6."""
    season, months = np.divmod(times - MID_MONTHS[profile.argmax(axis=1), None] + 6, 12)
    return season, months - 6


def recurs(steps: Floats, foreseen: Floats, usable: Bools, year: Floats) -> Bools:
    """By point: in two years at least, and in half of them, it clearly rose when foreseen; and so it fell."""
    # The noise is judged from the smaller steps, which the swing spares: for a normal law, this quantile is
    # half the standard deviation. A point has few steps, so its line's noise counts as much as its own.
    own = np.maximum(2 * quantile(np.abs(steps), usable, 0.4), LEAST_NOISE)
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


def settles(steps: Floats, foreseen: Floats, usable: Bools, year: Floats) -> Bools:
    """By point: in two years at least, and in half of them, it fell when foreseen, and in more than one step.

    This finds a smooth swing, which has no calm months. Works would explain each year's largest fall alone.
    """
    # The median of a normal error's size is two thirds of its standard deviation.
    noise = np.maximum(1.5 * quantile(np.abs(steps - foreseen), usable, 0.5), LEAST_NOISE)
    falls, by_year = np.minimum(foreseen, 0), year[:, None] == np.unique(year)
    for within in by_year.T:
        falls[np.arange(len(steps)), np.where(within, steps, np.inf).argmin(axis=1)] = 0
    scores = (steps * falls) @ by_year / (np.sqrt(falls**2 @ by_year) + 1e-12) / noise
    needed = np.maximum(np.floor((usable @ (1.0 * by_year) >= 2).sum(axis=1) / 2), 2)
    return (scores > SETTLING).sum(axis=1) >= needed


def stands_out(wear: Floats, cycle: Floats, season: Floats, months: Floats) -> Bools:
    """By point: in two seasons at least, and half of them, it rose far above the calm months and came back.

    This finds what `recurs` misses where readings are so close together that no one step is large. A season
    that the record starts or ends in counts by its one side, provided that another was seen whole.
    """
    read = np.isfinite(wear)
    calm = read & (np.abs(months) > CALM)
    before, after = previous_reading(calm), calm.shape[1] - 1 - previous_reading(calm[:, ::-1])[:, ::-1]
    is_whole = (before >= 0) & (after < calm.shape[1])
    before, after = np.where(before >= 0, before, after), np.where(after < calm.shape[1], after, before)
    before, after = before.clip(0, calm.shape[1] - 1), after.clip(0, calm.shape[1] - 1)
    is_seen = read & (np.abs(months) <= IN_SEASON) & calm.any(axis=1, keepdims=True)
    is_seen &= (at_campaign(cycle, before) == cycle) & (at_campaign(cycle, after) == cycle)
    height = wear - np.fmax(at_campaign(wear, before), at_campaign(wear, after))
    heights, moves = [], []
    for one in np.arange(season.min(), season.max() + 2):
        heights.append(np.fmax.reduce(np.where(is_seen & (season == one), height, np.nan), axis=1))
        lull = calm & (season + (months > 0) == one)
        levels = np.where(lull & (lull.sum(axis=1, keepdims=True) > 1), wear, np.nan)
        moves.append(np.fmax.reduce(levels, axis=1) - np.fmin.reduce(levels, axis=1))
    move, is_known = np.transpose(moves), np.isfinite(moves).T
    own = quantile(move, is_known, 0.6)[:, 0]
    # A point has few calm spells, so it is never taken to be calmer than its line.
    usual = np.maximum(own, max(float(np.median(own)), 2 * LEAST_NOISE))
    needed = np.maximum(np.ceil(np.isfinite(heights).sum(axis=0) / 2), 2)
    has_whole = (is_seen & is_whole & (height > STANDS_OUT * usual[:, None])).any(axis=1)
    return is_known.any(axis=1) & has_whole & ((np.array(heights) > STANDS_OUT * usual).sum(axis=0) >= needed)


def quantile(table: Floats, usable: Bools, level: float) -> Floats:
    """(points, 1): a quantile of each row's usable entries, or 0 if it has none."""
    ordered = np.sort(np.where(usable, table, np.inf), axis=1)
    found = at_campaign(
        ordered, (level * (usable.sum(axis=1, keepdims=True) - 1)).round().astype(int).clip(0)
    )
    return np.where(np.isfinite(found), found, 0)
