"""Replacement on condition, with one indicator: the threshold with the lowest long-run cost."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from wearline.arrays import Floats
from wearline.errors import InputError
from wearline.models.degradation.gamma import GammaProcess, below, beyond, require_positive
from wearline.models.degradation.wear import WearModel
from wearline.policies.renewal_cycle import (
    CostCurve,
    Prices,
    Timing,
    WearGrid,
    age_at_shape,
    cheapest_place,
    inspection_ages,
)

Method = Literal["exact", "approximate"]


@dataclass(frozen=True)
class ThresholdPolicy:
    """Renew once an inspection finds `loss` or more. `saving` is against waiting for the limit."""

    loss: float
    cost_rate: float
    saving: float
    corrective_cost_rate: float
    curve: CostCurve = field(repr=False, compare=False)


def optimal_threshold(
    process: GammaProcess,
    *,
    margin: float,
    interval: float,
    preventive_cost: float,
    failure_surcharge: float,
    inspection_cost: float,
    method: Method = "exact",
    discount_rate: float = 0.0,
) -> ThresholdPolicy:
    """The cheapest loss to renew at, with inspections every `interval` and works on the same day.

    `failure_surcharge` is an amount, paid on top when the loss has reached `margin`. The `approximate`
    method is that of Redondin, Bouillaut and Daucher (2020). `discount_rate` is continuous, per unit of time.

    >>> policy = optimal_threshold(GammaProcess(1.08, 87.47), margin=319, interval=1,
    ...     preventive_cost=4339, failure_surcharge=13017, inspection_cost=2100)
    >>> round(469 - policy.loss), round(policy.cost_rate)
    (305, 4584)
    """
    require_positive(margin=margin, interval=interval)
    prices = Prices(
        preventive_cost=preventive_cost,
        failure_surcharge=failure_surcharge,
        inspection_cost=inspection_cost,
        discount_rate=discount_rate,
    )
    curve = cost_curve(plain_model(process, margin), Timing(interval, interval), prices, method, cells=1000)
    corrective = float(curve.costs[-1])
    saving = max(1 - curve.best_cost / corrective, 0.0)
    return ThresholdPolicy(curve.best, curve.best_cost, saving, corrective, curve)


def plain_model(process: GammaProcess, margin: float) -> WearModel:
    """Wrap a bare gamma process as a wear model: the level starts at 0 and fails at `margin`."""
    return WearModel(process=process, worsens="up", new_level=0, limit=margin)


def cost_curve(
    model: WearModel, timing: Timing, prices: Prices, method: Method, cells: int = 48
) -> CostCurve:
    """The long-run cost of every threshold of a model whose new level is within its limit."""
    if method not in ("exact", "approximate"):
        raise InputError(f"method is {method!r}. It must be 'exact' or 'approximate'.")
    grid = WearGrid(model, timing, cells)
    if method == "exact":
        costs, marginal_costs = _exact_costs(grid, timing, prices)
        steady = prices.inspection_cost / timing.interval - prices.interest
        return grid.curve(costs + steady, cheapest_place(costs, marginal_costs))
    costs, marginal_costs = _approximate_costs(grid, timing.interval, prices)
    return grid.curve(costs, cheapest_place(costs, marginal_costs))


def _exact_costs(grid: WearGrid, timing: Timing, prices: Prices) -> tuple[Floats, Floats]:
    """The cost rate at each edge, and the marginal rate in each cell, without inspections and `interest`."""
    model, waits = grid.model, np.array(timing.waits)
    ages, weights = inspection_ages([grid], timing)
    within = below(model.shape(0, ages)[:, None] + grid.head_start, grid.gains_to_edges)
    weights = weights * prices.discount(ages + timing.mean_wait)
    visits = weights[:, None] * np.maximum(np.diff(within, prepend=0), 1e-200)
    # Steady wear adds the same risk at every age.
    ages = (ages[:1] if model.age_power == 1 else ages)[:, None, None]
    late, soon = (
        beyond(model.shape(ages, waits[:, None] + skip), grid.middles) for skip in (timing.interval, 0)
    )
    late = late * prices.discount(timing.interval)
    risks, visits = (visits * (late - soon).mean(axis=1)).sum(axis=0), visits.sum(axis=0)
    at_once = beyond(
        model.shape(0, timing.first_age + waits) + grid.head_start, grid.gains_to_edges[-1]
    ).mean()
    failures = np.minimum(at_once * prices.discount(timing.shortest_cycle) + np.cumsum(risks), 1)
    step = prices.annuity(timing.interval)
    cycle_costs = prices.preventive_cost + prices.failure_surcharge * failures
    cycle_lengths = prices.annuity(timing.shortest_cycle) + step * np.cumsum(visits)
    return cycle_costs / cycle_lengths, prices.failure_surcharge * (risks / visits)[1:] / step


def _approximate_costs(grid: WearGrid, interval: float, prices: Prices) -> tuple[Floats, Floats]:
    """The papers' formula: wear reaches the threshold at its mean speed, and one more interval passes."""
    ages = age_at_shape(grid.model, np.maximum(grid.margin - grid.edges, 0))
    risks = beyond(grid.model.shape(ages, interval), np.minimum(grid.edges, grid.margin))
    cycle_costs = prices.preventive_cost + prices.inspection_cost + prices.failure_surcharge * risks
    cycle_costs, lengths = cycle_costs * prices.discount(ages + interval), prices.annuity(ages + interval)
    gained = np.diff(lengths)
    marginal_costs = np.divide(np.diff(cycle_costs), gained, out=np.zeros_like(gained), where=gained > 0)
    return cycle_costs / lengths, marginal_costs
