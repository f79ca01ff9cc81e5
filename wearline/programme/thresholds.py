"""Each zone's thresholds: the readings that, applied by hand, give nearly this season's works."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wearline.arrays import Bools, Floats
from wearline.history.grid import nearby_sum
from wearline.messages import Message
from wearline.models.degradation.wear import WearModel
from wearline.models.lifetime.weibull_fit import Z_95
from wearline.planning.forecast import LineForecast
from wearline.programme.horizon import Horizon
from wearline.programme.planner import RoadWorks
from wearline.programme.roads import NO_WORKS
from wearline.programme.savings import PlanRules, renewal_saving
from wearline.programme.sites import Row
from wearline.programme.state import closed_points

# Levels tried between new work and the limit. The saving is smooth, so interpolation between them is enough.
_LEVELS = 33
# To fit the works better, a threshold moves by a tenth of the way from new work to the limit only if that
# puts two more points right. Without such a toll, a handful of points would set a small zone's threshold.
_POINTS_FOR_WHOLE_WAY = 20


def threshold_rows(works: RoadWorks, horizon: Horizon, rules: PlanRules) -> Iterator[Row]:
    """For each line, zone and indicator, the threshold that explains `works`, and its 95% interval.

    It starts as the level at which a typical point's saving turns positive. Works come in runs, in which the
    worst points count most, so it is then moved to where a stretch's mean reading best tells them apart.
    """
    road = works.road
    is_chosen, is_free = works.treatments[0] != NO_WORKS, ~closed_points(road, horizon, 0)
    by_point = np.array([road.cycles.upkeep, road.surcharges, road.weight])
    for line, span in zip(road.lines, road.spans, strict=True):
        steps, is_read = np.round(road.from_m[span] / road.step_m).astype(int), np.isfinite(line.readings)
        sums, counts = (
            np.array([nearby_sum(row, steps, rules.shortest // 2) for row in table])
            for table in (np.nan_to_num(line.readings), is_read.astype(float))
        )
        means = np.where(is_read & is_free[span], sums / counts.clip(1), np.nan)
        for zone, wear in line.forecast.wear.items():
            inside = line.forecast.zones == zone
            costs = np.median(by_point[:, span][:, inside], axis=1, keepdims=True)
            turns = np.array(
                [_turning_levels(line.forecast, zone, i, costs, horizon, rules) for i in range(len(means))]
            )
            for i, found in _thresholds(wear.models, turns, means[:, inside], is_chosen[span][inside]):
                yield {"line": line.name, "zone": zone, "indicator": line.forecast.indicators[i]} | found


def _thresholds(
    models: tuple[WearModel, ...], turns: Floats, readings: Floats, is_chosen: Bools
) -> Iterator[tuple[int, Row]]:
    """A zone's threshold columns, by indicator. No threshold is past the limit, or better than new work."""
    reached = [
        model.sign * (own - turn) >= 0 for model, own, turn in zip(models, readings, turns[:, 0], strict=True)
    ]
    for i, model in enumerate(models):
        if model.new_wear < model.limit_wear:
            # What the other indicator's threshold already renews says nothing of this one's.
            own = np.where(reached[1 - i], np.nan, readings[i]) if len(models) == 2 else readings[i]
            level = _fitted(turns[i, 0], model, own, is_chosen)
            threshold = float(np.median([model.new_level, level, model.limit]))
            ends = np.append(turns[i] + level - turns[i, 0], [turns[i, 0], threshold])
            ends = np.where(model.sign * (ends - model.limit) > 0, model.limit, ends)
            note = Message("threshold_note.never_lasts") if threshold == model.new_level else None
            yield (
                i,
                {
                    "threshold": threshold,
                    "threshold_low": ends.min(),
                    "threshold_high": ends.max(),
                    "caveat": note,
                },
            )


def _turning_levels(
    forecast: LineForecast, zone: str, indicator: int, costs: Floats, horizon: Horizon, rules: PlanRules
) -> list[float]:
    """Where a typical point's saving turns positive; then the same if the line's doubt falls either way.

    `costs` holds the zone's typical upkeep, surcharge and weight.
    """
    levels, times = _levels(forecast.wear[zone].models[indicator]), np.append(horizon.times, horizon.end)[:2]
    own = replace(forecast[forecast.zones == zone], wear={zone: forecast.wear[zone]})
    points = own.typical(zone, levels, indicator).alone(indicator)[np.tile(np.arange(len(levels)), 3)]
    now, then = points.shifted(np.repeat([0, Z_95, -Z_95], len(levels))).left_alone(times + horizon.allowance)
    (upkeep, surcharge, weight), found = costs, []
    for savings in renewal_saving(now, then, times[1] - times[0], upkeep, surcharge, weight, rules).reshape(
        3, -1
    ):
        last_loss = np.flatnonzero(savings <= 0).max(initial=0)
        around = slice(last_loss, last_loss + 2)
        found.append(float(np.interp(0, np.maximum.accumulate(savings[around]), levels[around])))
    return found


def _fitted(start: float, model: WearModel, readings: Floats, is_chosen: Bools) -> float:
    """The level near `start` at which the known `readings` disagree least with the works."""
    levels, known = (
        np.append(start, np.linspace(model.new_level, model.limit, 4 * _LEVELS)),
        np.isfinite(readings),
    )
    wrong = ((model.sign * (readings[known] - levels[:, None]) >= 0) != is_chosen[known]).sum(axis=1)
    toll = _POINTS_FOR_WHOLE_WAY * np.abs((levels - start) / (model.limit - model.new_level))
    return float(levels[(wrong + toll).argmin()])


def _levels(model: WearModel) -> Floats:
    """From somewhat better than new work to the limit, evenly on the model's scale of wear."""
    best = model.new_wear - (model.limit_wear - model.new_wear) / 4
    return np.append(model.level(np.linspace(best, model.limit_wear, _LEVELS)[:-1]), model.limit)
