"""One possible future of a line, drawn once for every season in which it could be renewed."""

from dataclasses import replace

import numpy as np

from wearline.arrays import Floats, Ints
from wearline.models.degradation.kalman import track_states
from wearline.models.degradation.states import States
from wearline.models.degradation.wear import ZoneWear
from wearline.planning.forecast import LASTING_PACE, LineForecast
from wearline.policies.simulator import draw_new, draw_paths, draw_readings, reaches
from wearline.programme.horizon import SAME_DAY, Horizon
from wearline.programme.lines import PlannedLine

# Campaigns behind an estimated state. Older ones hardly move a Kalman filter's estimate.
_REMEMBERED = 4


class Future:
    """True wear and readings for each *origin*: 0 for a point left as it is, s + 1 if renewed in season s.

    A strategy only picks each point's origin, so all strategies meet the same random numbers.
    `past_limit` (origins, points, seasons) is the share of each season spent past a limit, and
    `past_limit_at_works` says whether a point is past one as each season opens, and at the horizon.
    `life_used` (origins, points) is the share of the way from new work to a limit at the horizon, at most 1.
    """

    def __init__(self, line: PlannedLine, horizon: Horizon, rng: np.random.Generator) -> None:
        self.line, self._horizon, self._lead = line, horizon, line.calendar.lead
        step, first = (
            line.calendar.step,
            float(line.calendar.inspection_after(horizon.start - self._lead + 0.5)),
        )
        self._inspections = np.arange(first, horizon.times[-1], step)
        count = 1 if horizon.spacing <= 3 else 3
        within = (
            horizon.times
            + np.diff(horizon.times, append=horizon.end) * (np.arange(count)[:, None] + 0.5) / count
        )
        openings = np.append(horizon.times, horizon.end)
        times, place = np.unique(
            np.concatenate([self._inspections, openings, within.ravel()]), return_inverse=True
        )
        inspected, opening, sampled = np.split(place, np.cumsum([len(self._inspections), len(openings)]))
        shape = len(openings), len(line.forecast.positions)
        past, self.life_used = np.empty((*shape, len(times)), dtype=bool), np.empty(shape)
        self._readings = np.empty((len(line.forecast.states), *shape, len(inspected)))
        for zone, wear in line.forecast.wear.items():
            inside = np.flatnonzero(line.forecast.zones == zone)
            true = self._draw(wear, inside, times, rng)
            past[:, inside] = reaches(wear, true)
            self._readings[:, :, inside] = draw_readings(wear, true[..., inspected], rng)
            used = [
                (end - model.new_wear) / max(model.limit_wear - model.new_wear, 1e-9)
                for end, model in zip(true[..., -1], wear.models, strict=True)
            ]
            self.life_used[:, inside] = np.max(used, axis=0).clip(0, 1)
        self.past_limit = past[..., sampled.reshape(count, -1)].mean(axis=2)
        self.past_limit_at_works = past[..., opening]

    def _draw(self, wear: ZoneWear, points: Ints, times: Floats, rng: np.random.Generator) -> Floats:
        """(indicators, origins, points, times). An indicator that was never read at a point starts as new."""
        states, times = [one[points] for one in self.line.forecast.states], np.append(-np.inf, times)
        today = np.array([one.wear + one.error * rng.normal(size=len(points)) for one in states])
        today = np.where(np.isnan(today), draw_new(wear, len(points), rng), today)
        since = [np.nan_to_num(one.time, nan=self._horizon.start)[:, None] for one in states]
        ages = [
            np.nan_to_num(one.age)[:, None] + np.maximum(times - at, 0)
            for one, at in zip(states, since, strict=True)
        ]
        # A point that wears faster by its `pace` is one whose clock runs faster.
        clocks = np.array(
            [
                np.broadcast_to(one.pace, len(points)) ** (1 / model.age_power)
                for one, model in zip(states, wear.models, strict=True)
            ]
        )[..., None]
        left = draw_paths(wear, today, clocks * ages, rng)
        seasons, new_ages = len(self._horizon.times), np.maximum(times - self._horizon.times[:, None], 0)
        new_ages = np.tile(clocks**LASTING_PACE, (1, seasons, 1)) * new_ages.repeat(len(points), axis=0)
        renewed = draw_paths(wear, draw_new(wear, seasons * len(points), rng), new_ages, rng)
        shape = len(states), len(self._horizon.times) + 1, len(points), len(times)
        return np.concatenate([left, renewed], axis=1).reshape(shape)[..., 1:]

    def last_readings(self, season: int, origins: Ints) -> Floats:
        """(indicators, points): the last reading in time for this season, as wear.

        A point not read since its renewal counts as new, and one not read since today as its estimate.
        """
        readings, forecast = self._seen(season, origins)[0], self.line.forecast
        models = next(iter(forecast.wear.values())).models
        unread = np.array(
            [
                np.where((origins > 0) | np.isnan(one.wear), model.new_wear, one.wear)
                for one, model in zip(forecast.states, models, strict=True)
            ]
        )
        return np.where(np.isnan(readings[..., -1]), unread, readings[..., -1]) if readings.size else unread

    def forecast(self, season: int, origins: Ints) -> LineForecast:
        """The forecast that a run would make in time for this season, with today's wear models."""
        readings, times, renewal = self._seen(season, origins)
        states = tuple(self._states(i, own, times, renewal) for i, own in enumerate(readings))
        return replace(self.line.forecast, states=states)

    def laid(self, origins: Ints) -> Floats:
        """When each point was last renewed."""
        today = self.line.forecast.states[0]
        return np.where(origins > 0, self._horizon.times[origins - 1], today.time - today.age)

    def _seen(self, season: int, origins: Ints) -> tuple[Floats, Floats, Floats]:
        """The recent readings of each point's present work, their times, and when that work was laid."""
        made = np.searchsorted(self._inspections + self._lead, self._horizon.times[season] + SAME_DAY)
        recent = np.arange(max(made - _REMEMBERED, 0), made)
        renewal = np.append(-np.inf, self._horizon.times)[origins]
        readings = self._readings[:, origins, np.arange(len(origins))][..., recent]
        times = self._inspections[recent]
        return np.where(times > renewal[:, None], readings, np.nan), times, renewal

    def _states(self, indicator: int, readings: Floats, times: Floats, renewal: Floats) -> States:
        """Kalman states, starting from the renewal, or from today's estimate taken as a first reading."""
        forecast, is_renewed = self.line.forecast, np.isfinite(renewal)
        today = forecast.states[indicator]
        if not len(times) and not is_renewed.any():
            return today
        models = [wear.models[indicator] for wear in forecast.wear.values()]
        group = (forecast.zones[:, None] == np.array(list(forecast.wear))).argmax(axis=1)
        first = np.where(is_renewed, renewal, np.nan_to_num(today.time, nan=self._horizon.start))
        laid = np.where(is_renewed, renewal, first - np.nan_to_num(today.age))
        all_times = np.column_stack([first, np.maximum(times, first[:, None])])
        levels = models[0].level(np.column_stack([np.where(is_renewed, np.nan, today.wear), readings]))
        renewed = is_renewed[:, None] & (np.arange(len(times) + 1) == 0)
        tables = levels, all_times - laid[:, None], all_times, renewed, np.ones_like(renewed)
        shifts = np.zeros(len(times) + 1)
        found = track_states(models, group, *tables, shifts, shifts + models[0].shift)
        return replace(found, pace=np.where(is_renewed, today.pace**LASTING_PACE, today.pace))
