"""Replacement on condition, with two indicators: renew once either reaches its own threshold."""

from dataclasses import dataclass

import numpy as np

from wearline.arrays import Floats
from wearline.errors import InputError
from wearline.models.degradation.bivariate import BivariateGammaProcess, gain_range
from wearline.models.degradation.gamma import below, require_positive
from wearline.models.degradation.wear import ZoneWear
from wearline.policies.renewal_cycle import (
    CostCurve,
    Prices,
    Timing,
    WearGrid,
    cheapest_place,
    inspection_ages,
)
from wearline.policies.threshold import plain_model


@dataclass(frozen=True)
class ThresholdPairPolicy:
    """Renew once an inspection finds either of `losses`. `saving` is against waiting for a limit."""

    losses: tuple[float, float]
    cost_rate: float
    saving: float
    corrective_cost_rate: float


def optimal_threshold_pair(
    process: BivariateGammaProcess,
    *,
    margins: tuple[float, float],
    interval: float,
    preventive_cost: float,
    failure_surcharge: float,
    inspection_cost: float,
    discount_rate: float = 0.0,
) -> ThresholdPairPolicy:
    """The cheapest pair of losses to renew at, with inspections every `interval` and works on the same day.

    `failure_surcharge` is an amount, paid on top when either loss has reached its margin.
    `discount_rate` is continuous, per unit of time.

    >>> from wearline import GammaProcess
    >>> level, cross_level = GammaProcess(0.0355, 1 / 19.19), GammaProcess(0.0387, 1 / 29.72)
    >>> track = BivariateGammaProcess(level, cross_level, 0.5262)
    >>> policy = optimal_threshold_pair(track, margins=(0.65, 0.53), interval=60,
    ...     preventive_cost=1, failure_surcharge=3, inspection_cost=0.01)
    >>> [round(loss, 2) for loss in policy.losses]
    [0.42, 0.37]
    """
    if np.shape(margins) != (2,):
        raise InputError("margins must be two numbers: the first indicator's, then the second's.")
    require_positive(margins=margins, interval=interval)
    prices = Prices(
        preventive_cost=preventive_cost,
        failure_surcharge=failure_surcharge,
        inspection_cost=inspection_cost,
        discount_rate=discount_rate,
    )
    models = plain_model(process.first, margins[0]), plain_model(process.second, margins[1])
    surface = CostSurface(
        ZoneWear(models, process.correlation), Timing(interval, interval), prices, fineness=4
    )
    first, second = surface.curves()
    corrective = float(surface.costs[-1, -1]) + inspection_cost / interval - prices.interest
    cost = min(first.best_cost, corrective)
    return ThresholdPairPolicy((first.best, second.best), cost, 1 - cost / corrective, corrective)


class CostSurface:
    """The cost rate of every pair of thresholds, less inspections and `interest`, by sums along two axes."""

    def __init__(self, wear: ZoneWear, timing: Timing, prices: Prices, fineness: int = 1) -> None:
        self._wear, self._shared_cells = wear, 32 * fineness
        self._grids = [WearGrid(model, timing, 24 * fineness) for model in wear.models]
        self._steady_rate = prices.inspection_cost / timing.interval - prices.interest
        ages, weights = inspection_ages(self._grids, timing)
        weights, step = weights * prices.discount(ages + timing.mean_wait), prices.annuity(timing.interval)
        within = np.pad(
            self._new_within(ages, [grid.gains_to_edges for grid in self._grids]), ((0, 0), (1, 0), (1, 0))
        )
        visits = weights[:, None, None] * (np.diff(np.diff(within, axis=1), axis=2) + 1e-13)
        risks, visits = (visits * self._added_risk(ages, timing, prices)).sum(axis=0), visits.sum(axis=0)
        limits = [grid.gains_to_edges[-1:] for grid in self._grids]
        at_once = 1 - self._new_within(timing.first_age + np.array(timing.waits), limits).mean()
        at_once = at_once * prices.discount(timing.shortest_cycle)
        failures = np.minimum(at_once + risks.cumsum(axis=0).cumsum(axis=1), 1)
        lengths = prices.annuity(timing.shortest_cycle) + step * visits.cumsum(axis=0).cumsum(axis=1)
        self.costs = (prices.preventive_cost + prices.failure_surcharge * failures) / lengths
        # Moving one threshold adds a strip of cells, which reaches as far as the other threshold.
        self._marginal_costs = [
            prices.failure_surcharge * risks.cumsum(axis=axis) / visits.cumsum(axis=axis) / step
            for axis in (1, 0)
        ]

    def curves(self) -> tuple[CostCurve, CostCurve]:
        """Each indicator's costs with the other's threshold at its best, found by improving each in turn."""
        places = [float(index) for index in np.unravel_index(self.costs.argmin(), self.costs.shape)]
        costs = self.costs, self.costs.T
        marginal_costs = self._marginal_costs[0], self._marginal_costs[1].T
        for own in (0, 1) * 4:
            other = places[1 - own]
            places[own] = cheapest_place(_column(costs[own], other), _column(marginal_costs[own], other)[1:])
        first, second = (
            grid.curve(_column(costs[own], places[1 - own]) + self._steady_rate, places[own])
            for own, grid in enumerate(self._grids)
        )
        return first, second

    def _new_within(self, ages: Floats, gains: list[Floats]) -> Floats:
        first, second = (model.shape(0, ages) for model in self._wear.models)
        shapes = [first + self._grids[0].head_start, second + self._grids[1].head_start]
        return _within_grid(shapes, self._wear.shared_shape(first, second), gains, self._shared_cells)

    def _added_risk(self, ages: Floats, timing: Timing, prices: Prices) -> Floats:
        """The chance, by (age, cell, cell), of passing a limit in the interval gained by not acting now.

        With discounting, a failure that is put off by one interval counts for less.
        """
        models = self._wear.models
        ages = ages[:1] if all(model.age_power == 1 for model in models) else ages
        spans = np.add.outer([0, timing.interval], timing.waits)[..., None]
        shapes = [model.shape(ages, spans).ravel() for model in models]
        middles = [grid.middles for grid in self._grids]
        within = _within_grid(shapes, self._wear.shared_shape(*shapes), middles, self._shared_cells)
        soon, late = within.reshape(2, len(timing.waits), len(ages), *within.shape[1:]).mean(axis=1)
        return np.maximum(soon - late, 0) - (1 - late) * (1 - prices.discount(timing.interval))


def _within_grid(shapes: list[Floats], shared: Floats, margins: list[Floats], cells: int) -> Floats:
    """`both_within` for shapes (n,) and every pair of margins (i,) and (j,), as (n, i, j).

    Given the shared gain the two are independent, so their covariance is a product of matrices over
    cells of that gain. Each indicator's own law stays exact.
    """
    first, second = (below(shape[:, None], margin) for shape, margin in zip(shapes, margins, strict=True))
    independent = first[:, :, None] * second[:, None, :]
    if not shared.any():
        return independent
    shared = shared[:, None]
    low, high = gain_range(shared)
    high = np.minimum(0.6 * high + 0.4 * shared, max(margin.max() for margin in margins))
    low = np.minimum(0.6 * low + 0.4 * np.maximum(shared - 1, 0), high)
    edges = (np.sqrt(low) + (np.sqrt(high) - np.sqrt(low)) * np.arange(1, cells) / (cells - 1)) ** 2
    masses = np.maximum(np.diff(below(shared, edges), prepend=0, append=1), 1e-300)
    means = shared * np.maximum(np.diff(below(shared + 1, edges), prepend=0, append=1), 0) / masses
    given = [
        below((shape[:, None] - shared)[..., None], margin - means[..., None])
        for shape, margin in zip(shapes, margins, strict=True)
    ]
    one, other = (chance - masses[:, None, :] @ chance for chance in given)
    joint = independent + (one * masses[..., None]).transpose(0, 2, 1) @ other
    return np.clip(joint, independent, np.minimum(first[:, :, None], second[:, None, :]))


def _column(table: Floats, place: float) -> Floats:
    """Interpolate linearly along the last axis, at a fractional index."""
    left = min(int(place), table.shape[-1] - 2)
    return table[..., left] + (place - left) * (table[..., left + 1] - table[..., left])
