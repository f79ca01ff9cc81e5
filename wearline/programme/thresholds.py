"""What each zone publishes to explain the works: its threshold, and the date of its next works."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from wearline.arrays import Floats
from wearline.dates import to_date
from wearline.history.sections import Sections
from wearline.models.lifetime.weibull_fit import Z_95
from wearline.planning.due import last_read
from wearline.planning.forecast import LineForecast
from wearline.programme.horizon import Horizon
from wearline.programme.roads import Road
from wearline.programme.savings import PlanRules, renewal_saving
from wearline.programme.sections import DatedSections, in_season, line_rows
from wearline.settings.planning import WorksSettings

# Levels tried between new work and the limit. The saving is smooth, so interpolation between them is enough.
_LEVELS = 33
# Multiples of a section's safe time at which its risk is tried, to find the ends of that time's interval.
_STRETCHES = np.append(0, 1.25 ** np.arange(-8, 13))

Row = dict[str, Any]


def threshold_rows(road: Road, horizon: Horizon, rules: PlanRules) -> Iterator[Row]:
    """For each line, zone and indicator, the reading at which a typical point's saving turns positive.

    Its interval is where that happens if the doubt common to the line falls 1.96 deviations either way.
    """
    times = np.append(horizon.times, horizon.end)[:2]
    for line, span in zip(road.lines, road.spans, strict=True):
        for zone, wear in line.forecast.wear.items():
            inside = span.start + np.flatnonzero(line.forecast.zones == zone)
            typical = [
                np.median(one[inside], keepdims=True)
                for one in (road.cycles.funded.best, road.surcharges, road.weight)
            ]
            for i, model in enumerate(wear.models):
                if model.new_wear >= model.limit_wear:
                    continue
                levels = np.append(
                    model.level(np.linspace(model.new_wear, model.limit_wear, _LEVELS)[:-1]), model.limit
                )
                points = line.forecast.typical(zone, levels, i).alone(i)
                found = []
                for forecast in (points, points.shifted(Z_95), points.shifted(-Z_95)):
                    now, then = forecast.left_alone(times + horizon.allowance)
                    upkeep, surcharge, weight = typical
                    saving = renewal_saving(now, then, times[1] - times[0], upkeep, surcharge, weight, rules)
                    found.append(_turning_level(levels, saving))
                key = {"line": line.name, "zone": zone, "indicator": line.forecast.indicators[i]}
                yield key | {"threshold": found[0], "threshold_low": min(found), "threshold_high": max(found)}


def _turning_level(levels: Floats, savings: Floats) -> float:
    """The level from which the saving stays positive up to the limit, which is the last of `levels`."""
    losing = np.flatnonzero(savings <= 0)
    if not len(losing) or losing[-1] == len(levels) - 1:
        return float(levels[-1 if len(losing) else 0])
    around = slice(losing[-1], losing[-1] + 2)
    return float(np.interp(0, savings[around], levels[around]))


def intervention_rows(
    dated: DatedSections, horizon: Horizon, rules: PlanRules, season: WorksSettings
) -> Iterator[Row]:
    """For each line and zone that has a date, the earliest `due` of its sections, with a 95% interval.

    The date moves by as many seasons as that section's `safe_until` does under the line's doubt.
    """
    for line, sections, rows in zip(
        dated.works.road.lines, dated.by_line, line_rows(dated.by_line), strict=True
    ):
        due, safe, first = dated.due[rows], dated.safe_until[rows], {}
        for number, zone in enumerate(np.unique(line.forecast.zones)):
            # A zone too scattered to have a section of its own is renewed with those that hold its points.
            own = np.flatnonzero(sections.zone == number)
            own = own if len(own) else np.unique(sections.of_point[line.forecast.zones == zone])
            if np.isfinite(due[own].min()):
                first[str(zone)] = own[np.lexsort((safe[own], due[own]))[0]]
        chosen = np.array(list(first.values()), dtype=int)
        moves, is_open = (
            np.zeros((2, len(chosen))),
            np.isfinite(safe[chosen]) & ~dated.is_failed[rows][chosen],
        )
        if is_open.any():
            points, subset = sections.subset(chosen[is_open])
            ends = _shifted_safe_times(line.forecast[points], subset, safe[chosen[is_open]], rules.risk)
            moves[:, is_open] = _season_start(ends, horizon) - _season_start(safe[chosen[is_open]], horizon)
        for zone, time, (sooner, later) in zip(first, due[chosen], moves.T, strict=True):
            low, high = (
                in_season(float(_season_start(np.array(time + move + 0.1), horizon)), season)
                if move
                else time
                for move in (sooner, later)
            )
            days = map(to_date, (time, min(low, time), max(high, time)))
            names = "next_intervention", "next_intervention_low", "next_intervention_high"
            yield {"line": line.name, "zone": zone} | dict(zip(names, days, strict=True))


def _shifted_safe_times(forecast: LineForecast, sections: Sections, safe: Floats, risk: float) -> Floats:
    """(2, sections): `safe` under the line's doubt, the worse way and the better, read off a coarse curve."""
    read, ends = last_read(forecast, sections), []
    times = read + _STRETCHES[:, None] * (safe - read)
    for deviations in (Z_95, -Z_95):
        shares = sections.mean(forecast.shifted(deviations).past_limit(times[:, sections.of_point]))
        ends.append(
            [np.interp(risk, own, at, right=np.inf) for own, at in zip(shares.T, times.T, strict=True)]
        )
    return np.array(ends)


def _season_start(times: Floats, horizon: Horizon) -> Floats:
    """The opening of the last season by each time. Times beyond the horizon stay as they are."""
    season = horizon.season_of(times)
    return np.where(season < len(horizon.times), np.append(horizon.times, 0)[season], times)
