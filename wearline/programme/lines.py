"""A run's lines as the programme needs them: points, sections, and the rule that each zone follows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from wearline.arrays import Bools, Floats, Ints
from wearline.dates import to_date, to_months
from wearline.history.sections import Sections
from wearline.planning.forecast import LineForecast
from wearline.planning.published import read_forecasts
from wearline.planning.season import calendar_for
from wearline.policies.calendar import Calendar
from wearline.policies.simulator import RenewalRule
from wearline.programme.budget.problem import ROUNDING
from wearline.settings import Settings
from wearline.settings.money import Costs
from wearline.tables.plan import SECTIONS, WEAR, ZONES

# Points read at a time, so that memory does not grow with the network.
_BATCH_POINTS = 150_000


@dataclass(frozen=True)
class ZoneRules:
    """A zone's published thresholds and replacement age, and which of the two its dates follow."""

    by_threshold: RenewalRule
    by_age: RenewalRule
    follows_age: bool


@dataclass(frozen=True)
class PlannedLine:
    """`rows` gives each section's row in the sections table: the pieces of a split section share theirs.

    `sections.zone` counts in `zones`. `due` is in months, infinite where there is none. `calendar` is
    None without a wear model.
    """

    name: str
    outlook: LineForecast
    sections: Sections
    rows: Ints
    due: Floats
    step_m: float
    zones: dict[str, ZoneRules]
    calendar: Calendar | None

    @property
    def from_m(self) -> Floats:
        return self.outlook.positions[self.sections.starts]

    @property
    def to_m(self) -> Floats:
        return np.round(self.outlook.positions[self.sections.stops - 1] + self.step_m, 6)

    @property
    def km(self) -> Floats:
        return (self.sections.stops - self.sections.starts) * self.step_m / 1000

    @property
    def failed_share(self) -> Floats:
        return self.sections.mean(self.outlook.failed.astype(float))

    @property
    def joins(self) -> Bools:
        """The section touches the one before."""
        return np.append(False, self.from_m[1:] - self.to_m[:-1] < self.step_m / 2)

    def only(self, chosen: Ints) -> "PlannedLine":
        points, sections = self.sections.subset(chosen)
        return replace(
            self,
            outlook=self.outlook[points],
            sections=sections,
            rows=self.rows[chosen],
            due=self.due[chosen],
        )

    def split(self, budget: float, costs: Costs) -> "PlannedLine":
        """Cut each section that the budget cannot pay into equal pieces, of whole points, that a third can.

        Pieces nearly as dear as the budget would leave the rest of each year's money unusable.
        """
        longest_km = (budget * ROUNDING - costs.per_site) / costs.preventive_per_km
        if longest_km * 1000 < self.step_m:
            return self
        starts, sizes = self.sections.starts, self.sections.stops - self.sections.starts
        most = max(int(longest_km * 1000 / self.step_m / 3), 1)
        pieces = np.where(self.km > longest_km, -(-sizes // most), 1)
        whole = np.repeat(np.arange(len(sizes)), pieces)
        number = np.arange(len(whole)) - (np.cumsum(pieces) - pieces)[whole]
        first, stop = (starts[whole] + sizes[whole] * (number + end) // pieces[whole] for end in (0, 1))
        sections = Sections(first, stop, self.sections.zone[whole])
        return replace(self, sections=sections, rows=self.rows[whole], due=self.due[whole])


def usual_interval(run: Path) -> float:
    """The median time between campaigns over the zones that have a wear model, or a year."""
    intervals = WEAR.read(run, columns=["interval_months"])["interval_months"]
    return float(intervals.median()) if len(intervals) else 12.0


def read_lines(run: Path, settings: Settings, names: list[str] | None = None) -> Iterator[PlannedLine]:
    """The lines of a run or a draft, in the order of its sections table."""
    table, step = SECTIONS.read(run, columns=["line", "zone", "from_m", "to_m", "due"]), settings.line.step_m
    starts, zone = table["from_m"].to_numpy(), table["zone"].to_numpy()
    due = np.nan_to_num(to_months(pd.to_datetime(table["due"]).to_numpy()), nan=np.inf)
    rules, rows_of = _read_rules(run), table.groupby("line").indices
    points = (table["to_m"] - table["from_m"]).groupby(table["line"], sort=False).sum() / step
    points = points if names is None else points[points.index.isin(names)]
    for _, batch in points.groupby(points.cumsum() // _BATCH_POINTS):
        outlooks = read_forecasts(run, list(batch.index))
        for name in batch.index:
            outlook, rows = outlooks.pop(name), rows_of[name]
            first = np.searchsorted(outlook.positions, starts[rows] - step / 2)
            zones = {label: _rules_of(by_indicator, outlook) for label, by_indicator in rules[name].items()}
            numbers = np.array([list(zones).index(label) for label in zone[rows]])
            sections = Sections(first, np.append(first[1:], len(outlook.positions)), numbers)
            yield PlannedLine(
                name, outlook, sections, rows, due[rows], step, zones, _calendar(outlook, settings)
            )


_ZoneRow = tuple[float, float, object]


def _read_rules(run: Path) -> dict[str, dict[str, dict[str, _ZoneRow]]]:
    """Threshold, replacement age and policy, by line, zone and indicator."""
    columns = ["line", "zone", "indicator", "threshold", "replacement_age_months", "recommended_policy"]
    rules: dict[str, dict[str, dict[str, _ZoneRow]]] = {}
    for line, zone, indicator, threshold, age, policy in ZONES.read(run, columns=columns).itertuples(
        index=False
    ):
        rules.setdefault(line, {}).setdefault(zone, {})[indicator] = threshold, age, policy
    return rules


def _rules_of(by_indicator: dict[str, _ZoneRow], outlook: LineForecast) -> ZoneRules:
    thresholds = tuple(by_indicator[name][0] for name in outlook.indicators)
    _, age, policy = next(iter(by_indicator.values()))
    by_threshold = RenewalRule(thresholds if thresholds and np.isfinite(thresholds).all() else None)
    return ZoneRules(by_threshold, RenewalRule(age=age if age > 0 else np.inf), policy == "age")


def _calendar(outlook: LineForecast, settings: Settings) -> Calendar | None:
    """The line's calendar, counted from its last campaign. Works logged since then are no inspection."""
    if not outlook.wear:
        return None
    states = outlook.states[0]
    read = states.time[states.age > 0]
    last = float(np.nanmedian(read if len(read) else states.time))
    day = to_date(last)
    assert day is not None
    in_its_year = calendar_for(settings, outlook.interval, day)
    return replace(in_its_year, inspection_month=in_its_year.inspection_month + 12 * (day.year - 1970))
