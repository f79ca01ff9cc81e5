"""A road as the seasons of a plan go by: when each point was last renewed, and its risks from then on."""

import numpy as np

from wearline.arrays import Bools, Floats, Ints
from wearline.programme.horizon import SAME_DAY, Horizon
from wearline.programme.roads import NO_WORKS, Road
from wearline.programme.savings import PlanRules, renewal_saving


class RoadState:
    """A road as `season` opens, at the time `now`. The next season opens at `then`."""

    def __init__(self, road: Road, horizon: Horizon, rules: PlanRules) -> None:
        self.road, self.horizon, self.rules, self.season = road, horizon, rules, 0
        self._times = np.append(horizon.times, horizon.end)
        self._is_renewed = np.zeros(len(road), dtype=bool)
        self._since, self._life_factor = np.full(len(road), horizon.start), np.ones(len(road))

    @property
    def now(self) -> float:
        return float(self._times[self.season])

    @property
    def then(self) -> float:
        return float(self._times[self.season + 1])

    def risk(self, time: Floats | float, *, curable: bool = False) -> Floats:
        """The chance of being past a limit then, without more works. `curable` leaves out faulty new work."""
        left = self.road.left_alone.at(time - self.horizon.start)
        if not self._is_renewed.any():
            return left
        renewed = self.road.renewed.at((time - self._since) / self._life_factor)
        return np.where(self._is_renewed, self.road.cycles.worn(renewed) if curable else renewed, left)

    def years_past_limit(self, start: Floats | float, end: Floats | float) -> Floats:
        """The expected years past a limit between two times, without more works."""
        return self._years_until(end) - self._years_until(start)

    def savings(self) -> Floats:
        """What renewing each point now rather than next season saves, in money."""
        road, rules, upkeep = self.road, self.rules, self.road.cycles.upkeep
        now, then = (self.risk(time + self.horizon.allowance, curable=True) for time in (self.now, self.then))
        savings = renewal_saving(now, then, self.then - self.now, upkeep, road.surcharges, road.weight, rules)
        if road.fixed:
            years = self.years_until_fixed_works()
            bought = np.where(
                np.isfinite(years), upkeep / rules.risk * np.nan_to_num(years, posinf=0), np.inf
            )
            savings = np.minimum(savings, bought - road.costs.min(axis=0))
        return savings

    def is_due_by_policy(self) -> Bools:
        """Whether the papers' policy calls for each point before the next season."""
        assert self.road.policy is not None
        again = self._since + self._life_factor * self.road.policy.cycle
        return np.where(self._is_renewed, again, self.road.policy.first) < self.then - SAME_DAY

    def years_until_fixed_works(self) -> Floats:
        """The weighted years past a limit until decided works come: all that a renewal now can prevent.

        Infinite where none are to come.
        """
        time = self.next_fixed_works()
        years = self.years_past_limit(self.now, np.nan_to_num(time, posinf=self.now))
        return np.where(np.isinf(time), np.inf, self.road.weight * years)

    def next_fixed_works(self) -> Floats:
        """By point, when the first decided works of a later season come; infinite if none do."""
        time = np.full(len(self.road), np.inf)
        for works in reversed(self.road.fixed):
            if works.season > self.season:
                time[works.points] = works.time
        return time

    def committed(self) -> Ints:
        """The treatment of the works that are committed for this season, by point."""
        treatments = np.full(len(self.road), NO_WORKS)
        for works in self.road.fixed:
            if works.season == self.season and not works.is_external:
                treatments[works.points] = works.treatment
        return treatments

    def is_closed(self) -> Bools:
        """The points with decided works in this year, on which nothing else is planned."""
        return closed_points(self.road, self.horizon, self.season)

    def renew(self, treatments: Ints) -> None:
        """Do this season's works, with those that are decided for it."""
        renewed, life_factor = treatments != NO_WORKS, self.road.life_factors[treatments]
        for works in self.road.fixed:
            if works.season == self.season:
                renewed[works.points], life_factor[works.points] = (
                    True,
                    self.road.life_factors[works.treatment],
                )
        self._is_renewed |= renewed
        self._since[renewed], self._life_factor[renewed] = self.works_times()[renewed], life_factor[renewed]

    def works_times(self) -> Floats:
        """By point, when works of this season come: as it opens, or on the day that is decided."""
        times = np.full(len(self.road), self.now)
        for works in self.road.fixed:
            if works.season == self.season:
                times[works.points] = np.clip(works.time, self.now, self.then)
        return times

    def _years_until(self, time: Floats | float) -> Floats:
        left = self.road.left_alone.years(time - self.horizon.start)
        if not self._is_renewed.any():
            return left
        renewed = self._life_factor * self.road.renewed.years((time - self._since) / self._life_factor)
        return np.where(self._is_renewed, renewed, left)


def closed_points(road: Road, horizon: Horizon, season: int) -> Bools:
    """The points that have decided works in the year of this season."""
    closed = np.zeros(len(road), dtype=bool)
    for works in road.fixed:
        if works.season < len(horizon.years) and horizon.years[works.season] == horizon.years[season]:
            closed[works.points] = True
    return closed
