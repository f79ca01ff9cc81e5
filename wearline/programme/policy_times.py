"""When the papers' policies renew each point: at its zone's replacement age, or at its threshold of wear."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearline.arrays import Floats
from wearline.policies.renewal_cycle import age_at_shape
from wearline.programme.lines import PlannedLine


@dataclass(frozen=True)
class PolicyTimes:
    """By point, in months: the time of its `first` works, and the length of each later `cycle`."""

    first: Floats
    cycle: Floats


def policy_times(lines: Sequence[PlannedLine]) -> PolicyTimes:
    """Infinite where a zone has no such rule."""
    return PolicyTimes(*np.hstack([_of_line(line) for line in lines]))


def _of_line(line: PlannedLine) -> Floats:
    forecast, calendar = line.forecast, line.calendar
    times = np.full((2, len(forecast.positions)), np.inf)
    for zone, wear in forecast.wear.items():
        inside, rules = forecast.zones == zone, line.zones[zone]
        states = [one[inside] for one in forecast.states]
        if rules.follows_age:
            times[0, inside], times[1, inside] = (
                states[0].time - states[0].age + rules.by_age.age,
                rules.by_age.age,
            )
            continue
        new_work = calendar.works_after(calendar.inspection_month)
        for model, state, level in zip(
            wear.models, states, rules.by_threshold.thresholds or (), strict=False
        ):
            # Mean wear reaches the threshold, the next inspection finds it, and the works follow.
            to_go = (model.wear(level) - state.wear) / model.process.scale
            reached = state.time - state.age + age_at_shape(model, model.shape(0, state.age) + to_go.clip(0))
            first = np.where(to_go > 0, calendar.works_after(calendar.inspection_after(reached)), state.time)
            life = age_at_shape(
                model, np.maximum(model.wear(level) - model.new_wear, 0) / model.process.scale
            )
            cycle = calendar.works_after(calendar.inspection_after(new_work + life)) - new_work
            times[:, inside] = np.fmin(times[:, inside], np.broadcast_arrays(first, cycle))
    return np.nan_to_num(times, nan=np.inf, posinf=np.inf)
