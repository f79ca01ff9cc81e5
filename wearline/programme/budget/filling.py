"""Worst first: the usual way to spend a budget, which the plan is measured against."""

import numpy as np

from wearline.arrays import Bools, Floats
from wearline.programme.budget.problem import Sites


def worst_first(sites: Sites, badness: Floats, money: float) -> Bools:
    """The worst section that the money still covers, and so on while `badness` is above 0."""
    taken, joins = [False] * (len(badness) + 1), [*sites.joins.tolist(), False]
    for i in np.argsort(-badness, kind="stable")[: (badness > 0).sum()].tolist():
        neighbours = (joins[i] and taken[i - 1]) + (joins[i + 1] and taken[i + 1])
        cost = sites.costs[i] + sites.site_cost * (1 - neighbours)
        if cost <= money:
            taken[i], money = True, money - cost
    return np.array(taken[:-1], dtype=bool)
