"""The coming years, simulated from today's state: what the plan gains, and what each budget buys."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from wearline.arrays import Bools, Floats
from wearline.messages import Message
from wearline.programme.horizon import Horizon, yearly_budgets
from wearline.programme.roads import Road
from wearline.programme.savings import PlanRules
from wearline.settings import Settings
from wearline.studies.compare.future import Future
from wearline.studies.compare.scenario import Scenario
from wearline.studies.compare.strategies import Situation, Strategies

# Triggers tried, as shares of the way from the limit to new work. The rule is judged at the best of them.
_TRIGGERS = np.arange(0, 0.85, 0.05)

# From the situation, the season and the money left in each year to come, the points to renew.
Strategy = Callable[[Situation, int, Floats], Bools]


class _Outcome(NamedTuple):
    """`cost` and `works` are per km and year, `share` is that past a limit, and `spent` goes by year."""

    cost: float
    works: float
    share: float
    spent: Floats


class ComingYears:
    """Every strategy decides again each season, from the inspections made by then.

    `part` is the share of the network's need that these roads stand for, and so of its budget.
    `need` is their own, a year.
    """

    def __init__(
        self, roads: Sequence[Road], horizon: Horizon, settings: Settings, part: float, need: float
    ) -> None:
        self._lines, self._horizon, self._settings, self._part = (
            [road.lines[0] for road in roads],
            horizon,
            settings,
            part,
        )
        self._strategies = Strategies(roads, horizon, PlanRules.of(settings))
        self._plan = partial(self._strategies.by_plan, need)
        sizes = [len(road) for road in roads]
        self._km, self._line_starts = sum(sizes) * settings.line.step_m / 1000, np.cumsum(sizes)[:-1]
        self._interval = float(
            1 / np.average([1 / line.forecast.interval for line in self._lines], weights=sizes)
        )

    def scenarios(self, budgets: Sequence[float], futures: int) -> Iterator[Scenario]:
        """The rows of the `budget` question, if there are budgets to try, then those of `gain`."""
        rules, no_limit = self._strategies, np.full(self._settings.budget.years, np.inf)
        tried: dict[tuple[str, float | None], Strategy] = {
            (name, None): partial(rules.by_policy, name)
            for name in ("corrective", "age", "threshold")
            if budgets
        }
        for budget in budgets:
            tried["worst_first", budget], tried["programme", budget] = rules.worst_first, self._plan
        by_budget: list[list[_Outcome]] = [[] for _ in tried]
        by_trigger: list[list[_Outcome]] = [[] for _ in _TRIGGERS]
        plan, worst = [], []
        for number in range(futures):
            rng = np.random.default_rng(number)
            play = partial(self._play, [Future(line, self._horizon, rng) for line in self._lines])
            for found, ((_, per_year), strategy) in zip(by_budget, tried.items(), strict=True):
                found.append(play(strategy, self._part * yearly_budgets(self._settings, per_year or 0.0)))
            for found, share in zip(by_trigger, _TRIGGERS, strict=True):
                found.append(play(partial(rules.by_trigger, share), no_limit))
            plan.append(play(self._plan, no_limit))
            worst.append(play(rules.worst_first, plan[-1].spent))
        for (name, per_year), found in zip(tried, by_budget, strict=True):
            scope = "zone" if name in ("age", "threshold") else None
            yield self._scenario("budget", name, found, scope=scope, budget_per_year=per_year)
        best = int(np.argmin([sum(one.cost for one in found) for found in by_trigger]))
        trigger = float(rules.triggers(_TRIGGERS[best])[0, 0])
        yield self._scenario("gain", "programme", plan)
        for name, found in (("trigger", by_trigger[best]), ("worst_first", worst)):
            saving, error = _mean_and_error(
                [rival.cost - own.cost for rival, own in zip(found, plan, strict=True)]
            )
            level = trigger if name == "trigger" else None
            yield self._scenario(
                "gain", name, found, trigger=level, saving_per_km_year=saving, saving_error=error
            )

    def _scenario(self, question: str, strategy: str, found: list[_Outcome], **others: Any) -> Scenario:
        (cost, cost_error), (works, _), (share, share_error) = (
            _mean_and_error([one[i] for one in found]) for i in range(3)
        )
        return Scenario(
            question=question,
            strategy=strategy,
            interval_months=round(self._interval, 2),
            years=self._settings.budget.years,
            cost_per_km_year=cost,
            cost_error=cost_error,
            works_per_km_year=works,
            share_past_limit=share,
            share_error=share_error,
            note=Message("scenario_note.horizon"),
            **others,
        )

    def _play(self, futures: list[Future], strategy: Strategy, budgets: Floats) -> _Outcome:
        """Follow one strategy through one future.

        At the horizon each point is charged the life that it has used and, if it has failed, the surcharge.
        Otherwise letting the network run down would look cheap.
        """
        horizon, costs, sites = self._horizon, self._settings.costs, self._strategies.points
        past_limit = np.concatenate([future.past_limit for future in futures], axis=1)
        at_works = np.concatenate([future.past_limit_at_works for future in futures], axis=1)
        spans, points = np.diff(horizon.times, append=horizon.end) / 12, np.arange(len(sites.costs))
        origins, spent, failed, share = np.zeros_like(points), np.zeros(len(budgets)), 0.0, 0.0
        for season, year in enumerate(horizon.years):
            situation = list(zip(futures, np.split(origins, self._line_starts), strict=True))
            chosen = strategy(situation, season, np.maximum(budgets - spent, 0)[year:])
            spent[year] += sites.cost(chosen)
            failed += (sites.costs * chosen) @ at_works[origins, points, season]
            origins[chosen] = season + 1
            share += spans[season] / spans.sum() * past_limit[origins, points, season].mean()
        failed += sites.costs @ at_works[origins, points, -1]
        used = sites.costs @ np.concatenate([future.life_used for future in futures], axis=1)[origins, points]
        km_years, inspections = self._km * spans.sum(), 12 * costs.inspection_per_km / self._interval
        total = spent.sum() + used + costs.failure_surcharge * failed
        return _Outcome(total / km_years + inspections, spent.sum() / km_years, share, spent)


def _mean_and_error(values: Sequence[Any]) -> tuple[float, float]:
    return float(np.mean(values)), float(np.std(values, ddof=1) / np.sqrt(len(values)))
