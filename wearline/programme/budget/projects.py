"""One year's budget spent on independent projects, such as the renewal of pipes."""

import numpy as np

from wearline.arrays import Bools, Floats
from wearline.programme.budget.problem import ROUNDING


def best_projects(gains: Floats, costs: Floats, money: float) -> tuple[Bools, float]:
    """The projects to pay for, and the gap: they gain at least 1 − gap of what any choice could.

    Projects are taken in order of gain for their cost, skipping those that the money left cannot pay. The
    first one skipped sets the price of money, which gives Dantzig's bound. Costs must be above 0.

    >>> chosen, gap = best_projects(np.array([9.0, 8.0, 1.0]), np.array([3.0, 4.0, 2.0]), 5)
    >>> chosen.tolist(), round(gap, 2)
    ([True, False, True], 0.23)
    """
    useful = np.flatnonzero((gains > 0) & (costs <= money * ROUNDING))
    chosen, left, price = np.zeros(len(gains), dtype=bool), money * ROUNDING, 0.0
    for project in useful[np.argsort(-gains[useful] / costs[useful], kind="stable")]:
        if costs[project] <= left:
            chosen[project], left = True, left - costs[project]
        elif not price:
            price = gains[project] / costs[project]
    bound = np.maximum(gains - price * costs, 0)[useful].sum() + price * money
    return chosen, max(float(1 - gains[chosen].sum() / bound), 0.0) if price else 0.0
