"""The least yearly budget that holds `budget.target_share`, found by planning on one budget after another."""

import math
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wearline.arrays import Floats
from wearline.messages import Message, Notice
from wearline.programme.budget.problem import ROUNDING
from wearline.programme.draw_up import budgets_left, funded_works, horizon_of, needed_works
from wearline.programme.outcomes import outcomes
from wearline.programme.roads import roads_of
from wearline.programme.savings import PlanRules
from wearline.programme.sections import DatedSections
from wearline.programme.tables import season_costs
from wearline.programme.terms import TermsOf
from wearline.settings import Settings

# Shares of the full need that are always tried, to draw the curve.
CURVE = (0, 0.25, 0.5, 0.75, 1)
# The search stops within this share of the answer, which is finer than the forecast deserves, or after so
# many more plans.
PRECISION, MOST_TRIES = 0.02, 7


class _Trial(NamedTuple):
    """By year, the share past a limit. A budget below the committed works is not `enough`."""

    shares: Floats
    enough: bool


class TargetSearch:
    """Plans a run's roads on any yearly budget. The run's own plan is left as it is."""

    def __init__(self, run: Path, settings: Settings, as_of: date, terms: TermsOf | None = None) -> None:
        assert settings.budget.target_share is not None
        self.settings, self.target = settings, settings.budget.target_share
        self._horizon, self._rules = horizon_of(run, settings, as_of), PlanRules.of(settings)
        roads = roads_of(run, settings, self._horizon, terms)
        self._needs = [needed_works(road, self._horizon, settings) for road in roads]
        self.trials: dict[float, _Trial] = {}
        self.answer = self._search()

    def rows(self) -> Iterator[dict[str, Any]]:
        for budget, trial in sorted(self.trials.items()):
            if trial.enough or budget == max(self.trials):
                yield {
                    "budget_per_year": budget,
                    "share_past_limit": trial.shares.max(),
                    "mean_share_past_limit": trial.shares.mean(),
                    "holds_target": self._holds(budget),
                    "is_answer": budget == self.answer,
                }

    def notice(self) -> Notice:
        if self.answer is not None:
            years = self.settings.budget.years
            return Notice.of(
                Message("budget_target.found", target=self.target, budget=self.answer, count=years)
            )
        shares, first = self.trials[max(self.trials)].shares, self._horizon.first_year
        # All the works are funded, unless the first year's money is given and falls short.
        funded = self._shares(self._needs)
        if funded.max() <= self.target:
            code, year = "budget_target.none_after_first_year", first + int(shares.argmax())
            return Notice.of(Message(code, target=self.target, share=shares.max(), year=year, first=first))
        year = first + int(funded.argmax())
        return Notice.of(Message("budget_target.none", target=self.target, share=funded.max(), year=year))

    def _search(self) -> float | None:
        need = sum(season_costs(one, self._rules).sum(axis=1) for one in self._needs)
        spent = sum(line.terms.spent for one in self._needs for line in one.works.road.lines)
        full = float(np.bincount(self._horizon.years, need).max() + spent)
        holding = [budget for budget in (_rounded_up(share * full) for share in CURVE) if self._holds(budget)]
        if not holding:
            return None
        high = min(holding)
        low = max((budget for budget in self.trials if budget < high), default=high)
        for _ in range(MOST_TRIES):
            if high - low <= PRECISION * high or (middle := _rounded_up((low + high) / 2)) >= high:
                break
            low, high = (low, middle) if self._holds(middle) else (middle, high)
        return high

    def _holds(self, budget: float) -> bool:
        if budget not in self.trials:
            self.trials[budget] = self._trial(budget)
        return bool(self.trials[budget].enough and self.trials[budget].shares.max() <= self.target)

    def _trial(self, budget: float) -> _Trial:
        horizon, rules, budgets = self._horizon, self._rules, budgets_left(self._needs, self.settings, budget)
        plans, _ = funded_works(self._needs, horizon, self.settings, budgets)
        spend = np.bincount(horizon.years, sum(season_costs(plan, rules).sum(axis=1) for plan in plans))
        # What is left for the first year is given, if it is set, and so is no part of the question.
        asked = slice(int(self.settings.budget.first_year is not None), None)
        return _Trial(self._shares(plans), bool((spend <= budgets * ROUNDING)[asked].all()))

    def _shares(self, plans: list[DatedSections]) -> Floats:
        """By year, the share of the length past a limit."""
        horizon = self._horizon
        km_years = sum(outcomes(plan, horizon, self._rules).km_years.sum(axis=1) for plan in plans)
        km = sum(len(plan.works.road) * plan.works.road.step_m for plan in plans) / 1000
        return np.bincount(horizon.years, km_years) / (km * np.diff(horizon.year_bounds) / 12)


def _rounded_up(money: float) -> float:
    """To three significant figures, so that the budget that is announced is the very one that was tried."""
    unit = 10.0 ** max(math.floor(math.log10(money)) - 2, 0) if money > 0 else 1.0
    return math.ceil(money / unit) * unit
