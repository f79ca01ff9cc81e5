"""The share of the length in each grade: as each campaign read it, and as expected under the plan."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from itertools import groupby

import numpy as np
import pandas as pd

from wearline.arrays import Array, Floats, Ints
from wearline.dates import campaign_numbers, to_months
from wearline.network.teams import extent, has_line, with_roads_spelt_out
from wearline.planning.forecast import LineForecast
from wearline.planning.published import read_forecasts
from wearline.programme.agency import Agency
from wearline.programme.terms import LineTerms
from wearline.settings.planning import Indicator
from wearline.tables.plan import READINGS
from wearline.tables.programme import PROGRAMME

# The years to come are worked out on about this many points, evenly spread, and on at least so many of each
# line, class and team. That bounds the time on a large network, and leaves its shares good to half a percent.
FORECAST_POINTS, FEWEST_POINTS = 12_000, 25
# Lines read at a time, which bounds the memory used.
BATCH_LINES = 200
# Ages, in months, at which the condition of new work is asked and between which it is interpolated.
AGES = np.array([0, 1, 2, 3, 4.5, 6, 9, 12, 15, 18, 24, 30, 36, 42, 48, 60, 78, 102, 150, 240, 600])
KEYS = ["road", "indicator", "is_forecast", "campaign", "class", "team"]


def condition_table(agency: Agency) -> pd.DataFrame:
    """The rows of the `condition` table, from the run's readings, forecasts and programme."""
    settings, roads = agency.settings, agency.store.roads
    by_road = [list(own) for _, own in groupby(sorted(agency.positions, key=roads.road_of), roads.road_of)]
    batch_of = np.cumsum([len(lines) for lines in by_road]) // BATCH_LINES
    counter, parts = _GradeCounter(agency), list[dict[str, Array]]()
    for number in np.unique(batch_of):
        parts += counter.count([lines for lines, own in zip(by_road, batch_of, strict=True) if own == number])
    rows = pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
    rows = rows.groupby([*KEYS, "grade"], as_index=False).sum()
    rows["share"] = rows["length_m"] / rows.groupby(KEYS)["length_m"].transform("sum")
    rows = rows.dropna(subset="share")
    grades = [
        {
            "indicator": one.name,
            "class": number,
            "grade": grade + 1,
            "grade_best": best,
            "grade_worst": worst,
            "past_limit": best is not None and one.sign * best >= one.sign * limit,
        }
        for one, bounds in zip(settings.indicators, counter.bounds, strict=True)
        for number, limit in enumerate(
            [one.limit, *(own.limits.get(one.name, one.limit) for own in settings.classes)], -1
        )
        for grade, (best, worst) in enumerate(zip((None, *bounds), (*bounds, None), strict=True))
    ]
    rows = rows.merge(pd.DataFrame(grades), how="left", on=["indicator", "class", "grade"])
    names = np.array([*(one.name for one in settings.classes), None], dtype=object)
    return rows.assign(
        **{"class": names[rows["class"]]},
        team=rows["team"].where(rows["team"] != ""),
        year=rows["campaign"].dt.year,
        campaign=rows["campaign"].dt.date,
    )


class _GradeCounter:
    """Adds up the length in each grade. `bounds` gives each indicator's, from good to bad."""

    def __init__(self, agency: Agency) -> None:
        self.agency, self.settings = agency, agency.settings
        self.bounds = [
            one.bounds(own.limits.get(one.name, one.limit) for own in self.settings.classes)
            for one in self.settings.indicators
        ]
        self._teams = with_roads_spelt_out(self.settings.teams, agency.store.roads, self.settings.aliases)
        self._stride = max(sum(map(len, agency.positions.values())) / FORECAST_POINTS, 1)

    def count(self, roads: list[list[str]]) -> Iterator[dict[str, Array]]:
        run, names = self.agency.run, [line for lines in roads for line in lines]
        columns = ["line", "position_m", "indicator", "campaign", "value"]
        readings = READINGS.read(run, lines=names, columns=columns)
        codes, days = pd.factorize(readings["campaign"])
        campaigns, at = np.array(days, dtype="datetime64[D]")[codes], readings.groupby("line").indices
        columns = ["line", "from_m", "to_m", "planned", "treatment"]
        works = dict(iter(PROGRAMME.read(run, lines=names, columns=columns).groupby("line")))
        forecasts = read_forecasts(run, names)
        for lines in roads:
            # A road's lines may be read on different days of one campaign.
            days = np.unique(np.concatenate([campaigns[at[line]] for line in lines]))
            numbers = campaign_numbers(days, self.settings.campaigns.gap_days)
            starts = days[np.unique(numbers, return_index=True)[1]]
            for line in lines:
                campaign = numbers[np.searchsorted(days, campaigns[at[line]])]
                groups = self._groups(line)
                yield from self._read(line, groups, readings.iloc[at[line]], campaign, starts)
                if forecasts[line].wear:
                    coming = self._coming_days(starts[-1].item())
                    yield from self._forecast(line, groups, forecasts[line], works.get(line), coming)

    def _groups(self, line: str) -> tuple[Ints, Ints, Array]:
        """Each point's group, then each group's class and teams."""
        positions, teams = self.agency.positions[line], [one for one in self._teams if has_line(one, line)]
        has = [(positions >= start) & (positions < end) for start, end in map(extent, teams)]
        keys, group = np.unique([self.agency.classes[line].index, *has], axis=1, return_inverse=True)
        names = [
            ", ".join(team.name for team, own in zip(teams, key[1:], strict=True) if own) for key in keys.T
        ]
        return group.ravel(), keys[0], np.array(names, dtype=object)

    def _read(
        self, line: str, groups: tuple[Ints, Ints, Array], rows: pd.DataFrame, campaign: Ints, days: Array
    ) -> Iterator[dict[str, Array]]:
        group = groups[0][np.searchsorted(self.agency.positions[line], rows["position_m"].to_numpy())]
        for one, bounds in zip(self.settings.indicators, self.bounds, strict=True):
            own = (rows["indicator"] == one.name).to_numpy()
            # As for the limit, a mean of equal readings may differ from them in its last digit.
            edges = one.sign * np.array(bounds) - 1e-12 * np.abs(bounds)
            grade = np.searchsorted(edges, one.sign * rows["value"].to_numpy()[own], side="right")
            points = np.zeros((len(days), len(bounds) + 1, len(groups[1])))
            np.add.at(points, (campaign[own], grade, group[own]), 1)
            yield self._columns(line, one, groups, days, points, is_forecast=False)

    def _coming_days(self, last: date) -> Array:
        """The last campaign's anniversary in each year of the programme, so that seasons compare."""
        years = range(self.agency.first_year, self.agency.first_year + self.settings.budget.years)
        days = (date(year, last.month, min(last.day, 28)) for year in years)
        return np.array([day for day in days if day > max(last, self.agency.as_of)], dtype="datetime64[D]")

    def _forecast(
        self,
        line: str,
        groups: tuple[Ints, Ints, Array],
        forecast: LineForecast,
        works: pd.DataFrame | None,
        days: Array,
    ) -> Iterator[dict[str, Array]]:
        if not len(days):
            return
        members = [np.flatnonzero(groups[0] == number) for number in range(len(groups[1]))]
        sizes = [min(max(round(len(own) / self._stride), FEWEST_POINTS), len(own)) for own in members]
        picks = [
            own[((np.arange(size) + 0.5) * len(own) / size).astype(int)]
            for own, size in zip(members, sizes, strict=True)
        ]
        points, times = np.concatenate(picks), to_months(days)
        weights = (groups[0][points, None] == np.arange(len(sizes))) * (np.bincount(groups[0]) / sizes)
        middles = forecast.positions[points] + self.settings.line.step_m / 2
        ages = _ages(middles, times, works, self.agency.terms(line, forecast.positions))
        for one, bounds in zip(self.settings.indicators, self.bounds, strict=True):
            if one.name in forecast.indicators:
                alone = forecast[points].alone(forecast.indicators.index(one.name))
                past = _past_bounds(alone, np.array(bounds), times, ages)
                in_grade = -np.diff(past, axis=1, prepend=1, append=0)
                yield self._columns(line, one, groups, days, in_grade @ weights, is_forecast=True)

    def _columns(
        self,
        line: str,
        one: Indicator,
        groups: tuple[Ints, Ints, Array],
        days: Array,
        points: Floats,
        *,
        is_forecast: bool,
    ) -> dict[str, Array]:
        """`points` is (days, grades, groups)."""
        day, grade, group = np.indices(points.shape).reshape(3, -1)
        same = {
            "road": self.agency.store.roads.road_of(line),
            "indicator": one.name,
            "is_forecast": is_forecast,
        }
        return {name: np.full(points.size, value) for name, value in same.items()} | {
            "campaign": days[day],
            "class": groups[1][group],
            "team": groups[2][group],
            "grade": grade + 1,
            "length_m": points.ravel() * self.settings.line.step_m,
        }


def _ages(middles: Floats, times: Floats, works: pd.DataFrame | None, terms: LineTerms) -> Floats:
    """(times, points): months since the plan's last works, over their life factor. NaN before any."""
    coming = (
        []
        if works is None
        else list(
            zip(*(works[name].tolist() for name in ("planned", "from_m", "to_m", "treatment")), strict=True)
        )
    )
    coming += [(one.day, one.from_m, one.to_m, one.treatment) for one in terms.decided if one.is_external]
    ages = np.full((len(times), len(middles)), np.nan)
    if coming:
        days, starts, ends, treatments = zip(
            *sorted(coming, key=lambda one: one[0], reverse=True), strict=True
        )
        factors = {one.name: one.life_factor for one in terms.options}
        since = times[:, None] - to_months(np.array(days, dtype="datetime64[D]"))
        since /= [factors.get(name, terms.options[0].life_factor) for name in treatments]
        covers = (middles[:, None] >= starts) & (middles[:, None] < ends)
        for row, own in zip(ages, since, strict=True):
            done = covers & (own >= 0)
            row[:] = np.where(done.any(axis=1), own[done.argmax(axis=1)], np.nan)
    return ages


def _past_bounds(forecast: LineForecast, bounds: Floats, times: Floats, ages: Floats) -> Floats:
    """(times, bounds, points): the chance of being at or past each bound, found by making it the limit."""
    size = len(forecast.positions)
    tiled = forecast[np.tile(np.arange(size), len(bounds))]
    tiled = replace(tiled, states=(replace(tiled.states[0], limit=np.repeat(bounds, size)),))
    ages = np.tile(ages, len(bounds))
    past, (time, point) = np.zeros(ages.shape), np.nonzero(np.isnan(ages))
    if len(point):  # Only what the plan has not yet renewed goes on from today's state.
        past[time, point] = tiled[point].past_limit(times[time])
    if np.isfinite(ages).any():
        knots = AGES[: np.searchsorted(AGES, np.nanmax(ages)) + 2]
        renewed, every = tiled.after_renewal(knots, times[0]), np.arange(ages.shape[1])
        place = np.interp(np.nan_to_num(ages), knots, np.arange(len(knots)))
        low = np.minimum(place.astype(int), len(knots) - 2)
        new = renewed[low, every] + (place - low) * (renewed[low + 1, every] - renewed[low, every])
        past = np.where(np.isnan(ages), past, new)
    return np.minimum.accumulate(past.reshape(len(times), len(bounds), size), axis=1)
