"""A road's rows of the sections table, and of the table of sections that a budget puts off."""

import numpy as np

from wearline.arrays import Array, Floats
from wearline.dates import to_days
from wearline.history.sections import Sections
from wearline.messages import Message
from wearline.planning.due import HORIZON_MONTHS, safe_until
from wearline.planning.point_tables import first_note
from wearline.programme.horizon import Horizon
from wearline.programme.lines import PlannedLine
from wearline.programme.roads import NO_WORKS
from wearline.programme.savings import PlanRules
from wearline.programme.sections import DatedSections, decided_times, line_rows, works_times

Columns = dict[str, Array]


def place_columns(dated: DatedSections) -> Columns:
    """Each section's line, zone, class and ends."""
    road, pairs = dated.works.road, list(zip(dated.works.road.lines, dated.by_line, strict=True))
    return {
        "line": np.concatenate([np.full(len(own.starts), line.name, dtype=object) for line, own in pairs]),
        "zone": np.concatenate([np.unique(line.forecast.zones)[own.zone] for line, own in pairs]),
        "class": np.concatenate(
            [
                np.array(line.terms.class_names, dtype=object)[line.terms.classes[own.starts]]
                for line, own in pairs
            ]
        ),
        "from_m": road.from_m[dated.whole.starts],
        "to_m": road.to_m[dated.whole.stops - 1],
    }


def section_columns(dated: DatedSections, horizon: Horizon, rules: PlanRules) -> Columns:
    road, whole, due = dated.works.road, dated.whole, dated.due
    external = decided_times(road, is_external=True)[whole.starts]
    has_date, has_external = np.isfinite(due), np.isfinite(external)
    # The risk is asked for the day on which the present work ends, by our works or by others'.
    ends = np.minimum(due, external)
    when = np.where(np.isfinite(ends), ends, horizon.start)[whole.of_point]
    past = np.concatenate(
        [line.forecast.past_limit(when[span]) for line, span in zip(road.lines, road.spans, strict=True)]
    )
    surcharge = np.add.reduceat(road.surcharges * past, whole.starts)
    notes = [
        (has_external, Message("programme_note.external")),
        (dated.is_failed, Message("section_note.beyond_risk")),
        (np.isinf(dated.safe_until), Message("section_note.beyond_horizon", years=HORIZON_MONTHS / 12)),
        (to_days(dated.safe_until) < to_days(due), Message("section_note.late_start")),
    ]
    by_indicator = [
        _indicator_columns(line, own, dated.safe_until[rows], rules.risk)
        for line, own, rows in zip(road.lines, dated.by_line, line_rows(dated.by_line), strict=True)
    ]
    return {
        **place_columns(dated),
        "failed_share": dated.failed_share,
        "safe_until": to_days(dated.safe_until),
        "due": to_days(due),
        "reason": np.where(has_date, section_reasons(dated, horizon), np.array(None)),
        "cost": first_costs(dated),
        "expected_surcharge": np.where(has_date & (due <= external), surcharge, np.nan),
        "planned": to_days(first_times(dated, horizon)),
        "external": to_days(external),
        "share_past_limit_by_external": np.where(has_external & (external <= due), whole.mean(past), np.nan),
        **{name: np.concatenate([one[name] for one in by_indicator]) for name in by_indicator[0]},
        **first_note(*notes),
    }


def deferred_columns(dated: DatedSections, horizon: Horizon) -> Columns:
    """The sections whose first works come in a later season than they are due, or not at all."""
    road, whole, first = dated.works.road, dated.whole, first_times(dated, horizon)
    is_late = horizon.season_of(first) > horizon.season_of(dated.due)
    due, until = (
        np.minimum(time, horizon.end)[whole.of_point] - horizon.start for time in (dated.due, first)
    )
    waited = (road.left_alone.years(until) - road.left_alone.years(due)) * road.step_m / 1000
    columns = {
        **place_columns(dated),
        "due": to_days(dated.due),
        "planned": to_days(first),
        "cost": first_costs(dated),
        "share_past_limit": whole.mean(road.left_alone.at(until)),
        "past_limit_km_years": np.add.reduceat(waited, whole.starts),
        **first_note((np.isinf(first), Message("programme_note.no_money"))),
    }
    return {name: values[is_late] for name, values in columns.items()}


def first_times(dated: DatedSections, horizon: Horizon) -> Floats:
    """When each section's first works are done, in months; infinite if it has none."""
    return works_times(dated.works, horizon)[:, dated.whole.starts].min(axis=0)


def first_costs(dated: DatedSections) -> Floats:
    """Each section's cost with the treatment of its first works or, if it has none, the best for it."""
    road, starts, treatments = dated.works.road, dated.whole.starts, dated.treatments
    every = np.arange(len(starts))
    first = treatments[(treatments != NO_WORKS).argmax(axis=0), every]
    best = road.cheapest(np.arange(len(road)), dated.whole.of_point)
    return np.add.reduceat(road.costs, starts, axis=1)[np.where(first == NO_WORKS, best, first), every]


def section_reasons(dated: DatedSections, horizon: Horizon) -> Array:
    """Why each section is due: the first that holds of `committed`, `failed`, `risk` and its rule."""
    road, starts = dated.works.road, dated.whole.starts
    next_season = np.append(horizon.times[1:], [horizon.end, np.inf])[horizon.season_of(dated.due)]
    is_risky = dated.safe_until < next_season
    if road.policy:
        is_risky &= dated.safe_until < dated.whole.mean(road.policy.first)
    is_committed = decided_times(road, is_external=False)[starts] == dated.due
    is_failed = dated.is_failed & (dated.due < decided_times(road, is_external=True)[starts])
    return np.select([is_committed, is_failed, is_risky], ["committed", "failed", "risk"], rule_names(dated))


def rule_names(dated: DatedSections) -> Array:
    """`age` for the sections of zones that are renewed by age, and `threshold` for the others."""
    road = dated.works.road
    by_age = [
        np.array([line.zones[zone].follows_age for zone in np.unique(line.forecast.zones)])[own.zone]
        for line, own in zip(road.lines, dated.by_line, strict=True)
    ]
    return np.where(np.concatenate(by_age) & (road.policy is not None), "age", "threshold")


def _indicator_columns(line: PlannedLine, sections: Sections, safe: Floats, risk: float) -> Columns:
    """The driver is the indicator most failed or, if none has, the one that passes the risk soonest."""
    forecast = line.forecast
    driver = np.zeros(len(safe), dtype=int)
    own, independent = np.full((2, len(safe)), np.nan), np.full(len(safe), np.nan)
    if len(forecast.indicators) == 2:
        own = np.array([safe_until(forecast.alone(i), sections, risk) for i in range(2)])
        independent, driver = safe_until(forecast.independent(), sections, risk), own.argmin(axis=0)
    signs = [[model.sign] for model in next(iter(forecast.wear.values())).models]
    failed = sections.mean(signs * (line.readings - forecast.limits) >= 0)
    # The three dates are solved apart; their order is a theorem, which rounding must not upset.
    return {
        "driver": np.array(forecast.indicators)[
            np.where(failed.max(axis=0) > risk, failed.argmax(axis=0), driver)
        ],
        "safe_until_first": to_days(np.maximum(own[0], safe)),
        "safe_until_second": to_days(np.maximum(own[1], safe)),
        "safe_until_independent": to_days(np.minimum(independent, safe)),
    }
