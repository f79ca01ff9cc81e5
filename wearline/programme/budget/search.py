"""The integer programme: the works with the least loss that fit every year's budget."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from wearline.arrays import Bools, Ints
from wearline.programme.budget.filling import fill_seasons
from wearline.programme.budget.pricing import Pricing, find_prices, regrets
from wearline.programme.budget.problem import Problem, legs

# Limits on the search that, unlike time, give the same answer on every machine.
_MOST_LEGS = 1500
_NODES_TIMES_LEGS = 100_000
# The solver's tolerances are absolute, so the loss is brought to this size, and money to the budget's.
_SIZE = 1e4


@dataclass(frozen=True)
class Allocation:
    """`works` (sections, seasons) and their `loss`. No programme loses less than (1 − `gap`) × `loss`."""

    works: Bools
    loss: float
    gap: float
    timed_out: bool


def allocate(problem: Problem, *, gap: float = 0.005, time_limit: float = 60) -> Allocation:
    """Search until the gap is closed to `gap`, the fixed effort is spent, or `time_limit` seconds pass.

    The search covers the legs that could improve on the priced programme. Where they are too many it
    takes the most promising, and the gap allows for the rest.

    >>> losses = np.full((2, 3, 3), np.inf)
    >>> losses[:, 0, 1] = losses[:, 1, 2] = 0
    >>> losses[:, 0, 2] = 5, 8
    >>> one_season = dict(years=np.array([0]), budgets=np.array([1.5]), joins=np.zeros(2, bool))
    >>> allocate(Problem(losses=losses, costs=np.ones(2), **one_season)).works.tolist()
    [[False], [True]]
    """
    pricing = find_prices(problem)
    works = fill_seasons(problem, pricing)
    loss, bound, timed_out = problem.loss(works), max(pricing.bound, 0.0), False
    if loss - bound > gap * loss:
        open_legs, least_left_out = _promising_legs(problem, pricing, works)
        found, searched_bound, timed_out = _search(problem, works, open_legs, gap, time_limit)
        if found is not None and problem.fits(found) and problem.loss(found) < loss:
            works, loss = found, problem.loss(found)
        bound = max(bound, min(searched_bound, pricing.bound + least_left_out))
    return Allocation(works, loss, max(1 - bound / loss, 0.0) if loss > 0 else 0.0, timed_out)


def _promising_legs(problem: Problem, pricing: Pricing, works: Bools) -> tuple[Bools, float]:
    """The legs to search, none for a section with no alternative, and the least regret of those left out."""
    regret, current = regrets(problem, pricing), legs(works)
    regret[current] = np.inf
    useful = np.flatnonzero(regret <= (problem.loss(works) - pricing.bound) * (1 + 1e-9))
    useful = useful[np.argsort(regret.ravel()[useful], kind="stable")]
    # Sites tie the sections together, which makes each leg dearer to search.
    most = _MOST_LEGS // 2 if problem.site_cost else _MOST_LEGS
    open_legs = np.zeros(regret.shape, dtype=bool)
    open_legs.ravel()[useful[:most]] = True
    open_legs[current] = _has_any(open_legs)[current[0]]
    return open_legs, float(regret.ravel()[useful[most:]].min(initial=np.inf))


def _has_any(open_legs: Bools) -> Bools:
    return np.asarray(open_legs.any(axis=(1, 2)))


def _search(
    problem: Problem, works: Bools, open_legs: Bools, gap: float, time_limit: float
) -> tuple[Bools | None, float, bool]:
    """The best works over these legs, a bound on their loss, and whether time ran out.

    The variables are the flow along each leg, then by open section and season the works, the only whole
    numbers, and the opening of a site.
    """
    is_open, total = _has_any(open_legs), problem.loss(works)
    if not is_open.any():
        return works, total, False
    section, start, end = np.nonzero(open_legs[is_open])
    losses = problem.losses[open_legs]
    current = legs(works)
    settled_loss = problem.losses[current][~is_open[current[0]]].sum()
    settled = works & ~is_open[:, None]
    size = int(is_open.sum()) * len(problem.years)
    # One more variable, held at 1, carries the loss of the other sections, so the gap is that of the whole.
    with _quiet():
        result = milp(
            np.concatenate([losses, np.zeros(2 * size), [settled_loss]]) * _SIZE / total,
            integrality=np.repeat([0, 1, 0], [len(losses), size, size + 1]),
            bounds=Bounds(np.repeat([0, 1], [len(losses) + 2 * size, 1]), 1),
            constraints=[
                _paths(section, start, end, int(is_open.sum()), len(problem.years)),
                _money(problem, is_open, settled, len(losses)),
            ],
            options={
                "mip_rel_gap": gap,
                "node_limit": 1 + _NODES_TIMES_LEGS // len(losses),
                "time_limit": time_limit,
            },
        )
    timed_out = "time limit" in result.message.lower()
    if result.x is None:
        return None, 0.0, timed_out
    settled[is_open] = result.x[len(losses) : len(losses) + size].reshape(-1, len(problem.years)) > 0.5
    return settled, result.mip_dual_bound * total / _SIZE, timed_out


@contextmanager
def _quiet() -> Iterator[None]:
    """The solver can print a debugging line from C, whatever its options."""
    sys.stdout.flush()
    kept = os.dup(1)
    try:
        with Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), 1)
            yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)


def _paths(section: Ints, start: Ints, end: Ints, count: int, seasons: int) -> Any:
    """One leg leaves today, and one reaches and one leaves each season in which the section is renewed."""

    def meeting(kept: Bools, rows: Ints, height: int) -> Any:
        return sparse.coo_array(
            (np.ones(kept.sum()), (rows[kept], np.flatnonzero(kept))), (height, len(kept))
        )

    size = count * seasons
    renewed = -sparse.eye_array(size)
    matrix = sparse.block_array(
        [
            [meeting(start == 0, section, count), None, sparse.coo_array((count, size + 1))],
            [meeting(start > 0, section * seasons + start - 1, size), renewed, None],
            [meeting(end <= seasons, section * seasons + end - 1, size), renewed, None],
        ]
    )
    target = np.repeat([1, 0], [count, 2 * size])
    return LinearConstraint(matrix, target, target)


def _money(problem: Problem, is_open: Bools, settled: Bools, leg_count: int) -> Any:
    """Each year's budget, less the `settled` works; and a site opens unless the section before has works."""
    seasons, joins = len(problem.years), problem.joins[:, None]
    after_settled = (joins & np.roll(settled, 1, axis=0))[is_open].ravel()
    takes_over_site = np.roll(joins & settled, -1, axis=0)[is_open]
    costs = (problem.costs[is_open, None] - problem.site_cost * takes_over_site).ravel()
    size, unit = len(costs), 1 / max(problem.budgets.max(), problem.costs.min())
    in_year = sparse.csr_array(
        np.tile(problem.years, size // seasons) == np.arange(len(problem.budgets))[:, None]
    )
    after_open = np.repeat((problem.joins & np.roll(is_open, 1))[is_open], seasons).astype(float)
    before = sparse.diags_array(after_open) @ sparse.eye_array(size, k=-seasons, format="csr")
    matrix = sparse.block_array(
        [
            [None, in_year * (costs * unit), in_year * (problem.site_cost * unit), None],
            [
                sparse.coo_array((size, leg_count)),
                sparse.eye_array(size) - before,
                -sparse.eye_array(size),
                sparse.coo_array((size, 1)),
            ],
        ]
    )
    return LinearConstraint(
        matrix, ub=np.append((problem.budgets - problem.spend(settled)) * unit, after_settled)
    )
