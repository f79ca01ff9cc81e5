"""The coming years from today's state, section by section: the rules, worst-first and the programme."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import expit

from wearline.arrays import Bools, Floats
from wearline.messages import Message
from wearline.policies.simulator import reaches
from wearline.programme.budget.filling import fill_seasons, worst_first
from wearline.programme.budget.pricing import find_prices
from wearline.programme.budget.problem import Sites
from wearline.programme.forecast import due_from_state, forecast_line
from wearline.programme.horizon import Horizon, yearly_budgets
from wearline.programme.lines import PlannedLine
from wearline.programme.schedules import Candidate, make_problem
from wearline.settings import Settings
from wearline.studies.compare.future import Future, Known
from wearline.studies.compare.scenario import Scenario

_POINTS_PER_SECTION = 12

# From what is known, the season and the money left in each year to come, the sections to renew.
Strategy = Callable[[list[Known], int, Floats], Bools]


class ComingYears:
    """Every strategy decides again each season, from the inspections made by then.

    `part` is the share of the network's need that these lines stand for, and so of its budget.
    """

    def __init__(
        self, lines: Sequence[PlannedLine], horizon: Horizon, settings: Settings, part: float
    ) -> None:
        self._lines, self._horizon, self._settings, self._part = lines, horizon, settings, part
        self._km = np.concatenate([line.km for line in lines])
        self._sites = Sites(
            costs=self._km * settings.costs.preventive_per_km,
            joins=np.concatenate([line.joins for line in lines]),
            site_cost=settings.costs.per_site,
        )
        self._interval = float(self._km.sum() / sum(line.km.sum() / line.outlook.interval for line in lines))

    def scenarios(self, budgets: Sequence[float], futures: int) -> Iterator[Scenario]:
        strategies: dict[tuple[str, float | None], Strategy] = {
            (name, None): partial(self._by_rule, name) for name in ("corrective", "age", "threshold")
        }
        for budget in budgets:
            strategies["worst_first", budget], strategies["programme", budget] = (
                self._worst_first,
                self._programme,
            )
        results = np.empty((len(strategies), futures, 3))
        for number in range(futures):
            rng = np.random.default_rng(number)
            drawn = [Future(line, self._horizon, rng) for line in self._lines]
            results[:, number] = [self._play(drawn, strategy, key[1]) for key, strategy in strategies.items()]
        for (name, per_year), found in zip(strategies, results, strict=True):
            (cost, works, share), errors = found.mean(axis=0), found.std(axis=0, ddof=1) / np.sqrt(futures)
            yield Scenario(
                question="budget",
                strategy=name,
                scope="zone" if name in ("age", "threshold") else None,
                interval_months=round(self._interval, 2),
                budget_per_year=per_year,
                years=self._settings.budget.years,
                cost_per_km_year=cost,
                cost_error=errors[0],
                works_per_km_year=works,
                share_past_limit=share,
                share_error=errors[2],
                note=Message("scenario_note.horizon"),
            )

    def _play(
        self, futures: list[Future], strategy: Strategy, per_year: float | None
    ) -> tuple[float, float, float]:
        """Whole cost and cost of works, per km and year, and the share past a limit."""
        horizon, costs, sections = self._horizon, self._settings.costs, np.arange(len(self._km))
        money = self._part * yearly_budgets(self._settings, per_year or 0.0)
        past_limit = np.concatenate([future.past_limit for future in futures], axis=1)
        at_works = np.concatenate([future.past_limit_at_works for future in futures], axis=1)
        borders = np.cumsum([len(line.km) for line in self._lines])[:-1]
        spans = np.diff(horizon.times, append=horizon.end) / 12
        stops, spent, surcharges, km_years = np.zeros(len(sections), dtype=np.int64), 0.0, 0.0, 0.0
        for season, year in enumerate(horizon.years):
            known = [
                future.known(season, own)
                for future, own in zip(futures, np.split(stops, borders), strict=True)
            ]
            chosen = strategy(known, season, np.maximum(money[year:], 0))
            money[year] -= self._sites.cost(chosen)
            spent += self._sites.cost(chosen)
            surcharges += (
                costs.failure_surcharge * (self._sites.costs * chosen) @ at_works[stops, sections, season]
            )
            stops[chosen] = season + 1
            km_years += spans[season] * self._km @ past_limit[stops, sections, season]
        whole = self._km.sum() * spans.sum()
        return (
            (spent + surcharges) / whole + 12 * costs.inspection_per_km / self._interval,
            spent / whole,
            km_years / whole,
        )

    def _by_rule(self, name: str, known: list[Known], season: int, _: Floats) -> Bools:
        """Renew what reads failed, and what is past its threshold or will be past its age by next season."""
        next_season, chosen = np.append(self._horizon.times, self._horizon.end)[season + 1], []
        for line in (one.line for one in known):
            states, sections = line.outlook.states, line.sections
            wear = sections.mean(np.array([one.wear for one in states]))
            age = next_season - sections.mean(states[0].time - states[0].age)
            renewed = line.failed_share > self._settings.plan.risk
            for number, (zone, rules) in enumerate(line.zones.items()):
                if name == "threshold":
                    renewed |= (sections.zone == number) & reaches(
                        line.outlook.wear[zone], wear, rules.by_threshold.thresholds
                    )
                elif name == "age":
                    renewed |= (sections.zone == number) & (age > rules.by_age.age)
            chosen.append(renewed)
        return np.concatenate(chosen)

    def _worst_first(self, known: list[Known], season: int, money: Floats) -> Bools:
        """A year's money is spread evenly over its seasons."""
        seasons_left = (self._horizon.years[season:] == self._horizon.years[season]).sum()
        return worst_first(
            self._sites, np.concatenate([badness(one) for one in known]), money[0] / seasons_left
        )

    def _programme(self, known: list[Known], season: int, money: Floats) -> Bools:
        """The priced programme, without the exact search that a run adds."""
        horizon, risk, candidates = self._horizon.after(season), self._settings.plan.risk, []
        for line in (one.line for one in known):
            forecast = forecast_line(line, horizon, risk, _POINTS_PER_SECTION)
            due = due_from_state(line, forecast, horizon, risk) if season else line.due
            candidates.append(Candidate.of(replace(line, due=due), forecast))
        problem = make_problem(candidates, horizon, self._settings, money)
        return fill_seasons(problem, find_prices(problem, rounds=25, refinements=6 * (horizon.spacing < 12)))[
            :, 0
        ]


def badness(known: Known) -> Floats:
    """By section: the share that reads failed and, to settle ties, how near a limit it reads."""
    line = known.line
    models = next(iter(line.outlook.wear.values())).models
    nearness = [
        (wear - model.limit_wear) / (abs(model.limit_wear - model.new_wear) + model.process.scale)
        for wear, model in zip(line.sections.mean(known.readings), models, strict=True)
    ]
    return line.failed_share + 1e-3 * expit(np.nan_to_num(np.fmax.reduce(nearness), nan=-9))
