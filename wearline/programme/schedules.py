"""A line's renewals over the horizon, as they fall due or as the budget allows, and what follows."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from wearline.arrays import Bools, Floats, Ints
from wearline.dates import DAYS_PER_MONTH, to_days, to_months
from wearline.planning.season import back_into_season
from wearline.programme.budget.problem import Problem, legs, site_openings
from wearline.programme.forecast import SectionForecast
from wearline.programme.horizon import SAME_DAY, Horizon
from wearline.programme.lines import PlannedLine
from wearline.settings import Settings

# Works are brought forward only if that keeps this part of the allowed risk off the section meanwhile.
_WORTH_ADVANCING = 0.5
# What a km that is a year overdue weighs, against a km a year past the limit: only enough to settle
# ties while money is short, and enough to rule delay out when it is not.
_OVERDUE_WHEN_SHORT, _OVERDUE_WHEN_FUNDED = 0.001, 1.0


@dataclass(frozen=True)
class Candidate:
    """What the programme keeps of a line, by section."""

    km: Floats
    joins: Bools
    due: Floats
    forecast: SectionForecast = field(repr=False)

    @classmethod
    def of(cls, line: PlannedLine, forecast: SectionForecast) -> "Candidate":
        return cls(line.km, line.joins, line.due, forecast)


@dataclass(frozen=True)
class RenewalSchedule:
    """Each section's waits, in order: `since` the start or a renewal, `until` works or the horizon's end.

    `renewals` counts the section's works before the wait, and `due` is when it should end.
    """

    line: Candidate
    horizon: Horizon
    section: Ints
    renewals: Ints
    since: Floats
    until: Floats
    due: Floats

    @property
    def ends_in_works(self) -> Bools:
        return self.until < self.horizon.end

    @property
    def seasons_late(self) -> Ints:
        return self.horizon.season_of(self.until) - self.horizon.season_of(self.due)

    def by_year(self, amounts: Floats) -> Floats:
        """Amounts given for each of the works, added up by year."""
        years = self.horizon.years[self.horizon.season_of(self.until[self.ends_in_works])]
        return np.bincount(years, amounts, minlength=self.horizon.years[-1] + 1).astype(float)

    def costs(self, settings: Settings) -> tuple[Floats, Floats]:
        """For each of the works, its whole cost and the part that opens a site."""
        section, season = (
            self.section[self.ends_in_works],
            self.horizon.season_of(self.until[self.ends_in_works]),
        )
        works = np.zeros((len(self.line.km), len(self.horizon.times)), dtype=bool)
        works[section, season] = True
        site = np.where(site_openings(works, self.line.joins)[section, season], settings.costs.per_site, 0.0)
        return self.line.km[section] * settings.costs.preventive_per_km + site, site

    def past_limit_by_year(self) -> Floats:
        """Expected km·years past a limit."""
        months = np.clip(self.horizon.year_bounds[:, None], self.since, self.until) - self.since
        years = self.line.forecast.years_past_limit(self.section, self.renewals > 0, months)
        return np.diff(years @ self.line.km[self.section])

    def overdue_by_year(self) -> Floats:
        """Km that are due and still waiting at each year's end."""
        ends = self.horizon.year_bounds[1:, None] - SAME_DAY
        return ((np.maximum(self.since, self.due) < ends) & (self.until > ends)) @ self.line.km[self.section]


def as_due(line: Candidate, horizon: Horizon, settings: Settings) -> RenewalSchedule:
    """Every section renewed on the day it is due, as often as it takes."""
    section, since, due = np.arange(len(line.km)), np.full(len(line.km), horizon.start), line.due
    waits: list[tuple[np.ndarray, ...]] = []
    while len(section):
        again = due < horizon.end - SAME_DAY
        until = np.where(again, np.maximum(due, since), horizon.end)
        waits.append((section, np.full(len(section), len(waits)), since, until, due))
        section, since = section[again], until[again]
        due = _next_due_days(line.forecast, horizon, settings, section, since)
    columns = [np.concatenate(column) for column in zip(*waits, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    return RenewalSchedule(line, horizon, *(column[order] for column in columns))


def as_chosen(line: Candidate, horizon: Horizon, settings: Settings, works: Bools) -> RenewalSchedule:
    """The schedule of these works (sections, seasons), each on its season's first day."""
    section, start, end = legs(works)
    times = np.concatenate([[horizon.start], horizon.times, [horizon.end]])
    due, renewed = line.due[section], start > 0
    due[renewed] = _next_due_days(line.forecast, horizon, settings, section[renewed], times[start[renewed]])
    renewals = np.arange(len(section)) - np.searchsorted(section, section)
    return RenewalSchedule(line, horizon, section, renewals, times[start], times[end], due)


def _next_due(forecast: SectionForecast, horizon: Horizon, section: Ints, renewal: Floats) -> Floats:
    """As a whole day. No section is due again before a season's spacing has passed."""
    due = np.maximum(forecast.next_due(section, renewal), renewal + horizon.spacing + 0.1)
    return np.floor(due * DAYS_PER_MONTH) / DAYS_PER_MONTH


def _next_due_days(
    forecast: SectionForecast, horizon: Horizon, settings: Settings, section: Ints, renewal: Floats
) -> Floats:
    """`_next_due` moved back into the season, but not to the one just worked. Infinite past the forecast."""
    due = _next_due(forecast, horizon, section, renewal)
    known = due < renewal + horizon.end - horizon.start + 12
    days, place = np.unique(to_days(due[known]), return_inverse=True)
    due[known] = to_months(np.array([back_into_season(day, settings.works) for day in days.tolist()]))[place]
    next_season = np.append(horizon.times, horizon.end)[horizon.season_of(renewal) + 1]
    return np.where(known, np.maximum(due, next_season), np.inf)


def make_problem(
    lines: Sequence[Candidate], horizon: Horizon, settings: Settings, budgets: Floats
) -> Problem:
    """The loss of a wait is its expected km·years past a limit, plus a charge for ending it early or late."""
    km = np.concatenate([line.km for line in lines])
    times = np.concatenate([[horizon.start], horizon.times, [horizon.end]])
    losses, due = np.empty((len(km), len(times), len(times))), np.empty((len(km), len(times)))
    first = 0
    for line in lines:
        section, rows = np.arange(len(line.km))[:, None], slice(first, first + len(line.km))
        renewed = np.arange(len(times))[:, None] > 0
        losses[rows] = line.forecast.years_past_limit(section[..., None], renewed, times - times[:, None])
        due[rows] = _next_due(line.forecast, horizon, section, times)
        due[rows, 0], first = line.due, rows.stop
    problem = Problem(
        losses=losses,
        costs=km * settings.costs.preventive_per_km,
        years=horizon.years,
        budgets=budgets,
        joins=np.concatenate([line.joins for line in lines]),
        site_cost=settings.costs.per_site,
    )
    due_stop = np.minimum(np.maximum(horizon.season_of(due), np.arange(len(times))) + 1, len(times) - 1)
    due = np.where(
        due_stop < len(times) - 1, times[due_stop], np.clip(due, horizon.end, 2 * horizon.end - horizon.start)
    )
    overdue = _OVERDUE_WHEN_FUNDED if problem.fits(_on_time(due_stop)) else _OVERDUE_WHEN_SHORT
    for stop, time in enumerate(times):
        early = _WORTH_ADVANCING * settings.plan.risk * (stop < len(times) - 1)
        losses[:, :, stop] += np.maximum(early * (due - time), overdue * (time - due)) / 12
        losses[:, stop:, stop] = np.inf
    losses *= km[:, None, None]
    return problem


def _on_time(due_stop: Ints) -> Bools:
    """The works that follow from always going on to the stop at which the section is due."""
    visited, sections, at = np.zeros(due_stop.shape, dtype=bool), np.arange(len(due_stop)), due_stop[:, 0]
    for _ in range(due_stop.shape[1]):
        visited[sections, at] = True
        at = due_stop[sections, at]
    return visited[:, 1:-1]
