"""One season's works on one road: the runs of points that save most, at a given price of money."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wearline.arrays import Bools, Floats, Ints
from wearline.policies.runs import best_runs, may_cut, runs_of
from wearline.programme.roads import NO_WORKS
from wearline.programme.state import RoadState

# Joining two sites saves one for good, while the sound points between lose their whole remaining life and
# not one season's. So a site's cost is weighed as this many seasons of its upkeep, and at most in full.
# Two follows from a point having half its life left; it is raised so that yearly markings pay in full.
_SITE_SEASONS = 2.5
# Money that is left over may bring works forward by a year at most, which is taken to mean that a point's
# risk a year after the next season is at least this share of `plan.risk`. The rest is left unspent.
_NEARLY_DUE = 0.5


@dataclass(frozen=True)
class SeasonWorks:
    """The treatment of each point or `NO_WORKS`, and the cost of the works with their sites."""

    treatments: Ints
    cost: float

    @property
    def chosen(self) -> Bools:
        return self.treatments != NO_WORKS


@dataclass(frozen=True)
class Valuation:
    """The saving of each point, what each treatment takes off it, and what opening a site does.

    There are no `regrets` where money is not short: each site then gets the treatment that costs it least.
    """

    savings: Floats
    regrets: Floats | None
    opening: float


class RoadSeason:
    """The choice on a road in the season that its state has reached.

    The `borders` of the sections cut so far limit where a run may end, so that no section is too short.
    `given` are works that are done whatever else is: by default, those committed.
    """

    def __init__(self, state: RoadState, borders: Bools, given: Ints | None = None) -> None:
        self.state, self.road, self.rules, self.borders = state, state.road, state.rules, borders
        self._given = state.committed() if given is None else given
        self._is_given = self._given != NO_WORKS
        self._may_cut = may_cut(borders | edges(self._is_given), self.rules.shortest)
        # Runs are chosen within chains: unbroken stretches of points that are free to be planned.
        self._chains = runs_of(~(state.is_closed() | self._is_given), self.road.joins)
        self._years = float(self.rules.annuity(state.then - state.now))
        upkeep = self.road.cycles.upkeep.sum() / self.road.costs.min(axis=0).sum()
        self._opening = self.rules.site_cost * min(_SITE_SEASONS * upkeep * self._years, 1)

    @cached_property
    def given(self) -> SeasonWorks:
        return self.works(self._is_given)

    @cached_property
    def needed(self) -> SeasonWorks:
        """The works that are worth doing when money is not short."""
        state, rules, upkeep = self.state, self.rules, self.road.cycles.upkeep
        risk = state.risk(state.then, curable=True)
        savings = state.savings()
        if self.road.policy:
            by_policy = np.where(state.is_due_by_policy(), 1, -1)
            savings = upkeep * self._years * np.maximum(by_policy, risk / rules.risk - 1)
        # However dear a site is, a shortest section that will probably be past the limit pays for its own.
        savings = savings + ((risk > 0.5) & (savings > 0)) * self._opening / rules.shortest
        return self.best(Valuation(savings, None, self._opening))

    def at_price(self, price: float) -> Valuation:
        """In weighted years past the limit, where one unit of money is worth `price` of those."""
        upkeep = self.road.cycles.at_price(price)
        savings = self._avoided - upkeep.best * self._years
        if self.road.fixed:
            bought = self.state.years_until_fixed_works()
            savings = np.minimum(savings, bought - price * self.road.costs.min(axis=0))
        return Valuation(savings, upkeep.regrets, price * self._opening)

    def best(self, valuation: Valuation) -> SeasonWorks:
        """The runs that save most on each line, then the treatment that suits each site.

        Lines that can share sites first choose alone, each paying its share of a site. Then each chooses
        again given the others' runs, which is exact for that line and never lowers the total.
        """
        spans, chosen = self.road.spans, self._is_given.copy()
        if len(spans) > 1 and valuation.opening:
            chosen |= self._runs(valuation.savings, slice(0, len(chosen)), valuation.opening / len(spans))[0]
        for span in spans * (2 if len(spans) > 1 and valuation.opening else 1):
            chosen[span] = self._is_given[span]
            chosen |= self._runs(valuation.savings, span, valuation.opening, beside=chosen)[0]
        return self.works(chosen, valuation.regrets)

    def works(self, chosen: Bools, regrets: Floats | None = None) -> SeasonWorks:
        """The chosen points. Each site has its given works' treatment, or else the best for it."""
        site, count = self.road.sites(chosen)
        if regrets is None:
            months_left = self.state.next_fixed_works()[chosen] - self.state.now
            by_site = self.road.cheapest(np.flatnonzero(chosen), site, months_left)
        else:
            by_site = np.array([np.bincount(site, row[chosen], count) for row in regrets]).argmin(axis=0)
        by_site[site[self._is_given[chosen]]] = self._given[self._is_given]
        treatments = np.full(len(chosen), NO_WORKS)
        treatments[chosen] = by_site[site]
        treatments[self._is_given] = self._given[self._is_given]
        cost = (
            self.road.costs[treatments[chosen], np.flatnonzero(chosen)].sum() + count * self.rules.site_cost
        )
        return SeasonWorks(treatments, float(cost))

    def saving(self, works: SeasonWorks, valuation: Valuation) -> float:
        """What these works save beyond the given ones."""
        points = np.flatnonzero(works.chosen & ~self._is_given)
        sites = self.road.sites(works.chosen)[1] - self.road.sites(self._is_given)[1]
        regret = 0 if valuation.regrets is None else valuation.regrets[works.treatments[points], points].sum()
        return float(valuation.savings[points].sum() - regret - sites * valuation.opening)

    def most_saving(self, valuation: Valuation) -> float:
        """An upper bound on `saving`: each point gets its best treatment, and shared sites are free."""
        opening = valuation.opening if len(self.road.spans) == 1 else 0.0
        return self._runs(valuation.savings, slice(0, len(self.road)), opening, beside=self._is_given)[1]

    def extended(
        self, works: SeasonWorks, stretch: slice, worth: Floats, costs: Floats, money: float
    ) -> Bools:
        """The chosen points, with the part of an unchosen `stretch` that is worth most and within `money`.

        `worth` and `costs` go by point of the stretch. Every run and gap keeps the shortest length.
        """
        chosen, shortest = works.chosen, self.rules.shortest
        chain = np.searchsorted(self._chains[0], stretch.start, "right") - 1
        first, stop = self._chains[0][chain], self._chains[1][chain]
        others = first + np.flatnonzero(chosen[first:stop])
        places = np.arange(stretch.start, stretch.stop + 1)
        gap_before = places - 1 - others[others < stretch.start].max(initial=-shortest - 1)
        gap_after = others[others >= stretch.stop].min(initial=len(chosen) + shortest) - places
        starts, ends = (
            np.flatnonzero(self._may_cut[places] & ((gap == 0) | (gap >= shortest)))
            for gap in (gap_before, gap_after)
        )
        if not len(starts) or not len(ends):
            return chosen
        spent, gained = (np.append(0, np.cumsum(values)) for values in (costs, worth))
        # From each start, as far as the money goes; and the same from each end, backwards.
        left = money - self.rules.site_cost * (gap_before[starts] > 0)
        reach = ends[(np.searchsorted(spent[ends], spent[starts] + left, "right") - 1).clip(0)]
        back = starts[np.searchsorted(spent[starts], spent[ends[-1]] - money).clip(max=len(starts) - 1)]
        starts, ends = np.append(starts, back), np.append(reach, ends[-1])
        touches = (gap_before[starts] == 0) | (gap_after[ends] == 0)
        is_long = ends - starts >= np.where(touches, 1, min(shortest, stop - first))
        fits = spent[ends] - spent[starts] + self.rules.site_cost * ~touches <= money
        gains = np.where(is_long & fits, gained[ends] - gained[starts], 0)
        if gains.max() > 0:
            chosen[places[starts[gains.argmax()]] : places[ends[gains.argmax()]]] = True
        return chosen

    @cached_property
    def _avoided(self) -> Floats:
        """The weighted years past a limit that a renewal avoids this season; none on points far from due."""
        state, late = self.state, self.state.horizon.allowance
        is_nearly_due = (
            self.road.weight * state.risk(state.then + 12, curable=True) >= _NEARLY_DUE * self.rules.risk
        )
        return is_nearly_due * self.road.weight * state.years_past_limit(state.now + late, state.then + late)

    def _runs(
        self, savings: Floats, span: slice, opening: float, beside: Bools | None = None
    ) -> tuple[Bools, float]:
        """The best runs within `span`, and their total. Touching a site `beside` them saves an opening."""
        road, chosen, total = self.road, np.zeros(len(savings), dtype=bool), 0.0
        site_starts = site_ends = np.empty(0)
        if beside is not None and opening and beside.any():
            site_starts, site_ends = road.site_extents(beside)
        for first, stop in zip(*self._chains, strict=True):
            # Nothing is renewed only to join two sites, so at a high enough price nothing is chosen.
            if not span.start <= first < span.stop or savings[first:stop].max() <= 0:
                continue
            metres = np.append(road.from_m[first:stop], road.to_m[stop - 1])
            barred = np.where(self._may_cut[first : stop + 1], 0, np.inf)
            # The sites that a run touches are those begun by its end, less those over before its start.
            start_costs = barred + opening * (1 + np.searchsorted(site_ends, metres - road.step_m / 2))
            end_costs = barred - opening * np.searchsorted(site_starts, metres + road.step_m / 2)
            runs, saved = best_runs(
                savings[first:stop], min(self.rules.shortest, stop - first), start_costs, end_costs
            )
            total += saved
            for start, end in runs:
                chosen[first + start : first + end] = True
        return chosen, total


def edges(values: np.ndarray) -> Bools:
    """By border: whether the points on its two sides differ. The two ends count as differing."""
    return np.concatenate([[True], values[1:] != values[:-1], [True]])
