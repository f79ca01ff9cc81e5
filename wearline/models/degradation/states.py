"""What is known of each point, and the chance that follows of its passing the limit."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from wearline.arrays import Array, Bools, Floats
from wearline.models.degradation.wear import WearModel
from wearline.seasons import highest_swing, swing_at

# Months by which a season may come earlier than usual. A judgement, on the safe side.
EARLY_SEASON = 1.0
# In intervals: how far lower odds hold, allowing for a campaign a month late, and how soon they then fade.
LEARNT_REACH, FADE = 1.1, 0.4


@dataclass(frozen=True)
class States:
    """By point: the true `wear` and its standard `error` at `time`, and its `age` then. NaN if unread.

    The other fields say how a point departs from its zone's model; their defaults are no departure.

    - `limit` is its own, or NaN for the model's.
    - `pace` multiplies its mean wear to come, and `pace_error` is the relative doubt about it.
    - `odds_factor` and `added_risk` carry the learned forecast's correction: see `corrected`.
    - `swing` (points, 12) is the logarithm of the factor by which each month multiplies its level.
    - `stale` says that it missed a campaign, so that `wear` is old news.
    - `life_factor` is its treatment's: it ages that many times as slowly.
    """

    wear: Floats
    error: Floats
    age: Floats
    time: Floats
    limit: Floats | float = np.nan
    pace: Floats | float = 1.0
    pace_error: Floats | float = 0.0
    odds_factor: Floats | float = 1.0
    added_risk: Floats | float = 0.0
    swing: Floats | None = None
    stale: Bools | bool = False
    life_factor: Floats | float = 1.0

    def __getitem__(self, points: Array) -> "States":
        return States(*(value[points] if np.ndim(value) else value for value in vars(self).values()))

    def corrected(self, chance: Floats, when: ArrayLike, interval: float) -> Floats:
        """The wear model's `chance` of being past the limit at `when`, with the learned correction.

        A lower risk scales the odds, and fades soon after one `interval`, beyond which the learner knows
        nothing. A higher one is added, as a second cause of failure that builds up over that interval:
        scaling tiny odds up would distort the dates years ahead. Neither can make the risk fall with time.
        """
        if np.all(self.odds_factor == 1) and not np.any(self.added_risk):
            return chance
        intervals = np.subtract(when, self.time) / interval
        factor = self.odds_factor ** np.clip(1 - (intervals - LEARNT_REACH) / FADE, 0, 1)
        scaled = chance * factor / (1 - chance + chance * factor)
        added = self.added_risk * np.clip(intervals, 0, 1)
        return scaled + (1 - scaled) * added


def mean_gain(model: WearModel, states: States, when: ArrayLike) -> Floats:
    """The wear that each point is expected to gain by `when`."""
    ahead = np.maximum(np.subtract(when, states.time), 0)
    shape = model.shape(states.age / states.life_factor, ahead / states.life_factor)
    return shape * model.process.scale * states.pace


def standardise(
    model: WearModel, states: States, when: ArrayLike, *, as_read: bool = False
) -> tuple[Floats, ...]:
    """Shape of the wear to come by `when`, margin to the limit, and error, in units of the gamma scale.

    `as_read` is for a reading made then, with its errors and that day's swing. Otherwise the worst swing
    until then counts, since a limit passed in winter has been passed even if spring brings the level back.
    """
    limit = np.where(np.isnan(states.limit), model.limit, states.limit)
    reading = np.hypot(model.noise, model.shift) * model.error_size(model.wear(limit)) * as_read
    if states.swing is not None:
        if as_read:
            swing = swing_at(states.swing, when)
        else:
            soon = when + np.clip(np.subtract(when, states.time), 0, EARLY_SEASON)
            swing = model.sign * highest_swing(model.sign * states.swing, states.time, soon)
        limit = limit / np.exp(swing)
    # An error of pace adds a variance that grows as the square of the gain. The law stays gamma, with a
    # shape and a scale that both rise with time, and so the risk does.
    gain = mean_gain(model, states, when)
    scale = model.process.scale + states.pace_error**2 * gain
    margin, error = model.wear(limit) - states.wear, np.hypot(states.error, reading)
    return tuple(np.broadcast_arrays(gain / scale, margin / scale, error / scale))
