"""The years that a programme covers, and the seasons in which it may place works."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from wearline.arrays import Floats, Ints
from wearline.dates import to_months
from wearline.planning.season import back_into_season, first_start
from wearline.settings import Settings

# More seasons than this would slow the plan for a precision that no forecast has.
_MOST_SEASONS = 32
# Works are valued as if they came a sixth of the time between seasons late: two months, for yearly works.
# Crews do not all come on the first day, and a season opens after the winter, whose harder wear yearly
# readings cannot show. Chosen on simulated living lines.
_ALLOWANCE = 1 / 6
# Half a day, in months: a time that was rounded to its day still counts as that day.
SAME_DAY = 0.017


@dataclass(frozen=True)
class Horizon:
    """Seasons open at `times`, in months since 1970, at most `spacing` apart while works are possible.

    Season s belongs to calendar year `first_year + years[s]`. A year lasts until the next one's first
    season opens, and the last until `end`.
    """

    times: Floats
    years: Ints
    end: float
    first_year: int
    spacing: int

    @property
    def start(self) -> float:
        return float(self.times[0])

    @property
    def allowance(self) -> float:
        """Months of wear counted beyond a season's opening when its works are valued."""
        return _ALLOWANCE * self.spacing

    @cached_property
    def year_bounds(self) -> Floats:
        return np.append(self.times[np.unique(self.years, return_index=True)[1]], self.end)

    def season_of(self, times: ArrayLike) -> Ints:
        """The last season to open by each time, or the first; the number of seasons if after the end."""
        return np.maximum(
            np.searchsorted(np.append(self.times, self.end), np.add(times, SAME_DAY), "right") - 1, 0
        )

    def after(self, season: int) -> "Horizon":
        """What is left of it from this season on."""
        gone = int(self.years[season])
        return Horizon(
            self.times[season:], self.years[season:] - gone, self.end, self.first_year + gone, self.spacing
        )


def make_horizon(settings: Settings, as_of: date, interval: float) -> Horizon:
    """From the first day on which a crew could start: a season a year, or about one for each inspection."""
    first, count = first_start(settings, as_of), settings.budget.years
    wanted = max(0.75 * interval, 12 * count / _MOST_SEASONS)
    spacing = next((months for months in (1, 2, 3, 4, 6) if months >= wanted), 12)
    days, was_open, month = [first], True, 12 * first.year + first.month - 1
    while days[-1].year < first.year + count:
        month += 1
        day = date(month // 12, month % 12 + 1, 1)
        is_open = back_into_season(day, settings.works) == day
        if is_open and (not was_open or day.month == 1 or day.month - days[-1].month >= spacing):
            days.append(day)
        was_open = is_open
    times, years = to_months(np.array(days)), np.array([day.year - first.year for day in days[:-1]])
    return Horizon(times[:-1], years, float(times[-1]), first.year, spacing)


def yearly_budgets(settings: Settings, per_year: float) -> Floats:
    budgets = np.full(settings.budget.years, per_year)
    if settings.budget.first_year is not None:
        budgets[0] = settings.budget.first_year
    return budgets
