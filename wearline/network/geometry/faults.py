"""Finding the coordinates that cannot be right: swapped, or far from those before and after them.

A fix is a place whose position along its line is known. Two fixes cannot be further apart on the ground than
along the line, and every test here rests on that. The constants are judgements, not estimates.
"""

import numpy as np
import pandas as pd

from wearline.arrays import Bools, Floats, Ints
from wearline.network.geometry.coordinates import distances_m, steps_m

# How much further apart than along the line two fixes may be: a tenth for the odometer, 50 m for the GPS.
JUMP_FACTOR, JUMP_SLACK_M = 1.1, 50.0
# A receiver that loses the sky gives a few wild fixes in a row.
LONGEST_JUMP = 3
# Fixes are compared this far apart: a GPS error of 3 m is then 1%, and a road has not yet turned much.
BASELINE_M = 300.0
FEWEST_BASELINES = 5
# Beyond these ratios of ground distance to position, one is in another unit: a foot is 0.3 m, a mile 1.6 km.
PLAUSIBLE_RATIO = (0.35, 1.4)
# No network lies in Antarctica or the high Arctic, where swapping puts the east of America and India.
INHABITED_LATITUDES = (-60.0, 79.0)


def is_inhabited(places: Floats) -> Bools:
    south, north = INHABITED_LATITUDES
    return (np.abs(places[:, 0]) <= 180) & (places[:, 1] >= south) & (places[:, 1] <= north)


def swapped_among(places: Floats) -> Bools:
    """The places that are over a degree from most of the others, and would be among them if swapped.

    >>> swapped_among(np.array([[4.1, 48.7], [4.2, 48.7], [48.7, 4.3], [-52.3, 4.9], [4.4, 48.6]])).tolist()
    [False, False, True, False, False]
    """
    if len(places) < 3:
        return np.zeros(len(places), dtype=bool)
    usual = places[np.argpartition(places[:, 1] - places[:, 0], len(places) // 2)[len(places) // 2]]
    as_given, if_swapped = (np.hypot(*(one - usual).T) for one in (places, places[:, ::-1]))
    return (as_given > 1) & (if_swapped < as_given / 4)


def are_swapped(traces: Ints, positions_m: Floats, places: Floats) -> bool:
    """Whether the fixes are too far apart for their positions, and would fit them if swapped.

    A degree of longitude is shorter than one of latitude, so swapping stretches whatever runs east and west.
    A road that runs due north gives no sign. Fixes are in order of trace, then of position.
    """
    start, end = _baselines(traces, positions_m)
    if len(start) < FEWEST_BASELINES or (np.abs(places[:, 0]) > 90).any():
        return False
    along = positions_m[end] - positions_m[start]
    return fit_if_swapped(along, *(distances_m(one[start], one[end]) for one in (places, places[:, ::-1])))


def fit_if_swapped(stated_m: Floats, as_given_m: Floats, if_swapped_m: Floats) -> bool:
    """Whether lengths on the ground exceed the stated ones by over 1%, and swapping halves their error."""
    as_given, if_swapped = (np.log(np.clip(one / stated_m, 0.5, 2)) for one in (as_given_m, if_swapped_m))
    is_stretched = np.maximum(as_given, 0).mean() > 0.01
    return bool(is_stretched and np.abs(if_swapped).mean() < np.abs(as_given).mean() / 2)


def out_of_scale(traces: Ints, positions_m: Floats, places: Floats) -> Bools:
    """The fixes of the traces whose size on the ground is not that of their positions."""
    start, end = _baselines(traces, positions_m)
    ratios = distances_m(places[start], places[end]) / (positions_m[end] - positions_m[start])
    found = pd.Series(ratios).groupby(traces[start]).agg(["median", "size"])
    is_wrong = ~found["median"].between(*PLAUSIBLE_RATIO) & (found["size"] >= FEWEST_BASELINES)
    return np.isin(traces, found.index[is_wrong])


def jumps(traces: Ints, positions_m: Floats, places: Floats) -> Bools:
    """The fixes that leave their trace and come back, and a lone one that starts or ends it far away."""

    found = np.zeros(len(places), dtype=bool)
    linked = np.flatnonzero(np.diff(traces) == 0)
    breaks = linked[(steps_m(places) > JUMP_FACTOR * np.diff(positions_m) + JUMP_SLACK_M)[linked]]
    if not len(breaks):
        return found
    for count in range(1, LONGEST_JUMP + 1):
        before, last = breaks[:-count], breaks[count:]
        before, last = (ends[traces[before] == traces[last]] for ends in (before, last))
        away_m = np.minimum(*(distances_m(places[at], places[at + 1]) for at in (before, last)))
        # A long stretch between two gaps in the road is no jump, unless it lies further off than it is long.
        is_few = last - before <= LONGEST_JUMP
        is_brief = is_few | (away_m > positions_m[last + 1] - positions_m[before])
        allowed_m = JUMP_FACTOR * (positions_m[last + 1] - positions_m[before]) + JUMP_SLACK_M
        comes_back = distances_m(places[before], places[last + 1]) <= allowed_m
        # Fixes that are only early or late along the road make no detour.
        round_m = sum(distances_m(places[at], places[last]) for at in (before, last + 1))
        is_detour = round_m > allowed_m + JUMP_SLACK_M
        is_jump = is_brief & is_detour & comes_back & ~found[before] & ~found[last + 1]
        for start, end in zip(before[is_jump], last[is_jump], strict=True):
            found[start + 1 : end + 1] = True
    # At an end nothing comes back, so the test is stricter: the end must be twice as far as it can be.
    ground_m, along_m = distances_m(places[breaks], places[breaks + 1]), np.diff(positions_m)[breaks]
    wide = breaks[(ground_m > 2 * along_m + JUMP_SLACK_M) & ~found[breaks] & ~found[breaks + 1]]
    sound = np.setdiff1d(linked, breaks)
    found[wide[~np.isin(wide - 1, linked) & np.isin(wide + 1, sound)]] = True
    found[wide[~np.isin(wide + 1, linked) & np.isin(wide - 1, sound)] + 1] = True
    return found


def spaced(traces: Ints, positions_m: Floats, spacing_m: float) -> Ints:
    """The first fix of each trace in each stretch of `spacing_m`."""
    is_new = (np.diff(traces) != 0) | (np.diff(positions_m // spacing_m) != 0)
    return np.flatnonzero(np.concatenate([[True], is_new])[: len(traces)])


def _baselines(traces: Ints, positions_m: Floats) -> tuple[Ints, Ints]:
    at = spaced(traces, positions_m, BASELINE_M)
    is_usable = (np.diff(traces[at]) == 0) & (np.diff(positions_m[at]) >= BASELINE_M / 2)
    return at[:-1][is_usable], at[1:][is_usable]
