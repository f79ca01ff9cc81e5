"""A road's sections: cut at the ends of its works, then dated."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.ndimage import median_filter

from wearline.arrays import Array, Bools, Floats, Ints
from wearline.dates import to_date, to_months
from wearline.history.sections import Sections, sections_from
from wearline.planning.due import last_read, safe_until
from wearline.planning.season import back_into_season
from wearline.programme.choice import edges
from wearline.programme.horizon import Horizon
from wearline.programme.planner import RoadWorks
from wearline.programme.roads import NO_WORKS, Road
from wearline.programme.savings import PlanRules
from wearline.settings.planning import WorksSettings


@dataclass(frozen=True)
class DatedSections:
    """A road's works with its sections, which every one of the works covers whole.

    `by_line` holds each line's own sections, and `whole` all of them over the road's points. The arrays go
    by section of `whole`. Times are in months: infinite beyond the forecast.
    """

    works: RoadWorks
    by_line: list[Sections]
    whole: Sections
    failed_share: Floats
    is_failed: Bools
    safe_until: Floats
    due: Floats

    @property
    def treatments(self) -> Ints:
        """(seasons, sections)."""
        return self.works.treatments[:, self.whole.starts]


def dated_sections(
    works: RoadWorks,
    horizon: Horizon,
    rules: PlanRules,
    season: WorksSettings,
    need: DatedSections | None = None,
) -> DatedSections:
    """Without `need`, sections are due on the day of their first works, and none waits beyond the risk.

    Under a budget they are due when most of their points are in the `need`, the plan without a budget.
    """
    road = works.road
    need_due = None if need is None else need.due[need.whole.of_point]
    by_line = _cut(works, rules, need_due)
    whole = Sections(
        *np.hstack(
            [
                [one.starts + span.start, one.stops + span.start, one.zone]
                for one, span in zip(by_line, road.spans, strict=True)
            ]
        )
    )
    failed_share = whole.mean(np.concatenate([line.forecast.failed for line in road.lines]))
    safe, read = np.empty((2, len(failed_share)))
    times, shares = horizon.start + road.left_alone.months, whole.mean(road.left_alone.chances)
    for line, own, rows in zip(road.lines, by_line, line_rows(by_line), strict=True):
        safe[rows] = safe_until(line.forecast, own, rules.risk, (times, shares[:, rows]))
        read[rows] = last_read(line.forecast, own)
    is_failed = (failed_share > rules.risk + 1e-9) | (safe <= read)
    safe[is_failed] = np.fmin(safe, read)[is_failed]
    # Decided works settle a section's dates, whatever its risk.
    is_decided = np.isfinite(decided_times(road))[whole.starts]
    latest = np.where(is_decided, np.inf, np.where(is_failed, horizon.start, safe))
    if need_due is None:
        works = _within_risk(works, whole, horizon.season_of(latest))
        due = works_times(works, horizon)[:, whole.starts].min(axis=0)
        if road.policy:
            latest = np.minimum(latest, np.where(is_decided, np.inf, whole.mean(road.policy.first)))
    else:
        due = np.array(
            [
                np.sort(need_due[start:stop])[(stop - start - 1) // 2]
                for start, stop in zip(whole.starts, whole.stops, strict=True)
            ]
        )
        due = np.minimum(due, np.append(horizon.times, np.inf)[horizon.season_of(latest)])
    beyond = np.array([in_season(time, season) for time in latest])
    dates = np.where(due < horizon.end, due, np.maximum(beyond, horizon.end))
    return DatedSections(works, by_line, whole, failed_share, is_failed, safe, dates)


def line_rows(by_line: list[Sections]) -> list[slice]:
    """Where each line's sections are among the road's."""
    return [slice(*pair) for pair in pairwise(np.cumsum([0, *(len(one.starts) for one in by_line)]))]


def works_times(works: RoadWorks, horizon: Horizon) -> Floats:
    """(seasons, points): when the works are done, in months; infinite where there are none."""
    times = np.where(works.treatments != NO_WORKS, horizon.times[:, None], np.inf)
    for fixed in works.road.fixed:
        if not fixed.is_external and fixed.season < len(times):
            times[fixed.season, fixed.points] = fixed.time
    return times


def decided_times(road: Road, is_external: bool | None = None) -> Floats:
    """By point, the time of its first decided works, or of those of one kind; infinite if it has none."""
    times = np.full(len(road), np.inf)
    for fixed in reversed(road.fixed):
        if is_external in (None, fixed.is_external):
            times[fixed.points] = fixed.time
    return times


def in_season(time: float, season: WorksSettings) -> float:
    """The time's day, or the last day of the working season before it."""
    day = to_date(time)
    return float(to_months(back_into_season(day, season))) if day else np.inf


def _within_risk(works: RoadWorks, sections: Sections, last_season: Ints) -> RoadWorks:
    """Bring forward the first works of each section that would otherwise wait beyond its `last_season`.

    The savings see to this nearly always. What is left is a stretch too short to pay for its site.
    """
    treatments, seasons = works.treatments.copy(), len(works.treatments)
    has_works = treatments[:, sections.starts] != NO_WORKS
    first = np.where(has_works.any(axis=0), has_works.argmax(axis=0), seasons)
    for late in np.flatnonzero(first > last_season):
        points = np.arange(sections.starts[late], sections.stops[late])
        treatments[first[late] : first[late] + 1, points] = NO_WORKS
        treatments[last_season[late], points] = works.road.cheapest(points, np.zeros_like(points))
    return replace(works, treatments=treatments, is_needed=treatments != NO_WORKS)


def _cut(works: RoadWorks, rules: PlanRules, need_due: Floats | None) -> list[Sections]:
    """Cut at the ends of all works, and then, where both sides stay long enough, between unlike points."""
    road, borders, is_planned = works.road, works.borders.copy(), works.treatments != NO_WORKS
    waits = np.concatenate([line.forecast.failed for line in road.lines]) & ~is_planned[0]
    zones = [np.unique(line.forecast.zones, return_inverse=True)[1] for line in road.lines]
    safe_for = (road.left_alone.chances <= rules.risk).sum(axis=0) * ~is_planned.any(axis=0)
    for key in (need_due, waits, np.concatenate(zones), median_filter(safe_for, 2 * rules.shortest + 1)):
        if key is not None:
            _cut_between(borders, key, rules.shortest)
    return [
        sections_from(np.flatnonzero(borders[span]), zone)
        for span, zone in zip(road.spans, zones, strict=True)
    ]


def _cut_between(borders: Bools, key: Array, shortest: int) -> None:
    """Add to `borders` the ends of the long runs of equal `key`, where no section becomes too short."""
    changes = np.flatnonzero(edges(key))
    is_long = np.diff(changes) >= shortest
    for place in changes[1:-1][is_long[:-1] | is_long[1:]].tolist():
        if not borders[max(place - shortest + 1, 0) : place + shortest].any():
            borders[place] = True
