"""Putting the learner's forecast into a line's, so that every risk and date follows from both.

The learner looks one interval ahead. What it expects of the level moves the point's state and pace, and so
all its future. What then remains between the two chances of failure is kept as a correction.
"""

from dataclasses import dataclass, replace

import numpy as np

from wearline.arrays import Bools, Floats
from wearline.history.line import History
from wearline.models.degradation.states import States
from wearline.models.degradation.wear import WearModel, positive
from wearline.models.learned.blend import Blend
from wearline.planning.forecast import LineForecast
from wearline.planning.local import PACE_RANGE
from wearline.planning.predictors import from_scale, latest_predictors, to_scale
from wearline.seasons import swing_at

# One interval's news may halve or double a point's pace for the years to come, and no more.
MOST_PACE_CHANGE = 2.0
# Chances nearer than this to 0 or 1 are not told apart, which bounds the factor on the odds.
CERTAIN = 1e-4
# A measured extreme seldom comes twice; this many equal ones are the top of the scale.
TOP_READINGS = 10


@dataclass(frozen=True)
class Advice:
    """The learner's forecast one interval after each point's last reading, where it `applies`.

    `wear` is the mean on the wear model's scale, and `least_wear` that at the top of a scale that stops.
    """

    chance: Floats
    wear: Floats
    applies: Bools
    least_wear: float


def ask_learners(history: History, forecast: LineForecast, blends: dict[str, Blend]) -> dict[str, Advice]:
    """By indicator. Works logged since the last reading are new work, of which the readings say nothing."""
    found, scales = {}, next(iter(forecast.wear.values())).models
    for name, states, scale in zip(forecast.indicators, forecast.states, scales, strict=True):
        if name in blends:
            number = [one.name for one in history.grid.indicators].index(name)
            indicator, learner = history.grid.indicators[number], blends[name].learner
            predictors = latest_predictors(history, number, forecast.interval)
            applies = np.isfinite(predictors.last) & np.isnan(history.renewals.since)
            limit = history.grid.limits[number]
            if states.swing is not None:
                limit = limit / np.exp(swing_at(states.swing, states.time + forecast.interval))
            predictors = replace(predictors, last=np.nan_to_num(predictors.last))
            levels = from_scale(learner.outcomes(predictors), indicator)
            wear = scale.wear(positive(levels, scale.limit) if scale.proportional else levels).mean(axis=1)
            least = _least_wear(history.grid.values[number], scale)
            found[name] = Advice(learner.chance(predictors, to_scale(limit, indicator)), wear, applies, least)
    return found


def _least_wear(values: Floats, scale: WearModel) -> float:
    """The wear of the line's best reading if that recurs, as a perfect score does; else no bound."""
    wear = scale.wear(positive(values, scale.limit) if scale.proportional else values)
    least = float(np.nanmin(wear))
    return least if np.isclose(wear, least).sum() >= TOP_READINGS else -np.inf


def blended(forecast: LineForecast, advice: dict[str, Advice], blends: dict[str, Blend]) -> LineForecast:
    """The forecast whose chance of reading past the limit, one interval ahead, is the blend's."""
    states = [
        _blended(forecast.alone(i), advice[name], blends[name]) if name in advice else forecast.states[i]
        for i, name in enumerate(forecast.indicators)
    ]
    return replace(forecast, states=tuple(states))


def _blended(forecast: LineForecast, advice: Advice, blend: Blend) -> States:
    (states,) = forecast.states
    when = states.time + forecast.interval
    wanted = blend.chance(forecast.reads_past_limit(when)[0], advice.chance)
    # The difference in the mean is shared between the state and the wear to come, by their variances.
    gain = np.maximum(forecast.expected_wear(when)[0] - states.wear, 1e-300)
    variance = gain * (forecast.parameter(0, lambda model: model.process.scale) + states.pace_error**2 * gain)
    news = np.where(advice.applies, blend.share * (advice.wear - states.wear - gain), 0)
    per_variance = np.nan_to_num(news / (variance + states.error**2))
    change = np.clip(
        1 + np.nan_to_num(per_variance * variance / gain), 1 / MOST_PACE_CHANGE, MOST_PACE_CHANGE
    )
    # On a scale that stops at 100, the corrections must not give a level of 110.
    wear = np.maximum(states.wear + per_variance * states.error**2, advice.least_wear)
    states = replace(
        states,
        wear=np.where(advice.applies, wear, states.wear),
        pace=np.clip(states.pace * change, *PACE_RANGE),
    )
    moved = replace(forecast, states=(states,)).reads_past_limit(when)[0]
    wanted = np.where(advice.applies, wanted, moved)
    odds = [one / (1 - one) for one in np.clip([wanted, moved], CERTAIN, 1 - CERTAIN)]
    return replace(
        states,
        odds_factor=np.where(wanted < moved, odds[0] / odds[1], 1),
        added_risk=np.where(wanted > moved, (wanted - moved) / np.maximum(1 - moved, CERTAIN), 0),
    )
