"""A line's plan as the tables that go by point or section."""

from typing import Any
from zlib import crc32

import numpy as np
import pyarrow as pa

from wearline.arrays import Array, Floats
from wearline.dates import to_days, to_months
from wearline.history.grid import last_reading
from wearline.history.line import History
from wearline.planning.due import HORIZON_MONTHS, safe_until
from wearline.planning.forecast import last_failed
from wearline.planning.line import LinePlan
from wearline.settings import Settings
from wearline.tables.plan import CYCLES, POINTS, READINGS, SECTIONS

STRETCH_POINTS = 30
NO_WEAR_MODEL = "No wear model yet, so nothing can be forecast: see the zone's note."


def _keys(history: History, point: Array, indicator: Array) -> dict[str, Any]:
    grid = history.grid
    return {
        "line": pa.repeat(grid.line, len(point)),
        "position_m": grid.positions[point],
        "zone": pa.array(history.zoning.names).take(history.zoning.index[point]),
        "indicator": pa.array([one.name for one in grid.indicators]).take(indicator),
    }


def readings_table(history: History) -> pa.Table:
    """A renewal in a campaign that missed the point shows at its next reading."""
    values = history.grid.values.transpose(1, 0, 2)
    point, indicator, campaign = np.nonzero(np.isfinite(values))
    cycle = history.renewals.cycle[point, campaign]
    same = (np.diff(point, prepend=-1) == 0) & (np.diff(indicator, prepend=-1) == 0)
    return READINGS.arrow(
        _keys(history, point, indicator)
        | {
            "campaign": history.grid.campaigns[campaign],
            "value": values[point, indicator, campaign],
            "renewed": cycle > np.where(same, np.roll(cycle, 1), 0),
        }
    )


def cycles_table(history: History) -> pa.Table:
    """With two indicators a cycle ends at the first limit passed, so both rows give the same lifetime."""
    cycles, count = history.cycles, len(history.grid.indicators)
    cycle, indicator = np.divmod(np.arange(len(cycles.point) * count), count)
    order = np.lexsort((cycle, indicator, cycles.point[cycle]))
    cycle, indicator = cycle[order], indicator[order]
    return CYCLES.arrow(
        _keys(history, cycles.point[cycle], indicator)
        | {
            "laid": to_days(cycles.laid)[cycle],
            "laid_source": np.select([cycles.logged, cycles.dated], ["log", "inferred"], "unknown")[cycle],
            "lower_months": cycles.lower[cycle],
            "upper_months": cycles.upper[cycle],
            "censoring": cycles.censoring[cycle],
            "passed_limit": cycles.ended_by[indicator, cycle],
        }
    )


def points_table(plan: LinePlan) -> pa.Table:
    history, outlook = plan.history, plan.outlook
    grid, renewals = history.grid, history.renewals
    count, size = grid.values.shape[:2]
    last = last_reading(np.isfinite(grid.values))
    level, error, age, time, chance = np.full((5, count, size), np.nan)
    modelled = list(plan.models.wear.modelled)
    if modelled:
        chance[modelled] = outlook.reads_past_limit(plan.next_readings)
    scales = plan.models.wear.of_zone(0).models
    for i, states, scale in zip(modelled, outlook.states, scales, strict=True):
        level[i], error[i], age[i], time[i] = scale.level(states.wear), states.error, states.age, states.time
    columns = {
        "last_value": grid.last_values,
        "last_date": to_days(np.where(last >= 0, grid.times[np.arange(size), last], np.nan)),
        "failed": last_failed(history),
        "laid": np.tile(to_days(np.fmax(renewals.laid[:, -1], renewals.since)), (count, 1)),
        "level": level,
        "level_date": to_days(time),
        "level_error": error,
        "level_age_months": age,
        "p_limit_next": chance,
        "note": np.where(
            np.isfinite(chance), np.array(None), np.where(last < 0, "Never read here.", NO_WEAR_MODEL)
        ),
    }
    point, indicator = np.divmod(np.arange(count * size), count)
    return POINTS.arrow(
        _keys(history, point, indicator) | {name: by.T.ravel() for name, by in columns.items()}
    )


def section_ends(plan: LinePlan) -> tuple[Floats, Floats]:
    grid = plan.history.grid
    return grid.positions[plan.sections.starts], np.round(
        (grid.steps[plan.sections.stops - 1] + 1) * grid.step_m, 6
    )


def sections_table(plan: LinePlan, settings: Settings, markers: tuple[list[str | None], ...]) -> pa.Table:
    """`markers` gives the two ends of each section as crews know them."""
    sections, due, outlook = plan.sections, plan.due, plan.outlook
    start, end = section_ends(plan)
    cost = (end - start) / 1000 * settings.costs.preventive_per_km
    due_months = to_months(np.array(due.day, dtype="datetime64[D]"))
    past_limit = sections.mean(outlook.past_limit(np.nan_to_num(due_months)[sections.of_point]))
    notes = {
        NO_WEAR_MODEL: np.isnan(due.safe_until),
        "Already beyond the risk: `safe_until` is the day of the last reading.": due.reason == "failed",
        f"Within the risk for more than {HORIZON_MONTHS / 12:.0f} years.": np.isinf(due.safe_until),
        "Crews cannot start before `safe_until`.": to_days(due.safe_until) < to_days(due_months),
    }
    return SECTIONS.arrow(
        {
            "line": [plan.history.grid.line] * len(start),
            "zone": np.array(plan.history.zoning.names)[sections.zone],
            "from_m": start,
            "to_m": end,
            "from_marker": markers[0],
            "to_marker": markers[1],
            "failed_share": sections.mean(outlook.failed),
            "safe_until": to_days(due.safe_until),
            "due": due.day,
            "reason": due.reason,
            "cost": cost,
            "expected_surcharge": np.where(
                np.isnan(due_months), np.nan, cost * settings.costs.failure_surcharge * past_limit
            ),
            "note": np.select(list(notes.values()), list(notes), np.array(None)),
        }
        | _by_indicator(plan, settings.plan.risk)
    )


def _by_indicator(plan: LinePlan, risk: float) -> dict[str, Array]:
    """The driver is the indicator most failed, else the one past its threshold or its limit soonest."""
    outlook, sections, due = plan.outlook, plan.sections, plan.due
    names = np.array([one.name for one in plan.history.grid.indicators])
    failed = sections.mean(last_failed(plan.history))
    if len(outlook.indicators) < 2:
        other = plan.models.wear.modelled[0] if outlook.indicators else 0
        return {"driver": names[np.where(failed.any(axis=0), failed.argmax(axis=0), other)]}
    own = np.array([safe_until(outlook.alone(i), sections, risk) for i in range(2)])
    independent = safe_until(outlook.independent(), sections, risk)
    is_failed = due.reason == "failed"
    driver = np.where(due.reason == "threshold", due.trigger, own.argmin(axis=0))
    # The three dates are solved apart; their order is a theorem, which rounding must not upset.
    return {
        "driver": names[np.where(is_failed & failed.any(axis=0), failed.argmax(axis=0), driver)],
        "safe_until_first": to_days(np.maximum(own[0], due.safe_until)),
        "safe_until_second": to_days(np.maximum(own[1], due.safe_until)),
        "safe_until_independent": to_days(np.minimum(independent, due.safe_until)),
    }


def covariates_table(history: History, names: list[str]) -> pa.Table:
    """Each dated cycle's lifetime, as `.lower` and `.upper`, with the covariates at its first campaign.

    `.stretch` is alike for cycles laid together, which tend to fail together.
    """
    cycles, dated = history.cycles, history.cycles.dated
    at = cycles.point[dated], cycles.first_campaign[dated]
    columns = {name: pa.array(history.grid.extras[name][at], from_pandas=True) for name in names}
    known = {name: values for name, values in columns.items() if values.null_count < len(values)}
    stretch = (crc32(history.grid.line.encode()) << 31) + at[1] * 2**20 + at[0] // STRETCH_POINTS
    return pa.table(
        {".lower": cycles.lower[dated], ".upper": cycles.upper[dated], ".stretch": stretch} | known
    )
