"""The date of each zone's next works, with its interval."""

from collections.abc import Iterator

import numpy as np

from wearline.arrays import Floats
from wearline.dates import to_date
from wearline.history.sections import Sections
from wearline.models.lifetime.weibull_fit import Z_95
from wearline.planning.due import last_read
from wearline.planning.forecast import LineForecast
from wearline.programme.horizon import Horizon
from wearline.programme.savings import PlanRules
from wearline.programme.sections import DatedSections, in_season, line_rows
from wearline.programme.sites import Row
from wearline.settings.planning import WorksSettings

# Multiples of a section's safe time at which its risk is tried, to find the ends of that time's interval.
_STRETCHES = np.append(0, 1.25 ** np.arange(-8, 13))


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
