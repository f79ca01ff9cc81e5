"""What a point's own record and its neighbours add to its zone's model: its pace, and a surer level.

Both are empirical Bayes estimates. Their weights come from how alike the points turn out to be, so that on
a line whose points wear independently they change next to nothing.
"""

from dataclasses import replace

import numpy as np

from wearline.arrays import Floats
from wearline.history.features import REACH, distant_products
from wearline.history.grid import at_campaign, latest_so_far, nearby_sum, previous_reading
from wearline.history.line import History
from wearline.models.degradation.states import States
from wearline.models.degradation.wear import WearModel, clock, positive
from wearline.planning.paths import ages

# A pace further from the zone's than this is more likely an error of the readings than a fact.
PACE_RANGE = (0.1, 3.0)
# On a line that hardly wears, paces are ratios of two errors, and their spread means nothing.
MOST_PACE_ERROR = 0.4
# Points on each side whose levels are averaged; their weights fall with distance.
LEVEL_REACH = 3


def own_paces(history: History, indicator: int, models: list[WearModel]) -> tuple[Floats, Floats]:
    """By point: its speed of wear over its zone's, as far as that will last, and its relative error.

    What neighbours share shows in the covariance of adjacent points, and what is a point's own in that of
    its steps two or more campaigns apart. Neither covariance contains any reading's own error.
    """
    surprise, expected = _surprises(history, indicator, models)
    steps, adjacent = history.grid.steps, history.grid.adjacent
    gap, due = surprise.sum(axis=1), expected.sum(axis=1)
    shared = _ratio((gap[1:] * gap[:-1]) @ adjacent, (due[1:] * due[:-1]) @ adjacent)
    alike = shared
    # Of what neighbours share, a part is one winter's or one job's, and will not come again.
    if (distant := distant_products(expected)) > 0:
        shared = min(shared, _ratio(distant_products(surprise), distant))
    near = _shrunk(nearby_sum(gap, steps, REACH), nearby_sum(due, steps, REACH), shared)
    surprise = surprise - near[:, None] * expected
    apart = _ratio(distant_products(surprise), distant)
    pace = np.clip(1 + near + _shrunk(surprise.sum(axis=1), due, apart), *PACE_RANGE)
    # The variance of the paces that their estimates do not account for, and that of the zone's own speed.
    unexplained = min(max(alike + apart - pace.var(), alike / 2), MOST_PACE_ERROR**2)
    return pace, np.sqrt(unexplained + np.array([one.speed_error**2 for one in models]))[history.zoning.index]


def _surprises(history: History, indicator: int, models: list[WearModel]) -> tuple[Floats, Floats]:
    """(points, campaigns): how much more each step wore than expected, and how much was expected.

    A dated cycle's first step starts from the level of new work. Steps from past the limit are left out.
    """
    grid, renewals, scale = history.unseasonal, history.renewals, models[0]
    speed, new = np.array([(one.process.mean_rate, one.new_wear) for one in models])[history.zoning.index].T
    values = grid.values[indicator]
    wear = scale.wear(positive(values, scale.limit) if scale.proportional else values)
    before, time = previous_reading(np.isfinite(wear)), clock(ages(history).clip(0), scale.age_power)
    goes_on = (before >= 0) & (at_campaign(renewals.cycle, before) == renewals.cycle)
    is_sound = np.where(goes_on, ~at_campaign(grid.failed[indicator], before), np.isfinite(renewals.laid))
    known = np.isfinite(wear) & is_sound
    expected = np.where(known, speed[:, None] * (time - np.where(goes_on, at_campaign(time, before), 0)), 0)
    surprise = np.where(
        known, wear - np.where(goes_on, at_campaign(wear, before), new[:, None]) - expected, 0
    )
    # What a whole campaign has in common is its shift or its winter, and no point's pace.
    count = known.sum(axis=0)
    return surprise - known * surprise.sum(axis=0) / (count + 4 * REACH), expected


def _ratio(covariance: float, exposure: float) -> float:
    return max(covariance, 0) / exposure if exposure > 0 else 0.0


def _shrunk(gap: Floats, due: Floats, true_variance: float) -> Floats:
    """`gap / due`, drawn toward zero as far as chance explains it. Chance's variance grows with `due`."""
    if not true_variance or not gap.any():
        return np.zeros(len(gap))
    chance = max(gap @ gap - true_variance * (due @ due), gap @ gap / 10) / due.sum()
    return true_variance * gap / (true_variance * due + chance)


def with_neighbours(states: States, history: History, noise: Floats) -> States:
    """Draw each level toward those of the neighbours of the same cycle, as far as `noise` explains it."""
    steps, cycle = history.grid.steps, latest_so_far(history.renewals.renewed)[:, -1]
    total, weight = np.zeros((2, len(steps)))
    for offset in (*range(-LEVEL_REACH, 0), *range(1, LEVEL_REACH + 1)):
        wear, time, place, laid = (np.roll(one, offset) for one in (states.wear, states.time, steps, cycle))
        is_alike = (place == steps - offset) & (laid == cycle) & (np.abs(time - states.time) < 1)
        total += np.where(is_alike, wear - states.wear, 0) / abs(offset)
        weight += is_alike / abs(offset)
    known = (weight > 0) & (states.age > 0)
    if known.sum() < 4 * REACH:
        return states
    gap, own = np.where(known, total / np.maximum(weight, 1e-9), 0), np.fmin(states.error, noise) ** 2
    # The neighbours' mean has about a fifth of a point's own variance, which bounds its weight.
    pull = known * own / np.maximum(np.mean(gap[known] ** 2), 1.2 * own + 1e-300)
    return replace(states, wear=states.wear + pull * gap, error=np.sqrt(states.error**2 - pull * own))
