"""A run's lines as the planner needs them: each one's forecast, its terms and its zones' rules."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from wearline.arrays import Floats
from wearline.dates import to_date
from wearline.planning.forecast import LineForecast
from wearline.planning.published import read_forecasts
from wearline.planning.season import calendar_for
from wearline.policies.calendar import Calendar
from wearline.policies.simulator import RenewalRule
from wearline.programme.faults import Faults, noting_faults
from wearline.programme.terms import LineTerms, TermsOf, plain_terms
from wearline.settings import Settings
from wearline.tables.plan import POINTS, WEAR, ZONES

# Points read at a time, so that memory does not grow with the network.
_BATCH_POINTS = 150_000

# By indicator: the long-run threshold, the replacement age and the recommended policy.
_ZoneRows = dict[str, tuple[float, float, object]]


@dataclass(frozen=True)
class ZoneRules:
    """A zone's long-run thresholds and replacement age, and which of these two policies is recommended."""

    by_threshold: RenewalRule
    by_age: RenewalRule
    follows_age: bool


@dataclass(frozen=True)
class PlannedLine:
    """`readings` are the last of each of the forecast's indicators; NaN where works are logged since."""

    name: str
    forecast: LineForecast
    readings: Floats
    terms: LineTerms
    step_m: float
    zones: dict[str, ZoneRules]
    calendar: Calendar


def usual_interval(run: Path) -> float:
    """The median time between campaigns over the zones that have a wear model, or a year."""
    intervals = WEAR.read(run, columns=["interval_months"])["interval_months"]
    return float(intervals.median()) if len(intervals) else 12.0


def read_roads(
    run: Path,
    settings: Settings,
    terms: TermsOf | None = None,
    lines: list[str] | None = None,
    faults: Faults | None = None,
) -> Iterator[list[PlannedLine]]:
    """The lines of a run or a draft, or those named, road by road."""
    terms, rules = terms or plain_terms(settings), _read_rules(run, lines)
    roads: dict[str, dict[str, LineTerms]] = {}
    points = POINTS.read(run, lines=lines, columns=["line", "position_m", "last_value", "level_age_months"])
    points, readings = (
        points.assign(last_value=points["last_value"].mask(points["level_age_months"] == 0)),
        {},
    )
    for line, rows in points.groupby("line"):
        own = terms(str(line), np.unique(rows["position_m"]))
        readings[line] = rows["last_value"].to_numpy(dtype=float).reshape(len(own.weight), -1).T
        roads.setdefault(own.road, {})[str(line)] = own
    sizes = np.cumsum([sum(len(own.weight) for own in road.values()) for road in roads.values()])
    for number in np.unique(sizes // _BATCH_POINTS):
        batch = [
            road for road, size in zip(roads.values(), sizes, strict=True) if size // _BATCH_POINTS == number
        ]
        forecasts = read_forecasts(run, [name for road in batch for name in road])
        for road in batch:
            with noting_faults(faults, road):
                yield [
                    _line(name, forecasts.pop(name), readings[name], own, rules[name], settings)
                    for name, own in road.items()
                ]


def read_lines(run: Path, settings: Settings, names: list[str] | None = None) -> Iterator[PlannedLine]:
    """The lines of a run or a draft, or those named, on the plain terms of the settings."""
    return (line for road in read_roads(run, settings, lines=names) for line in road)


def _line(
    name: str,
    forecast: LineForecast,
    readings: Floats,
    terms: LineTerms,
    zones: dict[str, _ZoneRows],
    settings: Settings,
) -> PlannedLine:
    rules = {zone: _rules_of(rows, forecast) for zone, rows in zones.items()}
    own = [one.name in forecast.indicators for one in settings.indicators]
    return PlannedLine(
        name, forecast, readings[own], terms, settings.line.step_m, rules, _calendar(forecast, settings)
    )


def _read_rules(run: Path, lines: list[str] | None) -> dict[str, dict[str, _ZoneRows]]:
    columns = [
        "line",
        "zone",
        "indicator",
        "threshold_long_run",
        "replacement_age_months",
        "recommended_policy",
    ]
    rules: dict[str, dict[str, _ZoneRows]] = {}
    for line, zone, indicator, threshold, age, policy in ZONES.read(
        run, lines=lines, columns=columns
    ).to_numpy():
        rules.setdefault(line, {}).setdefault(zone, {})[indicator] = threshold, age, policy
    return rules


def _rules_of(by_indicator: _ZoneRows, forecast: LineForecast) -> ZoneRules:
    thresholds = tuple(by_indicator[name][0] for name in forecast.indicators)
    _, age, policy = next(iter(by_indicator.values()))
    by_threshold = RenewalRule(thresholds if np.isfinite(thresholds).all() else None)
    return ZoneRules(by_threshold, RenewalRule(age=age if age > 0 else np.inf), policy == "age")


def _calendar(forecast: LineForecast, settings: Settings) -> Calendar:
    """The line's calendar, counted from its last campaign. Works logged since then are no inspection."""
    states = forecast.states[0]
    read = states.time[states.age > 0]
    last = float(np.nanmedian(read if len(read) else states.time))
    day = to_date(last)
    assert day is not None
    in_its_year = calendar_for(settings, forecast.interval, day)
    return replace(in_its_year, inspection_month=in_its_year.inspection_month + 12 * (day.year - 1970))
