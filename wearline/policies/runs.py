"""The runs of points along a line that save most in all, found in one pass by dynamic programming."""

import math

import numpy as np

from wearline.arrays import Bools, Floats, Ints


def best_runs(
    savings: Floats, shortest: int, start_costs: Floats, end_costs: Floats
) -> tuple[list[tuple[int, int]], float]:
    """The runs (start, stop) with the greatest total saving net of their costs, and that total.

    `savings` has one value per point, and the costs one per border, from before the first point to after
    the last. A run pays the cost of its start and that of its end; an infinite one forbids it there. Runs,
    and the gaps between them, hold at least `shortest` points.

    >>> savings = np.array([5.0, -1, 5, -9, -9, -9, 1, 1])
    >>> best_runs(savings, 2, start_costs=np.full(9, 3.0), end_costs=np.zeros(9))
    ([(0, 3)], 6.0)
    """
    running = np.append(0.0, np.cumsum(savings))
    starting, ending = (-running - start_costs).tolist(), (running - end_costs).tolist()
    # totals[b] is the best total whose last run stops at border b. links[b] is where that run starts, and
    # where the run before it stops.
    totals, links = [-math.inf] * len(running), [(0, 0)] * len(running)
    earlier, earlier_stop, opened, link = 0.0, 0, -math.inf, (0, 0)
    for start in range(len(running) - shortest):
        if start >= shortest and totals[start - shortest] > earlier:
            earlier, earlier_stop = totals[start - shortest], start - shortest
        if earlier + starting[start] > opened:
            opened, link = earlier + starting[start], (start, earlier_stop)
        totals[start + shortest], links[start + shortest] = opened + ending[start + shortest], link
    total = max(*totals, 0.0)
    runs, stop = [], totals.index(total) if total > 0 else 0
    while stop:
        runs.append((links[stop][0], stop))
        stop = links[stop][1]
    return runs[::-1], total


def runs_of(chosen: Bools, joins: Bools) -> tuple[Ints, Ints]:
    """The starts and stops of the unbroken runs of chosen points. `joins[i]` says that i touches i − 1."""
    carries_on = np.append(chosen & joins & np.append(False, chosen[:-1]), False)
    return np.flatnonzero(chosen & ~carries_on[:-1]), np.flatnonzero(chosen & ~carries_on[1:]) + 1


def may_cut(borders: Bools, shortest: int) -> Bools:
    """The borders that are drawn already, and the places where one leaves `shortest` points on each side."""
    drawn, places = np.flatnonzero(borders), np.arange(len(borders))
    after = np.searchsorted(drawn, places)
    return borders | ((places - drawn[after - 1] >= shortest) & (drawn[after] - places >= shortest))
