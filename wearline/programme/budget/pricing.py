"""A price on each year's money, under which every section can choose its own path.

This Lagrangian relaxation takes time in proportion to the sections. It gives a bound on the best
programme, the worth of works to come, and the legs worth an exact search.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import linprog

from wearline.arrays import Bools, Floats
from wearline.programme.budget.problem import Problem


@dataclass(frozen=True)
class Pricing:
    """`prices` of money by year, in loss per unit, and a `bound` below the loss of every programme.

    By section and stop: `charges` for making that stop, and the least loss and charges `ahead` of it.
    At these prices the sections choose `works`, and `overspend` each year's budget by so much.
    """

    prices: Floats
    bound: float
    charges: Floats
    ahead: Floats
    works: Bools
    overspend: Floats


def find_prices(problem: Problem, rounds: int = 120, refinements: int = 40) -> Pricing:
    """Raise the price of each year that is overspent and lower the others, then refine by cutting planes."""
    by_stop = np.ascontiguousarray(problem.losses.transpose(1, 2, 0))
    at_stake = np.abs(problem.losses[:, 0, -1]).sum() / (problem.costs.sum() + problem.site_cost)
    prices = np.full(len(problem.budgets), max(at_stake, 1e-100) / len(problem.budgets))
    steps, previous = np.ones_like(prices), np.zeros_like(prices)
    # The share of a site's cost that a section pays, and that its neighbour before is let off.
    shares = best_shares = np.where(problem.joins[:, None], 0.5, np.ones(len(problem.years)))
    best = found = _respond(problem, by_stop, prices, shares)
    for turn in range(rounds):
        direction = np.sign(found.overspend)
        steps = np.clip(steps * np.where(direction * previous < 0, 0.5, 1.25), 0.25 / (turn + 1), 1)
        prices, previous = prices * np.exp(steps * direction), direction
        if problem.site_cost:
            change = problem.joins[:, None] * (found.works.astype(float) - np.roll(found.works, 1, axis=0))
            shares = np.clip(shares + 0.3 * (1 - turn / rounds) ** 3 * change, 0, 1)
        found = _respond(problem, by_stop, prices, shares)
        if found.bound > best.bound:
            best, best_shares = found, shares
    return _refine(partial(_respond, problem, by_stop, shares=best_shares), best, refinements)


def _respond(problem: Problem, by_stop: Floats, prices: Floats, shares: Floats) -> Pricing:
    let_off = np.roll(problem.joins[:, None] * shares, -1, axis=0) if problem.site_cost else 0
    costs = problem.costs[:, None] + problem.site_cost * (shares - let_off)
    charges = np.zeros(problem.losses.shape[:2])
    charges[:, 1:-1] = prices[problem.years] * costs
    ahead, works = _cheapest_paths(by_stop, charges)
    spend = np.bincount(problem.years, (costs * works).sum(axis=0), minlength=len(prices))
    bound = float(ahead[:, 0].sum() - prices @ problem.budgets)
    return Pricing(prices, bound, charges, ahead, works, spend - problem.budgets)


def _refine(respond: Callable[[Floats], Pricing], best: Pricing, rounds: int) -> Pricing:
    """Year-by-year steps stall where prices must move together. Planes above the bound find the way."""
    found, unit, size = best, best.prices.max(), abs(best.bound)
    slopes, heights = [], []
    for _ in range(rounds if size > 0 else 0):
        slopes.append(np.append(-found.overspend * unit / size, 1))
        heights.append((found.bound - found.overspend @ found.prices) / size)
        reach = 0.2 * best.prices.max() / unit
        nearby = [(max(price - reach, 0), price + reach) for price in best.prices / unit]
        top = linprog(np.append(0 * best.prices, -1), slopes, heights, bounds=[*nearby, (None, None)])
        if not top.success or top.x[-1] - best.bound / size < 1e-4:
            break
        found = respond(np.maximum(top.x[:-1], 0) * unit)
        best = found if found.bound > best.bound else best
    return best


def _cheapest_paths(by_stop: Floats, charges: Floats) -> tuple[Floats, Bools]:
    """Dynamic programming from the horizon back, on losses laid out as (stop, stop, section)."""
    stops, _, count = by_stop.shape
    ahead, from_stop = np.zeros((stops, count)), charges.T.copy()
    following, sections = np.full((stops, count), stops - 1), np.arange(count)
    for stop in range(stops - 2, -1, -1):
        options = by_stop[stop, stop + 1 :] + from_stop[stop + 1 :]
        choice = options.argmin(axis=0)
        ahead[stop], following[stop] = options[choice, sections], stop + 1 + choice
        from_stop[stop] += ahead[stop]
    visited, at = np.zeros((count, stops), dtype=bool), following[0]
    while (at < stops - 1).any():
        visited[sections, at] = True
        at = following[at, sections]
    return ahead.T, visited[:, 1:-1]


def regrets(problem: Problem, pricing: Pricing) -> Floats:
    """For every leg, how far above the bound any programme that takes it must be."""
    through = problem.losses + pricing.charges[:, None, :]
    behind = np.zeros_like(pricing.ahead)
    for stop in range(1, behind.shape[1]):
        behind[:, stop] = (behind[:, :stop] + through[:, :stop, stop]).min(axis=1)
    through += (behind - pricing.ahead[:, :1])[:, :, None]
    through += pricing.ahead[:, None, :]
    return through
