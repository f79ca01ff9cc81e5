"""One possible future of a line, drawn once for every season in which it could be renewed."""

from dataclasses import dataclass, replace

import numpy as np

from wearline.arrays import Floats, Ints
from wearline.models.degradation.kalman import track_states
from wearline.models.degradation.states import States
from wearline.models.degradation.wear import ZoneWear
from wearline.policies.simulator import draw_new, draw_paths, draw_readings, reaches
from wearline.programme.horizon import SAME_DAY, Horizon
from wearline.programme.lines import PlannedLine

# Campaigns behind an estimated state; older ones no longer weigh.
_REMEMBERED = 4


@dataclass(frozen=True)
class Known:
    """What a planner would know: the line with its states as estimated, and the last readings as wear."""

    line: PlannedLine
    readings: Floats


class Future:
    """True wear and readings under each *stop*: 0 if left as it is today, s + 1 if renewed in season s.

    A strategy only picks each section's stop, so all strategies meet the same random numbers.
    `past_limit` (stops, sections, seasons) is the mean share past a limit from one season to the next,
    and `past_limit_at_works` the share as each season opens.
    """

    def __init__(self, line: PlannedLine, horizon: Horizon, rng: np.random.Generator) -> None:
        assert line.calendar is not None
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
        times, place = np.unique(
            np.concatenate([self._inspections, horizon.times, within.ravel()]), return_inverse=True
        )
        inspected, opening, sampled = np.split(place, np.cumsum([len(self._inspections), len(horizon.times)]))
        shape = len(horizon.times) + 1, len(line.outlook.positions)
        past = np.empty((*shape, len(times)), dtype=bool)
        self._readings = np.empty((len(line.outlook.states), *shape, len(inspected)))
        for zone, wear in line.outlook.wear.items():
            inside = np.flatnonzero(line.outlook.zones == zone)
            true = self._draw(wear, inside, times, rng)
            past[:, inside] = reaches(wear, true)
            self._readings[:, :, inside] = draw_readings(wear, true[..., inspected], rng)
        shares = line.sections.mean(past.transpose(0, 2, 1)).transpose(0, 2, 1)
        self.past_limit = shares[..., sampled.reshape(count, -1)].mean(axis=2)
        self.past_limit_at_works = shares[..., opening]

    def _draw(self, wear: ZoneWear, points: Ints, times: Floats, rng: np.random.Generator) -> Floats:
        """(indicators, stops, points, times). An indicator that was never read at a point starts as new."""
        states, times = [one[points] for one in self.line.outlook.states], np.append(-np.inf, times)
        today = np.array([one.wear + one.error * rng.normal(size=len(points)) for one in states])
        today = np.where(np.isnan(today), draw_new(wear, len(points), rng), today)
        since = [np.nan_to_num(one.time, nan=self._horizon.start)[:, None] for one in states]
        ages = [
            np.nan_to_num(one.age)[:, None] + np.maximum(times - at, 0)
            for one, at in zip(states, since, strict=True)
        ]
        left = draw_paths(wear, today, np.array(ages), rng)
        rows = np.repeat(np.arange(len(self._horizon.times)), len(points))
        new_ages = np.maximum(times - self._horizon.times[:, None], 0)[None]
        renewed = draw_paths(wear, draw_new(wear, len(rows), rng), new_ages, rng, rows)
        shape = len(states), len(self._horizon.times) + 1, len(points), len(times)
        return np.concatenate([left, renewed], axis=1).reshape(shape)[..., 1:]

    def known(self, season: int, stops: Ints) -> Known:
        """What inspections have shown, in time for this season, of sections last renewed at these stops."""
        outlook, stop = self.line.outlook, stops[self.line.sections.of_point]
        made = np.searchsorted(self._inspections + self._lead, self._horizon.times[season] + SAME_DAY)
        recent = np.arange(max(made - _REMEMBERED, 0), made)
        renewal = np.append(-np.inf, self._horizon.times)[stop]
        seen = self._inspections[recent] > renewal[:, None]
        readings = np.where(seen, self._readings[:, stop, np.arange(len(stop))][..., recent], np.nan)
        is_read = seen.any(axis=1)
        states = tuple(
            self._states(i, readings[i], self._inspections[recent], renewal) for i in range(len(readings))
        )
        last = np.array([one.wear for one in states])
        last = np.where(is_read, readings[..., -1], last) if made else last
        failed = np.where(
            is_read, reaches(next(iter(outlook.wear.values())), last), outlook.failed & (stop == 0)
        )
        return Known(replace(self.line, outlook=replace(outlook, states=states, failed=failed)), last)

    def _states(self, indicator: int, readings: Floats, times: Floats, renewal: Floats) -> States:
        """Filtered as a run would, from the renewal or with today's estimate as a first reading."""
        outlook, is_renewed = self.line.outlook, np.isfinite(renewal)
        today = outlook.states[indicator]
        if not len(times) and not is_renewed.any():
            return today
        models = [wear.models[indicator] for wear in outlook.wear.values()]
        group = (outlook.zones[:, None] == np.array(list(outlook.wear))).argmax(axis=1)
        first = np.where(is_renewed, renewal, np.nan_to_num(today.time, nan=self._horizon.start))
        laid = np.where(is_renewed, renewal, first - np.nan_to_num(today.age))
        all_times = np.column_stack([first, np.maximum(times, first[:, None])])
        levels = models[0].level(np.column_stack([np.where(is_renewed, np.nan, today.wear), readings]))
        renewed = is_renewed[:, None] & (np.arange(len(times) + 1) == 0)
        tables = levels, all_times - laid[:, None], all_times, renewed, np.ones_like(renewed)
        shifts = np.zeros(len(times) + 1)
        return track_states(models, group, *tables, shifts, shifts + models[0].shift)
