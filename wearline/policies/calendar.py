"""When inspections come, and how long a finding waits for the works."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from wearline.arrays import Floats
from wearline.errors import InputError
from wearline.models.degradation.gamma import require_positive

# Times closer than this, in months, are the same time: it absorbs rounding at a season's ends.
_INSTANT = 1e-6
# One inspection for each month of the year is enough to average the wait for works.
_MOST_PHASES = 12


@dataclass(frozen=True)
class Calendar:
    """Inspections every `interval` months, one of them in `inspection_month`.

    Times are months from the start of some year: 15 September is 8.5. Works come at least `lead` after
    a finding and within `season`: (2, 10) is March to October, (10, 3) wraps, (0, 12) is all year. Where
    inspections are yearly or rarer, works wait for the usual `works_month`, if there is one.

    >>> float(Calendar(12, 8.5, 2.5, (2, 10), 3).works_after(8.5))
    14.5
    """

    interval: float
    inspection_month: float = 0.0
    works_month: float | None = None
    season: tuple[float, float] = (0, 12)
    lead: float = 0.0

    def __post_init__(self) -> None:
        require_positive(interval=self.interval)
        require_positive(
            lead=self.lead, inspection_month=self.inspection_month, season=self.season, or_zero=True
        )
        if max(self.season) > 12:
            raise InputError(f"season {self.season} must hold two times of the year, from 0 to 12.")

    @property
    def season_length(self) -> float:
        return (self.season[1] - self.season[0]) % 12 or 12

    @property
    def keeps_usual_month(self) -> bool:
        return self.works_month is not None and self.interval >= 11

    @property
    def is_seasonal(self) -> bool:
        """Whether the wait for the works depends on the time of year."""
        return self.season_length < 12 or self.keeps_usual_month

    @cached_property
    def step(self) -> float:
        """The interval, rounded to a fraction or multiple of a year if near one: 11.9 months is yearly."""
        fitted = 12 * round(self.interval / 12) if self.interval >= 11 else 12 / round(12 / self.interval)
        return fitted if self.is_seasonal and abs(fitted / self.interval - 1) <= 1 / 11 else self.interval

    def next_in_season(self, times: ArrayLike) -> Floats:
        """Each time, or the next opening of the season if it is closed."""
        into = (np.asarray(times) - self.season[0] + _INSTANT) % 12 - _INSTANT
        return np.add(times, np.where(into < self.season_length - _INSTANT / 2, 0, 12 - into))

    def last_in_season(self, times: ArrayLike) -> Floats:
        """Each time, or the last closing of the season if it is closed."""
        into = (np.asarray(times) - self.season[0] + _INSTANT) % 12 - _INSTANT
        return np.subtract(times, np.maximum(into - self.season_length, 0))

    def works_after(self, findings: ArrayLike) -> Floats:
        """When the works come for a finding made at each of these times."""
        ready = np.add(findings, self.lead)
        if self.works_month is not None and self.keeps_usual_month:
            usual = self.next_in_season(self.works_month)
            return ready + (usual - ready + _INSTANT) % 12 - _INSTANT
        return self.next_in_season(ready)

    def inspection_after(self, times: ArrayLike) -> Floats:
        """The first inspection strictly after each time."""
        passed = np.floor((np.asarray(times) - self.inspection_month + _INSTANT) / self.step)
        return self.inspection_month + (passed + 1) * self.step

    @cached_property
    def phases(self) -> Floats:
        """Representative inspection times: one for each time of year at which they fall, twelve at most."""
        if not self.is_seasonal:
            return np.array([self.inspection_month])
        times = self.inspection_month + self.step * np.arange(max(48, round(12 / self.step)))
        _, first = np.unique((times % 12).round(4) % 12, return_index=True)
        kept = min(len(first), _MOST_PHASES)
        return times[first[np.arange(kept) * len(first) // kept]]

    @cached_property
    def waits(self) -> Floats:
        """Months from a finding to the works, for each of `phases`."""
        return np.maximum(self.works_after(self.phases) - self.phases, 0)

    @cached_property
    def first_ages(self) -> Floats:
        """Age of new work at its first inspection, for the works that follow each of `phases`."""
        works = self.phases + self.waits
        return self.inspection_after(works) - works
