"""A road as the planner takes it: the points of all its lines end to end, with their risks and costs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wearline.arrays import Bools, Floats, Ints
from wearline.dates import to_months
from wearline.policies.runs import runs_of
from wearline.programme.faults import Faults, noting_faults
from wearline.programme.horizon import Horizon
from wearline.programme.lines import PlannedLine, read_roads
from wearline.programme.policy_times import PolicyTimes, policy_times
from wearline.programme.risks import RiskCurves
from wearline.programme.savings import PlanRules, RenewalCycles
from wearline.programme.terms import TermsOf
from wearline.programme.treatment_costs import WHOLE_PACE, TreatmentCosts
from wearline.settings import Settings

# In an array of treatments by point: no works.
NO_WORKS = -1


@dataclass(frozen=True)
class FixedWorks:
    """Decided works on some `points` of a road. They come at `time`, in months, and count in `season`."""

    points: slice
    season: int
    time: float
    is_external: bool
    treatment: int


class Road:
    """Arrays go by point, line after line; `spans` gives each line's slice of them.

    `joins[i]` says that point i touches point i − 1. `borders[i]` says that no section may hold both, and has
    one more entry, for the road's end. `costs` is (treatments, points). `policy` is None unless the plan
    follows one of the papers' policies, and `treatment_costs` unless there is a choice of treatments.
    """

    def __init__(self, lines: Sequence[PlannedLine], horizon: Horizon, rules: PlanRules) -> None:
        self.lines, self.name, self.step_m = lines, lines[0].terms.road, lines[0].step_m
        stops = np.cumsum([len(line.forecast.positions) for line in lines]).tolist()
        self.spans = [slice(start, stop) for start, stop in zip([0, *stops], stops, strict=False)]
        self.from_m = np.concatenate([line.forecast.positions for line in lines])
        self.to_m = np.round(self.from_m + self.step_m, 6)
        self.joins = np.append(False, np.abs(self.from_m[1:] - self.to_m[:-1]) < self.step_m / 2)
        self.joins[stops[:-1]] = False
        self.fixed = self._fixed_works(horizon)
        classes = np.concatenate([line.terms.classes for line in lines])
        self.borders = np.append(~self.joins | (classes != np.roll(classes, 1)), True)
        for works in self.fixed:
            self.borders[[works.points.start, works.points.stop]] = True

        km, options = self.step_m / 1000, lines[0].terms.options
        self.treatments = [option.name for option in options]
        self.life_factors = np.array([option.life_factor for option in options])
        self.costs = km * np.hstack([[option.cost_per_km for option in line.terms.options] for line in lines])
        self.surcharges = rules.surcharge * km * np.concatenate([line.terms.cost_per_km for line in lines])
        self.weight = np.concatenate([line.terms.weight for line in lines])

        forecasts = [line.forecast for line in lines]
        self.left_alone = RiskCurves.left_alone(forecasts, horizon)
        self.renewed = RiskCurves.renewed(forecasts, horizon)
        self.cycles = RenewalCycles(
            self.renewed, self.costs, self.life_factors, self.surcharges, self.weight, horizon.spacing, rules
        )
        self.treatment_costs = None
        if len(options) > 1:
            lasting = RiskCurves.renewed(forecasts, horizon, lasting_pace=WHOLE_PACE)
            self.treatment_costs = TreatmentCosts.of(
                lasting, self.costs, self.life_factors, self.surcharges, self.weight, horizon, rules
            )
        self.policy: PolicyTimes | None = None if rules.by_savings else policy_times(lines)

    def __len__(self) -> int:
        return len(self.from_m)

    def cheapest(self, points: Ints, site: Ints, months_left: Floats | float = np.inf) -> Ints:
        """The treatment for each site when money is not short. See `TreatmentCosts.cheapest`."""
        if self.treatment_costs is None or not len(points):
            return np.zeros(site.max(initial=-1) + 1, dtype=int)
        return self.treatment_costs.cheapest(points, site, months_left)

    def sites(self, chosen: Bools) -> tuple[Ints, int]:
        """The site of each chosen point, numbered along the road, and the number of sites.

        Runs on the road's lines make one site where they overlap or touch.
        """
        starts, stops = runs_of(chosen, self.joins)
        order = np.argsort(self.from_m[starts], kind="stable")
        reached = np.maximum.accumulate(np.append(-np.inf, self.to_m[stops - 1][order]))[:-1]
        opens = self.from_m[starts][order] > reached + self.step_m / 2
        site = np.empty(len(starts), dtype=np.int64)
        site[order] = np.cumsum(opens) - 1
        return np.repeat(site, stops - starts), int(opens.sum())

    def site_extents(self, chosen: Bools) -> tuple[Floats, Floats]:
        """Where the sites of the chosen points start and end, in metres and in order."""
        site, count = self.sites(chosen)
        starts, ends = np.full(count, np.inf), np.full(count, -np.inf)
        np.minimum.at(starts, site, self.from_m[chosen])
        np.maximum.at(ends, site, self.to_m[chosen])
        return starts, ends

    def _fixed_works(self, horizon: Horizon) -> list[FixedWorks]:
        """In order of time. Works cover the points whose middle they hold. Overdue ones come at once."""
        found = []
        for line, span in zip(self.lines, self.spans, strict=True):
            names = [option.name for option in line.terms.options]
            for works in line.terms.decided:
                start, stop = span.start + np.searchsorted(
                    self.from_m[span] + self.step_m / 2, [works.from_m, works.to_m]
                )
                time = max(float(to_months(works.day)), horizon.start)
                # Works before their year's first season are still paid from that year's budget.
                first = np.searchsorted(horizon.years, works.day.year - horizon.first_year)
                season = max(int(horizon.season_of(time)), int(first))
                treatment = names.index(works.treatment) if works.treatment in names else 0
                if start < stop:
                    found.append(FixedWorks(slice(start, stop), season, time, works.is_external, treatment))
        return sorted(found, key=lambda works: works.time)


def roads_of(
    run: Path,
    settings: Settings,
    horizon: Horizon,
    terms: TermsOf | None = None,
    lines: list[str] | None = None,
    faults: Faults | None = None,
) -> Iterator[Road]:
    """The roads of a run or a draft, or of some of its `lines`, one at a time."""
    rules = PlanRules.of(settings)
    for own in read_roads(run, settings, terms, lines, faults):
        with noting_faults(faults, (line.name for line in own)):
            yield Road(own, horizon, rules)
