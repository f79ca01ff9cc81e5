"""Ways to choose a season's works in a simulated future: the plan itself, and the rules that it must beat."""

from collections.abc import Sequence
from copy import copy

import numpy as np
from scipy.special import expit

from wearline.arrays import Bools, Floats, Ints
from wearline.history.sections import Sections
from wearline.programme.budget.filling import worst_first
from wearline.programme.budget.problem import Sites
from wearline.programme.choice import RoadSeason
from wearline.programme.horizon import Horizon
from wearline.programme.planner import choose_works
from wearline.programme.risks import RiskCurves
from wearline.programme.roads import Road
from wearline.programme.savings import PlanRules
from wearline.programme.state import RoadState
from wearline.studies.compare.future import Future

# Each line's future, with the origin of each of its points so far.
Situation = Sequence[tuple[Future, Ints]]


class Strategies:
    """Each method names the points to renew in a season, over all the lines. Every road has one line.

    The rules work as a spreadsheet would, on fixed blocks of the shortest section's length.
    """

    def __init__(self, roads: Sequence[Road], horizon: Horizon, rules: PlanRules) -> None:
        self._roads, self._horizon, self._rules = roads, horizon, rules
        costs, joins = (
            np.concatenate([road.costs[0] for road in roads]),
            np.concatenate([road.joins for road in roads]),
        )
        self.points = Sites(costs=costs, joins=joins, site_cost=rules.site_cost)
        every = np.arange(len(joins))
        starts = np.flatnonzero(
            (every - np.maximum.accumulate(np.where(joins, 0, every))) % rules.shortest == 0
        )
        self._blocks = Sections(starts, np.append(starts[1:], len(joins)), np.zeros_like(starts))
        self._block_sites = Sites(
            costs=np.add.reduceat(costs, starts), joins=joins[starts], site_cost=rules.site_cost
        )
        zones = [(road.lines[0], zone) for road in roads for zone in road.lines[0].forecast.zones]
        models = [line.forecast.wear[zone].models for line, zone in zones]
        self._limits, self._new_levels = (
            np.array([[getattr(model, name) for model in own] for own in models]).T
            for name in ("limit", "new_level")
        )
        self._signs = np.array([[1 if model.worsens == "up" else -1] for model in models[0]])
        thresholds = [line.zones[zone].by_threshold.thresholds for line, zone in zones]
        self._thresholds = np.array(
            [own or limits for own, limits in zip(thresholds, self._limits.T, strict=True)]
        ).T
        self._ages = np.array([line.zones[zone].by_age.age for line, zone in zones])

    def triggers(self, share: float) -> Floats:
        """(indicators, 1): the levels that lie this share of the way from the limit to typical new work."""
        limits, new = (
            np.median(levels, axis=1, keepdims=True) for levels in (self._limits, self._new_levels)
        )
        return limits + share * (new - limits)

    def by_trigger(self, share: float, situation: Situation, season: int, money: Floats) -> Bools:
        """Each block whose mean reading has reached one trigger, which a class moves as it does the limit."""
        triggers = self.triggers(share) + (self._limits - self.triggers(0))
        return self._reached(self._levels(situation, season), triggers)[self._blocks.of_point]

    def by_policy(self, name: str, situation: Situation, season: int, money: Floats) -> Bools:
        """The blocks that have failed and, by `name`, those at their `threshold` or near their `age`."""
        levels = self._levels(situation, season)
        chosen = self._failed_shares(levels) > self._rules.risk
        if name == "threshold":
            chosen |= self._reached(levels, self._thresholds)
        elif name == "age":
            next_season = np.append(self._horizon.times, self._horizon.end)[season + 1]
            laid = np.concatenate([future.laid(origins) for future, origins in situation])
            chosen |= self._blocks.mean(next_season - laid > self._ages) > 0.5
        return chosen[self._blocks.of_point]

    def worst_first(self, situation: Situation, season: int, money: Floats) -> Bools:
        """Blocks by how near a limit they read. A year's money is spread evenly over its seasons."""
        worn = (
            self._signs
            * (self._levels(situation, season) - self._limits)
            / np.abs(self.triggers(1) - self.triggers(0)).clip(1e-9)
        )
        badness = expit(self._blocks.mean(worn).max(axis=0))
        return worst_first(self._block_sites, badness, self._season_money(season, money))[
            self._blocks.of_point
        ]

    def by_plan(self, need: float, situation: Situation, season: int, money: Floats) -> Bools:
        """The planner's choice on the forecast made by then. `need` is its yearly spend without a budget."""
        horizon, seasons = self._horizon.after(season), []
        for road, (future, origins) in zip(self._roads, situation, strict=True):
            now = copy(road)
            now.left_alone = RiskCurves.left_alone(
                [future.forecast(season, origins)], horizon, first_only=True
            )
            seasons.append(RoadSeason(RoadState(now, horizon, self._rules), road.borders))
        choice = choose_works(seasons, self._season_money(season, money), bool((money[1:] < need).any()))
        return np.concatenate([works.chosen for works in choice.works])

    def _season_money(self, season: int, money: Floats) -> float:
        return money[0] / (self._horizon.years[season:] == self._horizon.years[season]).sum()

    def _levels(self, situation: Situation, season: int) -> Floats:
        """(indicators, points): the last readings, in the indicators' units."""
        found = []
        for future, origins in situation:
            models = next(iter(future.line.forecast.wear.values())).models
            found.append(
                [
                    one.level(wear)
                    for one, wear in zip(models, future.last_readings(season, origins), strict=True)
                ]
            )
        return np.hstack(found)

    def _reached(self, levels: Floats, bounds: Floats) -> Bools:
        return np.asarray((self._blocks.mean(self._signs * (levels - bounds)) >= 0).any(axis=0))

    def _failed_shares(self, levels: Floats) -> Floats:
        return self._blocks.mean((self._signs * (levels - self._limits) >= 0).any(axis=0))
