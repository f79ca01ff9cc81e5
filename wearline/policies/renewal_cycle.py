"""One renewal cycle under a threshold, laid out on a grid so that all thresholds are costed at once.

Let X(n) be the wear at inspection n, and Z(n) the wear when the works that it calls for arrive. Under
a threshold y a cycle holds 1 + Σ P(X(n) < y) inspections. It ends past the limit L with probability
P(Z(1) ≥ L) + Σ E[g(n, X(n)); X(n) < y], where g(n, x) = P(Z(n + 1) ≥ L | x) − P(Z(n) ≥ L | x) is the
risk added by letting inspection n pass. Both are cumulative sums over cells of wear.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from wearline.arrays import Floats
from wearline.models.degradation.gamma import require_positive
from wearline.models.degradation.wear import WearModel, clock
from wearline.policies.calendar import Calendar

# Inspections summed one by one. The later ones vary slowly, and are summed by quadrature.
_SUMMED_SINGLY = 8
# Waits for works that vary through the year are grouped into this many means, to bound the computing time.
_MOST_WAITS = 3


@dataclass(frozen=True, kw_only=True)
class Prices:
    """The cost of one renewal, the surcharge if it comes past the limit, and the cost of one inspection.

    With a `discount_rate` δ, continuous and per unit of time, a cost rate is the steady spending of the same
    present value: E[cost × exp(−δT)] / E[∫ exp(−δt) dt up to T], over a cycle of length T. Inspections count
    as steady spending already.
    """

    preventive_cost: float
    failure_surcharge: float
    inspection_cost: float
    discount_rate: float = 0.0

    def __post_init__(self) -> None:
        require_positive(preventive_cost=self.preventive_cost)
        require_positive(
            failure_surcharge=self.failure_surcharge, inspection_cost=self.inspection_cost, or_zero=True
        )
        require_positive(discount_rate=self.discount_rate, or_zero=True)

    def discount(self, time: ArrayLike) -> Floats:
        """The present value of 1 paid at `time`."""
        return np.exp(-self.discount_rate * np.asarray(time))

    def annuity(self, time: ArrayLike) -> Floats:
        """The present value of 1 per unit of time, paid until `time`. Undiscounted, it is `time`."""
        return np.asarray(time) * exprel(-self.discount_rate * np.asarray(time))

    @property
    def interest(self) -> float:
        """What paying for a renewal at the end of its cycle, not at the start, takes off the cost rate."""
        return self.discount_rate * self.preventive_cost


@dataclass(frozen=True)
class Timing:
    """Inspections come at `first_age`, then every `interval`.

    The delay from a finding to the works is one of `waits`, each equally likely.
    """

    interval: float
    first_age: float
    waits: tuple[float, ...] = (0.0,)

    @classmethod
    def of(cls, calendar: Calendar) -> "Timing":
        waits = np.sort(calendar.waits)
        if len(waits) > _MOST_WAITS:
            waits = np.repeat(waits, _MOST_WAITS).reshape(_MOST_WAITS, -1).mean(axis=1)
        return cls(calendar.step, float(calendar.first_ages.mean()), tuple(waits))

    @property
    def mean_wait(self) -> float:
        return sum(self.waits) / len(self.waits)

    @property
    def shortest_cycle(self) -> float:
        return self.first_age + self.mean_wait


@dataclass(frozen=True)
class CostCurve:
    """Cost per unit of time for thresholds at `levels`, from new to the limit, and the `best` of them."""

    levels: Floats
    costs: Floats
    best: float
    best_cost: float


class WearGrid:
    """Cells of one indicator's wear, in units of its gamma scale, as distances left to the limit.

    Candidate thresholds are the `edges`, from the best new work down to 0 at the limit. Cell i lies just
    before edge i, and stands at `middles[i]`. The spread of new work is a `head_start` of gamma wear with
    the same variance.
    """

    def __init__(self, model: WearModel, timing: Timing, cells: int) -> None:
        self.model = model
        self.margin = (model.limit_wear - model.new_wear) / model.process.scale
        self.head_start = (model.new_spread / model.process.scale) ** 2
        self._span = self.margin + min(self.head_start, 2.5 * np.sqrt(self.head_start))
        # The best threshold lies about one step of wear from the limit, so cells crowd there.
        step = float(model.shape(age_at_shape(model, self._span), timing.interval + max(timing.waits)))
        self._stretch = np.log1p(self._span / (step + np.sqrt(step) + 1))
        self._cells = cells
        self.edges = self.distance(np.arange(cells + 1))
        self.middles = np.append(self._span, (self.edges[:-1] + self.edges[1:]) / 2)

    def distance(self, place: ArrayLike) -> Floats:
        """Distance to the limit at a place counted in edges, which may be fractional."""
        left = (1 + np.cos(np.pi * np.asarray(place) / self._cells)) / 2
        return self._span * np.expm1(self._stretch * left) / np.expm1(self._stretch)

    def level(self, distance: ArrayLike) -> Floats:
        level = self.model.level(self.model.limit_wear - np.multiply(distance, self.model.process.scale))
        return np.where(np.equal(distance, 0), self.model.limit, level)

    def curve(self, costs: Floats, place: float) -> CostCurve:
        """The cost curve, with its optimum at the edge index `place`. Levels better than new are cut off."""
        kept = self.edges <= self.margin * (1 + 1e-12)
        best = float(self.level(min(float(self.distance(place)), self.margin)))
        best_cost = float(np.interp(place, np.arange(len(costs)), costs))
        return CostCurve(self.level(self.edges[kept]), costs[kept], best, best_cost)

    @property
    def gains_to_edges(self) -> Floats:
        """The gamma increment, head start included, that takes new work to each edge."""
        return self.margin + self.head_start - self.edges


def age_at_shape(model: WearModel, shape: ArrayLike) -> Floats:
    """The age at which the gamma process has accumulated this shape parameter."""
    return clock(np.divide(shape, model.process.shape_rate), 1 / model.age_power)


def inspection_ages(grids: Sequence[WearGrid], timing: Timing) -> tuple[Floats, Floats]:
    """Ages and quadrature weights for a sum over all the inspections of a cycle.

    The sum stops about five standard deviations past the limit, where practically no cycle is still running.
    """
    ends = [g.margin + 5 * np.sqrt(g.margin + g.head_start) + 5 + 2 / g.model.age_power for g in grids]
    last_age, end, power = min(
        (float(age_at_shape(g.model, end)), end, g.model.age_power)
        for g, end in zip(grids, ends, strict=True)
    )
    count = max(int((last_age - timing.first_age) / timing.interval) + 2, 1)
    nodes = min(int(2.5 * np.sqrt(end)) + 4, 200)
    if count <= _SUMMED_SINGLY + nodes:
        return timing.first_age + timing.interval * np.arange(count), np.ones(count)
    # A gamma law is about equally wide everywhere in the square root of its shape.
    low, high = np.array([timing.first_age + (_SUMMED_SINGLY - 0.5) * timing.interval, last_age]) ** (
        power / 2
    )
    places, weights = _legendre(nodes)
    roots = low + (high - low) * (places + 1) / 2
    weights = weights * (high - low) / power * roots ** (2 / power - 1) / timing.interval
    early = timing.first_age + timing.interval * np.arange(_SUMMED_SINGLY)
    return np.append(early, roots ** (2 / power)), np.append(np.ones(_SUMMED_SINGLY), weights)


@cache
def _legendre(nodes: int) -> tuple[Floats, Floats]:
    return np.polynomial.legendre.leggauss(nodes)


def cheapest_place(costs: Floats, marginal_costs: Floats) -> float:
    """The fractional index of the edge with the lowest cost rate. It varies smoothly, unlike an argmin.

    `costs` (n + 1,) is the cost rate at each edge, and `marginal_costs` (n,) that of the time gained in
    each cell between. The cost rate has a minimum where the marginal one rises through it.
    """
    within = (costs[:-1] + costs[1:]) / 2
    excess = np.log(np.maximum(marginal_costs / within, 1e-300))
    rises = np.flatnonzero((excess[:-1] < 0) & (excess[1:] >= 0))
    places = list(rises + 0.5 + excess[rises] / (excess[rises] - excess[rises + 1]))
    found = list(costs[rises + 1])
    if excess[0] >= 0:
        places.append(0)
        found.append(costs[0])
    if excess[-1] < 0:
        # The limit itself must be clearly cheaper: on a flat curve, the earlier threshold is the safer.
        places.append(len(excess))
        found.append(costs[-1] * (1 + 1e-4))
    return float(places[np.argmin(found)])
