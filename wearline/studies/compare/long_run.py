"""Policies, their scope and the inspection interval, in the long run and point by point."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wearline.arrays import Floats
from wearline.errors import EstimationError
from wearline.messages import Message
from wearline.models.degradation.wear import ZoneWear
from wearline.policies.calendar import Calendar
from wearline.policies.choice import cost_curves
from wearline.policies.renewal_cycle import CostCurve, Prices, Timing
from wearline.policies.simulator import LongRun, RenewalRule, SimulatedCycles
from wearline.programme.lines import PlannedLine
from wearline.settings import Settings
from wearline.studies.compare.scenario import Scenario

# Months between inspections that are tried: from every second year to the monthly runs of track vehicles.
INTERVALS = (24.0, 12.0, 6.0, 1.0)
_NOTES = {"age": Message("scenario_note.age"), "interval": Message("scenario_note.interval")}


class _Key(NamedTuple):
    """Identifies a scenario. `interval` is None where each line keeps its own inspection interval."""

    question: str
    strategy: str
    scope: str | None
    interval: float | None = None


class LongRunStudy:
    """Simulates each strategy on every zone, and averages its cost and condition weighted by length."""

    def __init__(self, settings: Settings, draws: int) -> None:
        self._costs, self._method, self._draws = settings.costs, settings.models.threshold, draws
        self._sums: dict[_Key, Floats] = defaultdict(lambda: np.zeros(7))
        self._zones, self.km = 0, 0.0

    def add(self, line: PlannedLine, line_age: float) -> None:
        """`line_age` is the replacement age of the whole line's lifetime."""
        calendar, forecast = line.calendar, line.forecast
        lengths = {zone: (forecast.zones == zone).sum() * line.step_m / 1000 for zone in forecast.wear}
        prices = {zone: self._prices(line, zone) for zone in forecast.wear}
        line_rule = self._one_threshold(forecast.wear, lengths, prices, calendar)
        for zone, wear in forecast.wear.items():
            rules = line.zones[zone]
            if len(forecast.wear) == 1:
                line_rule, line_age = rules.by_threshold, rules.by_age.age
            cycles = self._cycles(wear, calendar, [rules.by_age.age, line_age])
            reference = cycles.follow(rules.by_threshold, prices[zone])
            for key, rule in {
                _Key("policy", "corrective", None): RenewalRule(),
                _Key("policy", "age", "zone"): rules.by_age,
                _Key("policy", "threshold", "zone"): rules.by_threshold,
                _Key("scope", "age", "line"): RenewalRule(age=line_age),
                _Key("scope", "age", "zone"): rules.by_age,
                _Key("scope", "threshold", "line"): line_rule,
                _Key("scope", "threshold", "zone"): rules.by_threshold,
            }.items():
                run = cycles.follow(rule, prices[zone])
                gap = float(np.linalg.norm(run.cost_errors - reference.cost_errors))
                self._count(key, run, gap, lengths[zone], prices[zone], calendar.step)
            self._add_intervals(wear, calendar, lengths[zone], prices[zone])
            self._zones, self.km = self._zones + 1, self.km + lengths[zone]

    def scenarios(self) -> Iterator[Scenario]:
        """One per strategy. The lines' present interval has no row of its own if it is among `INTERVALS`."""
        own = self._sums[_Key("interval", "threshold", "zone")][3] / self.km
        for key, sums in self._sums.items():
            cost, works, share, interval = sums[:4] / self.km
            cost_error, share_error, gap_error = np.sqrt(sums[4:]) / self.km
            if (
                key.question == "interval"
                and key.interval is None
                and np.isclose(own, INTERVALS, rtol=0.05).any()
            ):
                continue
            yield Scenario(
                question=key.question,
                strategy=key.strategy,
                scope=key.scope,
                interval_months=round(interval, 2),
                cost_per_km_year=cost,
                cost_error=cost_error,
                works_per_km_year=works,
                share_past_limit=share,
                share_error=share_error,
                gap_error=gap_error,
                note=_NOTES.get(key.strategy, _NOTES.get(key.question)),
            )

    def _prices(self, line: PlannedLine, zone: str) -> Prices:
        """Those of the zone's class: no zone spans two."""
        costs, price = self._costs, float(line.terms.cost_per_km[line.forecast.zones == zone][0])
        return Prices(
            preventive_cost=price,
            failure_surcharge=price * costs.failure_surcharge,
            inspection_cost=costs.inspection_per_km,
            discount_rate=costs.monthly_discount,
        )

    def _add_intervals(self, wear: ZoneWear, calendar: Calendar, km: float, prices: Prices) -> None:
        runs: dict[float, LongRun] = {}
        for interval in (calendar.step, *INTERVALS):
            if interval not in runs:
                other = replace(calendar, interval=interval, works_month=None)
                thresholds = tuple(curve.best for curve in self._curves(wear, other, prices))
                runs[interval] = self._cycles(wear, other, []).follow(RenewalRule(thresholds or None), prices)
        for asked in (*INTERVALS, None):
            run = runs[asked or calendar.step]
            gap = float(np.hypot(run.cost_error, runs[calendar.step].cost_error))
            self._count(
                _Key("interval", "threshold", "zone", asked), run, gap, km, prices, asked or calendar.step
            )

    def _count(
        self, key: _Key, run: LongRun, gap_error: float, km: float, prices: Prices, interval: float
    ) -> None:
        errors = km * np.array([run.cost_error, run.share_error, gap_error])
        self._sums[key] += np.append(
            km * np.array([run.cost, run.renewals * prices.preventive_cost, run.share_past_limit, interval]),
            errors**2,
        )

    def _cycles(self, wear: ZoneWear, calendar: Calendar, ages: list[float]) -> SimulatedCycles:
        return SimulatedCycles(
            wear, calendar, ages=ages, draws=self._draws, count=(120, 40_000), seed=self._zones
        )

    def _curves(self, wear: ZoneWear, calendar: Calendar, prices: Prices) -> tuple[CostCurve, ...]:
        """The cost curves; empty where no threshold can help, and the zone is renewed on failure."""
        try:
            return cost_curves(wear, Timing.of(calendar), prices, self._method)
        except EstimationError:
            return ()

    def _one_threshold(
        self,
        zones: dict[str, ZoneWear],
        lengths: dict[str, float],
        prices: dict[str, Prices],
        calendar: Calendar,
    ) -> RenewalRule:
        """For each indicator, the level at which the zones' computed costs add up to the least."""
        found = {zone: self._curves(wear, calendar, prices[zone]) for zone, wear in zones.items()}
        found = {zone: curves for zone, curves in found.items() if curves and len(curves[0].levels)}
        thresholds = []
        for curves in zip(*found.values(), strict=True):
            levels = np.unique(np.concatenate([np.append(curve.levels, curve.best) for curve in curves]))
            total = np.zeros(len(levels))
            for zone, curve in zip(found, curves, strict=True):
                order = np.argsort(curve.levels)
                total += lengths[zone] * np.interp(levels, curve.levels[order], curve.costs[order])
            thresholds.append(float(levels[total.argmin()]))
        return RenewalRule(tuple(thresholds) or None)
