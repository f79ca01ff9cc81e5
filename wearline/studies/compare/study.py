"""`wearline compare`: simulate the strategies on a run's fitted models, and recommend one per question."""

from dataclasses import dataclass, replace
from datetime import date
from itertools import chain, groupby
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wearline.messages import Message, Notice, in_columns
from wearline.models.degradation.states import States
from wearline.models.lifetime.weibull import Weibull
from wearline.policies.age import optimal_age
from wearline.programme.draw_up import horizon_of, needed_works
from wearline.programme.horizon import Horizon
from wearline.programme.lines import PlannedLine, read_roads
from wearline.programme.roads import Road
from wearline.programme.savings import PlanRules
from wearline.programme.tables import season_costs
from wearline.programme.terms import LineTerms, TermsOf
from wearline.settings import Settings
from wearline.studies.compare.advice import advise
from wearline.studies.compare.coming_years import ComingYears
from wearline.studies.compare.long_run import LongRunStudy
from wearline.studies.compare.scenario import Scenario
from wearline.tables.plan import MODELS, WEAR
from wearline.tables.programme import PROGRAMME_YEARS

# Budgets tried, as shares of the mean yearly need.
BUDGET_LEVELS = (0.5, 0.75, 1.0, 1.25)
# The coming years are simulated on at most so many points, in stretches long enough to hold several sites,
# from ten lines or, where they are short, up to forty. These bound the time taken to about a minute.
_MOST_POINTS, _STRETCH, _LINES = 2500, 50, (10, 40)


@dataclass(frozen=True)
class Comparison:
    """The rows of the scenarios table, and what readers must be told about them."""

    rows: list[dict[str, Any]]
    notices: list[Notice]


def compare(
    run: Path, settings: Settings, as_of: date, effort: float = 1.0, terms: TermsOf | None = None
) -> Comparison:
    """Simulate the strategies on a run that has its programme. `effort` scales the number of draws.

    Of the `terms`, only the classes and their prices are used. A notice says so if there is more to them.
    """
    zones = WEAR.read(run, columns=["line", "zone"]).drop_duplicates()
    names = zones["line"].unique().tolist()
    years = PROGRAMME_YEARS.read(run).dropna(subset="line")
    count = int(np.clip(200 * settings.line.step_m / 1000 / years["length_km"].mean(), *_LINES))
    sampled = {names[i] for i in np.linspace(0, len(names) - 1, count).round().astype(int)}
    study = LongRunStudy(settings, draws=int(effort * np.clip(6e6 / len(zones), 20_000, 1_000_000)))
    ages, sample, is_simplified = _line_ages(run, settings), [], False
    for line in chain.from_iterable(read_roads(run, settings, terms)):
        is_simplified |= bool(line.terms.treatments or line.terms.decided or (line.terms.weight != 1).any())
        study.add(line, ages.get(line.name, np.inf))
        sample += [line] if line.name in sampled else []
    scenarios = list(study.scenarios())
    interval = scenarios[0].interval_months
    on_budget, budget, notices = _on_budget(
        _thinned(sample), horizon_of(run, settings, as_of), settings, years, effort
    )
    rows = []
    for _, group in groupby(scenarios + on_budget, lambda row: row.question):
        question = list(group)
        best, (english, french) = advise(question, interval=interval, budget=budget, risk=settings.plan.risk)
        if settings.has_placeholder_costs:
            caveat = Message("placeholder.sentence")
            english, french = f"{english} {caveat.en}", f"{french} {caveat.fr}"
        for scenario in question:
            row = {name: value for name, value in vars(scenario).items() if name != "gap_error"}
            words = {"recommendation_en": english, "recommendation_fr": french} if scenario is best else {}
            rows.append(row | in_columns("note", scenario.note) | {"recommended": scenario is best} | words)
    return Comparison(rows, [Notice.of(Message("compare_plain"))] * is_simplified + notices)


def _on_budget(
    sample: list[PlannedLine], horizon: Horizon, settings: Settings, years: pd.DataFrame, effort: float
) -> tuple[list[Scenario], float, list[Notice]]:
    """The scenarios, and the budget to judge them at: the one set, else the mean need."""
    need, rules = years["need"].sum() / settings.budget.years, PlanRules.of(settings)
    roads = [Road([line], horizon, rules) for line in sample]
    own_need = sum(season_costs(needed_works(road, horizon, settings), rules).sum() for road in roads)
    own_need /= settings.budget.years
    if not own_need:
        return [], 0.0, [Notice.of(Message("compare_nothing_due"))]
    km = sum(map(len, roads)) * settings.line.step_m / 1000
    is_whole = km >= 0.999 * years.groupby("line")["length_km"].first().sum()
    part = 1.0 if is_whole else own_need / need
    levels = {level: float(f"{level * need:.2g}") for level in BUDGET_LEVELS}
    budget = settings.budget.per_year or levels[1.0]
    # A sample cannot show what a budget does if its share of it does not pay for one shortest section.
    least = rules.shortest * settings.costs.preventive_per_km * settings.line.step_m / 1000
    budgets = sorted(one for one in {budget, *levels.values()} if is_whole or part * one >= least)
    notices = [] if is_whole else [Notice.of(Message("compare_sample", km=km))]
    if budget not in budgets:
        notices.append(Notice.of(Message("compare_budget_too_small", budget=budget)))
        budget = min(budgets, default=0.0)
    futures = max(round(effort * max(60 // len(horizon.times) * min(_LINES[0] / len(roads), 1), 5)), 2)
    scenarios = list(ComingYears(roads, horizon, settings, part, own_need).scenarios(budgets, futures))
    return scenarios, budget, notices


def _thinned(lines: list[PlannedLine]) -> list[PlannedLine]:
    """Evenly spaced stretches of the lines, forecast by the wear model alone, as their futures are drawn."""
    every, found = int(np.ceil(sum(len(line.forecast.positions) for line in lines) / _MOST_POINTS)), []
    for line in lines:
        kept = np.flatnonzero(np.arange(len(line.forecast.positions)) // _STRETCH % every == 0)
        forecast = line.forecast[kept]
        states = tuple(
            States(one.wear, one.error, one.age / one.life_factor, one.time, pace=one.pace)
            for one in forecast.states
        )
        terms = LineTerms(
            line.name, line.terms.classes[kept], line.terms.cost_per_km[kept], np.ones(len(kept))
        )
        found.append(
            replace(
                line, forecast=replace(forecast, states=states), readings=line.readings[:, kept], terms=terms
            )
        )
    return found


def _line_ages(run: Path, settings: Settings) -> dict[str, float]:
    """Each line's replacement age, from the Weibull of all its lifetimes."""
    rows = MODELS.read(run, columns=["line", "zone", "model", "method", "parameter", "estimate"])
    rows = rows[
        rows["zone"].isna() & (rows["model"] == "weibull") & (rows["method"] == settings.models.lifetime)
    ]
    laws = rows.dropna(subset=["line", "estimate"]).pivot(
        index="line", columns="parameter", values="estimate"
    )
    prices = {"preventive_cost": 1.0, "failure_surcharge": settings.costs.failure_surcharge}
    prices["discount_rate"] = settings.costs.monthly_discount
    return {
        str(line): optimal_age(Weibull(law["scale"], law["shape"]), **prices).age
        for line, law in laws.iterrows()
    }
