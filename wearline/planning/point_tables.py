"""A line's plan as the tables that go by point."""

from typing import Any
from zlib import crc32

import numpy as np
import pyarrow as pa

from wearline.arrays import Array, Bools
from wearline.dates import to_days
from wearline.history.grid import last_reading
from wearline.history.line import History
from wearline.messages import Message, in_columns
from wearline.planning.forecast import last_failed
from wearline.planning.line import LinePlan
from wearline.planning.published import STATE_COLUMNS
from wearline.tables.plan import CYCLES, POINTS, READINGS, SEASONS

# Cycles laid in one campaign within this many points count as one paint job: 3 km, at 100 m a point.
STRETCH_POINTS = 30
NO_WEAR_MODEL = Message("point_note.no_wear_model")


def first_note(*cases: tuple[Bools, Message]) -> dict[str, Array]:
    """The columns `note` and `note_fr`: on each row, the message of the first case that holds there."""
    holds, texts = [where for where, _ in cases], [in_columns("note", message) for _, message in cases]
    return {
        name: np.select(holds, [np.array(text[name], dtype=object) for text in texts], np.array(None))
        for name in texts[0]
    }


def _keys(history: History, point: Array, indicator: Array) -> dict[str, Any]:
    grid = history.grid
    return {
        "line": pa.repeat(grid.line, len(point)),
        "position_m": grid.positions[point],
        "zone": pa.array(history.zoning.names).take(history.zoning.index[point]),
        "indicator": pa.array([one.name for one in grid.indicators]).take(indicator),
    }


def readings_table(history: History) -> pa.Table:
    """One row per reading. A renewal in a campaign that missed the point is marked on its next reading."""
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
    """One row per cycle and indicator.

    With two indicators a cycle ends at the first limit passed, so both rows give the same lifetime.
    """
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


def seasons_table(history: History) -> pa.Table:
    """Twelve rows for each point and indicator that has a seasonal swing."""
    if history.swing is None:
        return SEASONS.arrow([])
    by_point = history.swing.swapaxes(0, 1)
    point, indicator, month = np.nonzero(by_point.any(axis=-1, keepdims=True).repeat(12, axis=-1))
    factors = {"month": month + 1, "factor": np.exp(by_point[point, indicator, month])}
    return SEASONS.arrow(_keys(history, point, indicator) | factors)


def points_table(plan: LinePlan) -> pa.Table:
    """One row per point and indicator: its last reading, its estimated level, and its risk."""
    history, forecast = plan.history, plan.forecast
    grid, renewals = history.grid, history.renewals
    count, size = grid.values.shape[:2]
    last = last_reading(np.isfinite(grid.values))
    modelled = list(plan.models.wear.modelled)
    level, time, chance = np.full((3, count, size), np.nan)
    fields: dict[str, Array] = {column: np.full((count, size), np.nan) for column in STATE_COLUMNS}
    chance[modelled] = forecast.reads_past_limit(plan.next_readings)
    for i, states, scale in zip(modelled, forecast.states, plan.models.wear.of_zone(0).models, strict=True):
        level[i], time[i] = scale.level(states.wear), states.time
        for column, field in STATE_COLUMNS.items():
            fields[column][i] = getattr(states, field)
    fields |= {
        "class": np.tile(grid.class_names, (count, 1)),
        "limit": grid.limits,
        "stale": fields["stale"] > 0,
    }
    swings: Bools = (
        np.zeros((count, size), bool) if history.swing is None else np.ptp(history.swing, axis=-1) > 0
    )
    columns = (
        fields
        | {
            "last_value": grid.last_values,
            "last_date": to_days(np.where(last >= 0, grid.times[np.arange(size), last], np.nan)),
            "failed": last_failed(history),
            "laid": np.tile(to_days(np.fmax(renewals.laid[:, -1], renewals.since)), (count, 1)),
            "level": level,
            "level_date": to_days(time),
            "p_limit_next": chance,
        }
        | first_note(
            (np.isnan(chance) & (last < 0), Message("point_note.never_read")),
            (np.isnan(chance), NO_WEAR_MODEL),
            (fields["stale"], Message("point_note.stale")),
            (swings, Message("point_note.swings")),
        )
    )
    point, indicator = np.divmod(np.arange(count * size), count)
    return POINTS.arrow(
        _keys(history, point, indicator) | {name: by.T.ravel() for name, by in columns.items()}
    )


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
