"""Spending one season's money at a time: a quick programme that always fits, and worst-first."""

import heapq

import numpy as np

from wearline.arrays import Bools, Floats
from wearline.programme.budget.pricing import Pricing
from wearline.programme.budget.problem import ROUNDING, Problem, Sites


def fill_seasons(problem: Problem, pricing: Pricing) -> Bools:
    """Season by season, the works that gain most for their cost.

    A gain is counted against waiting, with later works at their price. A year's last season may
    use up its money; earlier ones leave it unless the works are worth its price.
    """
    count, seasons = len(problem.costs), len(problem.years)
    works, last = np.zeros((count, seasons), dtype=bool), np.zeros(count, dtype=np.int64)
    from_stop = pricing.charges + pricing.ahead
    for season, year in enumerate(problem.years):
        stop, losses = season + 1, problem.losses[np.arange(count), last]
        waiting = (losses + from_stop)[:, stop + 1 :].min(axis=1)
        gains = waiting - losses[:, stop] - pricing.ahead[:, stop]
        price = pricing.prices[year] if year in problem.years[stop:] else 0.0
        money = problem.budgets[year] * ROUNDING - problem.spend(works)[year]
        works[:, season] = _best_value(problem, gains, money, price)
        last[works[:, season]] = stop
    return works


def worst_first(sites: Sites, badness: Floats, money: float) -> Bools:
    """One season's works by the usual rule: the worst section that the money still covers, and so on."""
    season = _Season(sites, np.zeros(len(badness), dtype=bool), money)
    for i in np.argsort(-badness, kind="stable")[: (badness > 0).sum()].tolist():
        season.take(i)
    return season.chosen


class _Season:
    """One season's works as they are added, and the money left."""

    def __init__(self, sites: Sites, chosen: Bools, money: float) -> None:
        self._taken, self._joins = [*chosen.tolist(), False], [*sites.joins.tolist(), False]
        self._costs, self._site_cost = sites.costs.tolist(), sites.site_cost
        self._money = money - sites.cost(chosen)

    @property
    def chosen(self) -> Bools:
        return np.array(self._taken[:-1], dtype=bool)

    def neighbours(self, i: int) -> list[int]:
        return [i - 1] * self._joins[i] + [i + 1] * self._joins[i + 1]

    def added_cost(self, i: int) -> float:
        return self._costs[i] + self._site_cost * (1 - sum(self._taken[j] for j in self.neighbours(i)))

    def take(self, i: int) -> bool:
        """Add the section if it is not there yet and the money covers it."""
        if self._taken[i] or self.added_cost(i) > self._money:
            return False
        self._money -= self.added_cost(i)
        self._taken[i] = True
        return True


def _best_value(sites: Sites, gains: Floats, money: float, price: float) -> Bools:
    """The best whole runs that fit, then single sections in order of gain for their added cost."""
    chosen, best = np.zeros(len(gains), dtype=bool), float((gains / sites.costs).max())
    if sites.site_cost and best > price:
        low, high = max(price, 1e-6 * best), best
        for _ in range(12):
            middle = np.sqrt(low * high)
            runs = _best_runs(gains - middle * sites.costs, sites.joins, middle * sites.site_cost)
            if sites.cost(runs) <= money:
                chosen, high = runs, middle
            else:
                low = middle
    season, worth = _Season(sites, chosen, money), gains.tolist()

    def entry(i: int) -> tuple[float, int]:
        return -worth[i] / max(season.added_cost(i), 1e-9 * sites.site_cost), i

    queue = sorted(entry(i) for i in np.flatnonzero((gains > 0) & ~chosen).tolist())
    while queue and -queue[0][0] > price:
        _, i = heapq.heappop(queue)
        if season.take(i) and sites.site_cost:
            for neighbour in season.neighbours(i):
                heapq.heappush(queue, entry(neighbour))
    return season.chosen


def _best_runs(profits: Floats, joins: Bools, opening: float) -> Bools:
    """The sections with the most profit in all, when each run of them pays `opening`."""
    # A section's lead is what the best choice so far gains by taking it over leaving it.
    leads, lead = [], -np.inf
    for profit, joined in zip(profits.tolist(), joins.tolist(), strict=True):
        lead = profit + (min(max(lead, -opening), 0) if joined else -opening)
        leads.append(lead)
    chosen, carries_on = [], False
    for lead, joined in zip(reversed(leads), joins[::-1].tolist(), strict=True):
        chosen.append(lead + opening * carries_on > 0)
        carries_on = chosen[-1] and joined
    return np.array(chosen[::-1], dtype=bool)
