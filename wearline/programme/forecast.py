"""The share of each section that will be past a limit, if it is left alone and after a renewal."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import PchipInterpolator

from wearline.arrays import Array, Bools, Floats, Ints
from wearline.history.sections import Sections
from wearline.models.degradation.states import States
from wearline.planning.forecast import LineForecast
from wearline.policies.calendar import Calendar
from wearline.policies.renewal_cycle import age_at_shape
from wearline.programme.horizon import Horizon
from wearline.programme.lines import PlannedLine

_STEPS = 120


@dataclass(frozen=True)
class SectionForecast:
    """One line, by section. `shares` is (2, sections, steps + 1): left alone since the horizon's start,
    then since a renewal, at times `step` months apart. `share_years` is its running integral.

    After a renewal, a section is `safe` for so many months, and its zone's policy acts at the age
    `policy_age`: directly where it `follows_age`, else through the next inspection.
    """

    shares: Floats
    share_years: Floats
    step: float
    safe: Floats
    policy_age: Floats
    follows_age: Bools
    calendar: Calendar | None

    def share(self, section: Array, renewed: Array | bool, months: Floats) -> Floats:
        return self._at(self.shares, section, renewed, months)

    def years_past_limit(self, section: Array, renewed: Array | bool, months: Floats) -> Floats:
        """Length-time past a limit, per unit of length, in the `months` since the start or a renewal."""
        return self._at(self.share_years, section, renewed, months)

    def next_due(self, section: Array, renewal: Floats) -> Floats:
        """When a section renewed at this time is next due, before any move into the season."""
        by_policy = _policy_time(self.calendar, renewal + self.policy_age[section], self.follows_age[section])
        return np.minimum(renewal + self.safe[section], by_policy)

    def _at(self, table: Floats, section: Array, renewed: Array | bool, months: Floats) -> Floats:
        place = np.clip(months / self.step, 0, _STEPS)
        left, state = np.minimum(place.astype(int), _STEPS - 1), np.asarray(renewed, dtype=int)
        low, high = table[state, section, left], table[state, section, left + 1]
        return low + (place - left) * (high - low)


def forecast_line(
    line: PlannedLine, horizon: Horizon, risk: float, most_points: int | None = None
) -> SectionForecast:
    """Forecast every section, from all its points or from `most_points` that span its states.

    Without a wear model, what has failed stays so until it is renewed, and nothing else fails.
    """
    outlook, sections, span = line.outlook, line.sections, horizon.end - horizon.start
    if outlook.wear:
        # Shares are computed at a few times, closest where they change fastest, and interpolated.
        times = span * np.linspace(0, 1, 6 + round(span / max(horizon.spacing, 6))) ** 2
        points, sampled = _spanning_points(outlook, sections, most_points)
        left = sampled.mean(_past_limit(outlook[points], horizon.start + times))
        mix = sections.mean(outlook.zones == np.array(list(outlook.wear))[:, None])
        renewed = _past_limit(_new_work(outlook), times) @ mix
        shares = PchipInterpolator(times, np.stack([left.T, renewed.T]), axis=-1)(
            np.linspace(0, span, _STEPS + 1)
        )
    else:
        shares = np.zeros((2, len(sections.starts), _STEPS + 1))
        shares[0] = line.failed_share[:, None]
    step = span / _STEPS
    share_years = (np.cumsum(shares, axis=-1) - (shares + shares[..., :1]) / 2) * step / 12
    # Renewing again cannot cure the share that new work leaves past the limit, so the risk is of the rest.
    worn = (shares[1] - shares[1, :, :1]) / np.maximum(1 - shares[1, :, :1], 1e-9)
    follows_age = np.array([rules.follows_age for rules in line.zones.values()])[sections.zone]
    return SectionForecast(
        shares,
        share_years,
        step,
        step * _passes(worn, risk),
        _policy_ages(line),
        follows_age,
        line.calendar,
    )


def due_from_state(line: PlannedLine, forecast: SectionForecast, horizon: Horizon, risk: float) -> Floats:
    """When each section is due, for a line whose state is no longer the published one."""
    states = line.outlook.states
    known = np.isfinite([one.wear for one in states]).all(axis=0)
    weight = np.maximum(line.sections.mean(np.where(known, 1.0, 0.0)), 1e-9)

    def mean(values: Floats) -> Floats:
        return line.sections.mean(np.where(known, values, 0)) / weight

    age = mean(states[0].age)
    acts = (
        mean(states[0].time) - age + _policy_ages(line, (mean(np.array([one.wear for one in states])), age))
    )
    by_risk = horizon.start + forecast.step * _passes(forecast.shares[0], risk)
    return np.minimum(by_risk, _policy_time(line.calendar, acts - 1e-3, forecast.follows_age))


def _policy_ages(line: PlannedLine, state: tuple[Floats, Floats] | None = None) -> Floats:
    """By section: the replacement age, or the age at which mean wear reaches a threshold.

    `state` is the present wear (indicators, sections) and age; by default, those of new work.
    """
    ages = np.full(len(line.rows), np.inf)
    for number, (zone, rules) in enumerate(line.zones.items()):
        inside = line.sections.zone == number
        if rules.follows_age:
            ages[inside] = rules.by_age.age
        elif rules.by_threshold.thresholds:
            for i, model in enumerate(line.outlook.wear[zone].models):
                wear, age = (state[0][i, inside], state[1][inside]) if state else (model.new_wear, 0.0)
                to_go = (
                    np.maximum(model.wear(rules.by_threshold.thresholds[i]) - wear, 0) / model.process.scale
                )
                ages[inside] = np.minimum(ages[inside], age_at_shape(model, model.shape(0, age) + to_go))
    return ages


def _policy_time(calendar: Calendar | None, acts: Floats, follows_age: Bools) -> Floats:
    if calendar is None:
        return acts
    waits = np.isfinite(acts) & ~follows_age
    return np.where(waits, calendar.works_after(calendar.inspection_after(np.where(waits, acts, 0))), acts)


def _passes(shares: Floats, risk: float) -> Floats:
    """The fractional step at which each row first exceeds the risk; infinite if it never does."""
    rows, after = np.arange(len(shares)), np.maximum((shares > risk).argmax(axis=1), 1)
    low, high = shares[rows, after - 1], shares[rows, after]
    place = after - 1 + np.clip((risk - low) / np.maximum(high - low, 1e-300), 0, 1)
    return np.where(np.maximum(low, high) > risk, place, np.inf)


def _past_limit(outlook: LineForecast, times: Floats) -> Floats:
    """(times, points), in one call."""
    count = len(outlook.positions)
    return (
        outlook[np.tile(np.arange(count), len(times))].past_limit(np.repeat(times, count)).reshape(-1, count)
    )


def _new_work(outlook: LineForecast) -> LineForecast:
    """One point for each zone, renewed at time 0."""
    zero = np.zeros(len(outlook.wear))
    states = tuple(
        States(np.array([m.new_wear for m in models]), np.array([m.new_spread for m in models]), zero, zero)
        for models in zip(*(wear.models for wear in outlook.wear.values()), strict=True)
    )
    return replace(
        outlook, positions=zero, zones=np.array(list(outlook.wear)), failed=zero > 0, states=states
    )


def _spanning_points(outlook: LineForecast, sections: Sections, most: int | None) -> tuple[Ints, Sections]:
    """Evenly spaced ranks of wear in each section, and the sections over just these points.

    The first rank moves from section to section, so that the worst points get their due share in all.
    """
    if most is None:
        return np.arange(len(outlook.positions)), sections
    sizes = sections.stops - sections.starts
    kept = np.minimum(sizes, most)
    stops = np.cumsum(kept)
    sampled = Sections(stops - kept, stops, sections.zone)
    section = sampled.of_point
    offset = (0.5 + section * 0.6180339887) % 1
    rank = ((np.arange(stops[-1]) - sampled.starts[section] + offset) * (sizes / kept)[section]).astype(int)
    return np.lexsort((outlook.states[0].wear, sections.of_point))[sections.starts[section] + rank], sampled
