"""From a line's history to the learner's predictors. Each is known at the reading that it describes.

Times and ages are divided by the life factor of the treatment in place, as they are for the wear model.
"""

from dataclasses import replace

import numpy as np

from wearline.arrays import Array, Bools, Floats, Ints
from wearline.history.grid import at_campaign, last_reading, latest_so_far, nearby_sum, previous_reading
from wearline.history.line import History
from wearline.models.learned.examples import Examples, Predictors
from wearline.settings.planning import Indicator

# What is left, one campaign later, of a step's weight in a point's speed and in its volatility.
MEMORY = 0.8


def to_scale(levels: Floats, indicator: Indicator) -> Floats:
    """The learner's scale. It rises with wear, like a logarithm near the limit and like the level near 0."""
    return indicator.sign * np.arcsinh(5 * levels / (abs(indicator.limit) or 1))


def from_scale(scaled: Floats, indicator: Indicator) -> Floats:
    return np.sinh(indicator.sign * scaled) * (abs(indicator.limit) or 1) / 5


def line_examples(history: History, indicator: int) -> Examples:
    """Every pair of successive readings of a point with no renewal between."""
    grid, cycle = history.unseasonal, history.renewals.cycle
    scaled = to_scale(grid.values[indicator], grid.indicators[indicator])
    before = previous_reading(np.isfinite(scaled))
    point, campaign = np.nonzero(np.isfinite(scaled) & (before >= 0) & (at_campaign(cycle, before) == cycle))
    predictors = _predictors(history, indicator, point, before[point, campaign])
    return Examples(
        replace(
            predictors, months=grid.spans[indicator, point, campaign] / history.life_factors[point, campaign]
        ),
        outcome=scaled[point, campaign],
        limit=to_scale(grid.limits[indicator], grid.indicators[indicator])[point],
        time=grid.times[point, campaign],
        campaign=campaign,
    )


def latest_predictors(history: History, indicator: int, months: float) -> Predictors:
    """By point, at its last reading, for a forecast so many months ahead. `last` is NaN where it has none."""
    last = last_reading(np.isfinite(history.grid.values[indicator]))
    return replace(
        _predictors(history, indicator, np.arange(len(last)), last),
        months=months / history.life_factors[:, -1],
    )


def _predictors(history: History, indicator: int, point: Ints, campaign: Ints) -> Predictors:
    """The predictors at these cells of the grid. They are worked out for all cells at once."""
    grid, renewals = history.unseasonal, history.renewals
    level = to_scale(grid.values[indicator], grid.indicators[indicator])
    read, life = np.isfinite(level), history.life_factors[:, :-1]
    before = previous_reading(read)

    def earlier(table: Floats) -> Floats:
        return np.where(read & (before >= 0), at_campaign(table, before), np.nan)

    def around(table: Floats, reach: int) -> Floats:
        known = np.isfinite(table)
        return _mean(
            nearby_sum(np.where(known, table, 0), grid.steps, reach),
            nearby_sum(1.0 * known, grid.steps, reach),
        )

    past = [earlier(level)]
    while len(past) < 4:
        past.append(earlier(past[-1]))
    goes_on = at_campaign(renewals.cycle, before) == renewals.cycle
    step, months = (
        np.where(goes_on, level - past[0], np.nan),
        np.where(goes_on, grid.spans[indicator] / life, np.nan),
    )
    # A campaign's shift or winter says nothing of a point, and would let a model tell the years apart.
    seen = np.isfinite(step)
    usual = _mean(np.nansum(step, axis=0).cumsum(), np.nansum(months, axis=0).cumsum())
    step = step - np.nansum(step - usual * months, axis=0) / (seen.sum(axis=0) + 20)
    speed = _mean(_remembered(step), _remembered(months), grid.interval / 2)
    volatility = _mean(_remembered(np.abs(step)), _remembered(1.0 * seen))
    levels = {
        "previous": past[0],
        "mean of four": _mean(np.nansum(past, axis=0), np.isfinite(past).sum(axis=0)),
        "worst of four": np.fmax.reduce(past),
        "five nearest": around(level, 2),
        "same work": _same_work(level, grid.steps, latest_so_far(renewals.renewed), read),
    }
    context: dict[str, Array] = {
        "speed": speed,
        "speed nearby": around(speed, 4),
        "volatility": volatility,
        "volatility nearby": around(volatility, 4),
        "step nearby": around(step, 3),
        "wider neighbours": around(level, 10) - level,
        "age": np.log1p(np.maximum(grid.times - renewals.laid, 0) / life),
    }
    for other, (one, values) in enumerate(zip(grid.indicators, grid.values, strict=True)):
        if other != indicator:
            context["other indicator"] = to_scale(values, one) - level
    context |= {f"attribute {name}": values for name, values in grid.extras.items()}
    whole = Predictors(
        level.ravel(),
        grid.spans[indicator].ravel(),
        *({name: table.ravel() for name, table in one.items()} for one in (levels, context)),
    )
    return whole[point * level.shape[1] + campaign % level.shape[1]]


def _mean(total: Floats, weight: Array, prior: float = 0.0) -> Floats:
    """`total / weight`, drawn toward 0 by a `prior` weight. NaN where there is no weight."""
    return total / np.where(weight > 0, weight + prior, np.nan)


def _remembered(table: Floats) -> Floats:
    """For each campaign, the sum of the entries up to it, the older ones fading."""
    ago = np.arange(table.shape[1]) - np.arange(table.shape[1])[:, None]
    return np.nan_to_num(table) @ np.where(ago >= 0, MEMORY ** np.abs(ago), 0)


def _same_work(level: Floats, steps: Ints, cycle_start: Ints, read: Bools) -> Floats:
    """The mean level of a point and of its three neighbours on each side that were renewed with it."""
    total, weight = np.nan_to_num(level), 1.0 * read
    for offset in (-3, -2, -1, 1, 2, 3):
        other = (np.arange(len(steps)) + offset) % len(steps)
        is_alike = (
            (steps[other] == steps + offset)[:, None] & (cycle_start[other] == cycle_start) & read[other]
        )
        total += np.where(is_alike, level[other], 0) / abs(offset)
        weight += is_alike / abs(offset)
    return _mean(total, weight)
