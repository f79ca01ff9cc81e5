"""Living lines: a simulated marking lived month by month, in which nothing is independent.

This is the harder test of the forecast and the plan, because it shares none of the fitted model's
assumptions. There is no gamma process here. Neighbours wear alike, each paint job has its own quality,
winters differ, and the instrument drifts by campaign and by survey day.

Every random draw depends on the seed and the month alone, never on the works done. Two planners on one
seed therefore meet the same road, winters and reading errors, and their difference is their own.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from wearline.arrays import Bools, Floats

WearShape = Literal["slowing", "steady", "linear", "late"]

WORKS_MONTH, SURVEY_MONTH = 3, 9
WINTER_MONTHS = (12, 1, 2)
# Years lived before the first survey, so that the line starts at mixed and unknown ages.
UNRECORDED_YEARS = 6
# The agency's habit in those years: it repaints a block at this reading, a little above the usual limit.
USUAL_TRIGGER = 180.0
BLOCK_M = 500.0
_ROAD, _JOBS, _WINTER, _SURVEY, _HABITS = range(5)


@dataclass(frozen=True, kw_only=True)
class LivingRecipe:
    """A living line. Each `spread` and `error` is the standard deviation of a logarithm.

    New paint reads `new_level`, and loses `first_year_loss` of its excess over `bare_level` in a typical
    first year. After that, by `shape`, the share lost each year falls (`slowing`), stays (`steady`) or
    grows (`late`), or the same amount is lost each year (`linear`).

    The reading errors are of the size published for mobile instruments: about 3% on one unit and 5%
    between units (Choubane et al., 2013, doi:10.3141/2337-10). The other sizes are plausible, not measured.
    """

    name: str = "RD1"
    points: int = 600
    step_m: float = 100.0
    limit: float = 150.0
    new_level: float = 420.0
    bare_level: float = 35.0
    first_year_loss: float = 1 / 3
    shape: WearShape = "slowing"
    stretch_m: float = 3000.0
    stretch_spread: float = 0.35
    neighbourhood_m: float = 300.0
    neighbourhood_spread: float = 0.2
    job_level_spread: float = 0.1
    job_speed_spread: float = 0.2
    winter_factor: float = 2.5
    winter_spread: float = 0.25
    campaign_error: float = 0.05
    day_error: float = 0.04
    point_error: float = 0.07
    survey_day_m: float = 20_000.0
    missing: float = 0.02


class LivingLine:
    """A line that is worn, surveyed and repainted on request. Time moves from mid-month to mid-month.

    It starts on 15 September of `first_year`, ready for its first survey. `level` is the truth, and
    `months_past_limit` counts for each point the months that it has truly spent at or under the limit.

    >>> line = LivingLine(seed=1, first_year=2020)
    >>> read = line.survey()
    >>> line.live_until(2021, WORKS_MONTH)
    >>> line.renew(line.blocks_under(read, 180))
    >>> line.live_until(2021, SURVEY_MONTH)
    >>> list(line.readings.columns), list(line.works.columns)
    (['line', 'position_m', 'date', 'rl'], ['line', 'from_m', 'to_m', 'date'])
    """

    def __init__(self, recipe: LivingRecipe | None = None, *, seed: int = 0, first_year: int = 2017) -> None:
        self.recipe = recipe = recipe or LivingRecipe()
        self.seed, self.positions = seed, np.arange(recipe.points) * recipe.step_m
        self._month = 12 * (first_year - UNRECORDED_YEARS) + WORKS_MONTH - 1
        self._road_speed = self._draw_road()
        self._excess, self._speed, self._wear = (np.zeros(recipe.points) for _ in range(3))
        self.age_months, self.months_past_limit = np.zeros(recipe.points), np.zeros(recipe.points)
        self._surveys: list[pd.DataFrame] = []
        self._works: list[tuple[str, float, float, date]] = []
        self._live_unrecorded_years(first_year)

    @property
    def today(self) -> date:
        return date(self._month // 12, self._month % 12 + 1, 15)

    @property
    def level(self) -> Floats:
        return self.recipe.bare_level + self._excess * self._share_left(self._wear)

    @property
    def readings(self) -> pd.DataFrame:
        """Every survey so far, as clean input."""
        return pd.concat(self._surveys, ignore_index=True)

    @property
    def works(self) -> pd.DataFrame:
        """The works log, as clean input. It starts with the laying of the paint that the first survey met."""
        log = pd.DataFrame(self._works, columns=["line", "from_m", "to_m", "date"])
        return log.astype({"date": "datetime64[s]"})

    def live_until(self, year: int, month: int) -> None:
        """Wear the line until the middle of that month."""
        if 12 * year + month - 1 < self._month:
            raise ValueError(f"the line is already at {self.today}")
        while self._month < 12 * year + month - 1:
            self._month += 1
            before, ageing = self.level, self._aged(self.age_months + 1) - self._aged(self.age_months)
            self._wear += self._speed * self._harshness() * ageing
            self.age_months += 1
            self.months_past_limit += (before + self.level) / 2 <= self.recipe.limit

    def renew(self, chosen: Bools, life_factor: float | Floats = 1.0) -> None:
        """Repaint these points today. Each unbroken run of them is one job, and one row of the log.

        A product with a `life_factor` of 2 takes twice as long to wear to any level.
        """
        recipe, draws = self.recipe, self._random(_JOBS)
        # A job takes the draws at its middle, so that nearly the same job has the same quality.
        level, speed = (self._by_stretch(draws, recipe.stretch_m / 2) for _ in range(2))
        slowing = np.broadcast_to(life_factor, chosen.shape) ** self._age_power
        for start, end in np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2):
            job, middle = slice(start, end), (start + end) // 2
            new_level = recipe.new_level * np.exp(recipe.job_level_spread * level[middle])
            self._excess[job] = new_level - recipe.bare_level
            self._speed[job] = self._road_speed[job] * np.exp(recipe.job_speed_spread * speed[middle])
            self._speed[job] /= slowing[job]
            self._works.append((recipe.name, start * recipe.step_m, end * recipe.step_m, self.today))
        self._wear[chosen], self.age_months[chosen] = 0, 0

    def survey(self) -> Floats:
        """Read every point, over as many days as it takes, and add to `readings`. NaN where one is lost."""
        recipe, draws = self.recipe, self._random(_SURVEY)
        day = (self.positions // recipe.survey_day_m).astype(int)
        error = (
            draws.normal(0, recipe.campaign_error)
            + draws.normal(0, recipe.day_error, day[-1] + 1)[day]
            + draws.normal(0, recipe.point_error, recipe.points)
        )
        is_read = draws.random(recipe.points) >= recipe.missing
        read = np.where(is_read, np.round(self.level * np.exp(error)), np.nan)
        dates = np.datetime64(self.today - timedelta(days=int(day[-1]))) + day
        columns = {"position_m": self.positions, "date": dates.astype("datetime64[s]"), "rl": read}
        self._surveys.append(pd.DataFrame({"line": recipe.name} | columns)[is_read])
        return read

    def blocks_under(self, read: Floats, trigger: float) -> Bools:
        """The spreadsheet's rule: the points of each 500 m block whose mean reading is at most `trigger`."""
        block = (self.positions // BLOCK_M).astype(int)
        return (pd.Series(read).groupby(block).transform("mean") <= trigger).to_numpy()

    def _live_unrecorded_years(self, first_year: int) -> None:
        """The line is laid whole, then kept up by habit; some stretches are repainted for other reasons."""
        chosen, laid = np.ones(self.recipe.points, dtype=bool), np.zeros(self.recipe.points, dtype=int)
        for year in range(self.today.year, first_year + 1):
            self.live_until(year, WORKS_MONTH)
            self.renew(chosen)
            laid[chosen] = year
            self.live_until(year, SURVEY_MONTH)
            # One stretch in six: enough to mix the ages within the unrecorded years.
            other_reasons = self._by_stretch(self._random(_HABITS), self.recipe.stretch_m) > 1
            chosen = self.blocks_under(self.survey(), USUAL_TRIGGER) | other_reasons
        step = self.recipe.step_m
        self._works = [
            row
            for row in self._works
            if (laid[round(row[1] / step) : round(row[2] / step)] == row[3].year).any()
        ]
        self._surveys.clear()
        self.months_past_limit[:] = 0

    def _draw_road(self) -> Floats:
        """Each point's speed of wear, as a multiple of the typical one."""
        recipe, draws = self.recipe, np.random.default_rng([self.seed, _ROAD])
        width = recipe.neighbourhood_m / recipe.step_m / 2
        smooth = gaussian_filter1d(draws.normal(size=recipe.points), width, mode="wrap")
        by_stretch = recipe.stretch_spread * self._by_stretch(draws, recipe.stretch_m)
        return np.exp(by_stretch + recipe.neighbourhood_spread * smooth / np.sqrt(np.mean(smooth**2)))

    def _by_stretch(self, draws: np.random.Generator, mean_length_m: float) -> Floats:
        """A standard normal value for each stretch of random length, given to each of its points."""
        stretch = np.cumsum(draws.random(self.recipe.points) < self.recipe.step_m / mean_length_m)
        return draws.normal(size=self.recipe.points + 1)[stretch]

    def _harshness(self) -> float:
        """How fast this month wears, as a multiple of the mean month of a typical year."""
        recipe = self.recipe
        summer = 12 / (12 + len(WINTER_MONTHS) * (recipe.winter_factor - 1))
        if self.today.month not in WINTER_MONTHS:
            return summer
        winter = np.random.default_rng([self.seed, _WINTER, (self._month + 1) // 12])
        return summer * recipe.winter_factor * float(np.exp(winter.normal(0, recipe.winter_spread)))

    @property
    def _age_power(self) -> float:
        return {"slowing": 0.8, "late": 1.6}.get(self.recipe.shape, 1.0)

    def _aged(self, months: Floats) -> Floats:
        """Typical wear at an age, where that of the first year is 1."""
        return (months / 12) ** self._age_power

    def _share_left(self, wear: Floats) -> Floats:
        loss = self.recipe.first_year_loss
        return np.maximum(1 - loss * wear, 0) if self.recipe.shape == "linear" else (1 - loss) ** wear

    def _random(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, purpose, self._month])


def live(
    line: LivingLine, campaigns: int, choose: Callable[[LivingLine, Floats], Bools] | None = None
) -> LivingLine:
    """Survey the line each September and repaint it each March, and return it just after the last survey.

    `choose` is given the line and the last survey, and names the points to repaint. By default it is the
    spreadsheet's rule at the usual trigger.

    >>> live(LivingLine(seed=1), campaigns=3).today
    datetime.date(2019, 9, 15)
    """
    read = line.survey()
    for _ in range(campaigns - 1):
        chosen = choose(line, read) if choose else line.blocks_under(read, USUAL_TRIGGER)
        line.live_until(line.today.year + 1, WORKS_MONTH)
        line.renew(chosen)
        line.live_until(line.today.year, SURVEY_MONTH)
        read = line.survey()
    return line
