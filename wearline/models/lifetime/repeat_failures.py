"""Expected failures of repaired items, where the time between failures is Weibull.

That Weibull depends on the stratum, which is set by the number of earlier failures.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wearline.arrays import Floats, Ints

STEPS = 96  # Steps of the time grid: 19 days each over five years. The cost grows with their square.
BATCH = 2048  # Items solved at once, which bounds memory.


class Stratum(NamedTuple):
    """From `least_failures` failures on, item i has cumulative hazard exp(offsets[i]) × t ** shape."""

    least_failures: int
    shape: float
    offsets: Floats


def forecast_failures(
    strata: Sequence[Stratum], past_failures: Ints, survived: Floats, horizon: float
) -> tuple[Floats, Floats]:
    """Each item's expected failures over `horizon`, and its probability of at least one; shapes (n,).

    `strata` are in rising order from 0 failures, and `survived` is the time since the last failure.
    The renewal equations are solved on a grid of time, so nothing is random.

    >>> steady = [Stratum(0, 1.0, np.log([0.2]))]
    >>> np.round(forecast_failures(steady, np.array([0]), np.array([30.0]), 5), 3).ravel().tolist()
    [1.0, 0.632]
    """
    found = np.empty((2, len(survived)))
    for first in range(0, len(survived), BATCH):
        part = slice(first, first + BATCH)
        batch = [stratum._replace(offsets=stratum.offsets[part]) for stratum in strata]
        found[:, part] = _forecast(
            batch, past_failures[part], survived[part], np.linspace(0, horizon, STEPS + 1)
        )
    return found[0], found[1]


def _forecast(strata: list[Stratum], past: Ints, survived: Floats, times: Floats) -> tuple[Floats, Floats]:
    firsts = [stratum.least_failures for stratum in strata]
    shapes = np.array([stratum.shape for stratum in strata])
    rates = np.exp(np.minimum([stratum.offsets for stratum in strata], 100))
    items, now = np.arange(len(past)), np.searchsorted(firsts, past, side="right") - 1
    hazard = rates[now, items] * ((survived + times[:, None]) ** shapes[now] - survived ** shapes[now])
    first_failure = -np.expm1(-hazard)
    # `later` is the failures expected within each time of the failure that brings the count to `count`.
    later, after_next, last = None, np.zeros_like(hazard), max(firsts[-1], 1)
    for count in range(last, 0, -1):
        stratum = np.searchsorted(firsts, count, side="right") - 1
        later = _renewals(-np.expm1(-rates[stratum] * times[:, None] ** shapes[stratum]), later)
        after_next = np.where(np.minimum(past + 1, last) == count, later, after_next)
    midway = (after_next[1:] + after_next[:-1]) / 2
    return first_failure[-1] + (np.diff(first_failure, axis=0) * midway[::-1]).sum(axis=0), first_failure[-1]


def _renewals(failed: Floats, following: Floats | None) -> Floats:
    """M(t) = F(t) + ∫ following(t − s) dF(s), on the grid. Without `following`, it is M itself."""
    chances = np.diff(failed, axis=0)
    expected = np.zeros_like(failed)
    source = expected if following is None else following
    # By the trapezoid rule, the value of `source` j steps back weighs half of each chance beside it.
    weights = (chances[1:] + chances[:-1]) / 2
    for step in range(1, len(failed)):
        known = failed[step] + np.einsum("ji,ji->i", weights[: step - 1], source[step - 1 : 0 : -1])
        own = chances[0] / 2
        expected[step] = known / (1 - own) if following is None else known + own * following[step]
    return expected
