"""The forecast of a line: each point's estimated state, and how it will degrade if nothing is done.

Every risk, threshold and date of a plan is read from this one object.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv

from wearline.arrays import Array, Bools, Floats
from wearline.history.grid import at_campaign, last_reading
from wearline.history.line import History
from wearline.models.degradation.bivariate import both_within
from wearline.models.degradation.measurement_error import within
from wearline.models.degradation.states import States, mean_gain, standardise
from wearline.models.degradation.wear import WearModel, ZoneWear
from wearline.seasons import swing_at

# Part of a point's pace comes from its place, and part from the work now on it. New work is given the pace
# to this power: half, as nothing in the readings tells the two apart.
LASTING_PACE = 0.5


@dataclass(frozen=True)
class LineForecast:
    """The forecast of every point of one line. Times are months since 1970, as `wearline.dates` counts them.

    `indicators` names those that were ever read, in the order of `states` and of each zone's models. In a
    run that has no wear model, `wear` is empty and only `failed`, which is by the last reading, is known.
    """

    positions: Floats
    zones: Array
    failed: Bools
    indicators: tuple[str, ...]
    wear: dict[str, ZoneWear]
    states: tuple[States, ...]
    interval: float

    def __getitem__(self, points: Array) -> "LineForecast":
        return replace(
            self,
            positions=self.positions[points],
            zones=self.zones[points],
            failed=self.failed[points],
            states=tuple(states[points] for states in self.states),
        )

    @property
    def limits(self) -> Floats:
        """(indicators, points): each point's limit."""
        usual = (self.parameter(i, lambda model: model.limit) for i in range(len(self.states)))
        return np.array(
            [
                np.where(np.isnan(one.limit), limit, one.limit)
                for one, limit in zip(self.states, usual, strict=True)
            ]
        )

    @property
    def stale(self) -> Bools:
        """By point: some indicator was last read so long ago that it missed a campaign."""
        return np.any(
            [np.broadcast_to(one.stale, self.failed.shape) for one in self.states] or [self.failed & False],
            axis=0,
        )

    def past_limit(self, when: ArrayLike) -> Floats:
        """The chance that each point has truly passed a limit by `when`. It never falls with time.

        `when` is one time or one per point, or several rows of those.
        """
        if not self.wear:
            return self.failed + np.zeros(np.shape(when))
        shapes, margins, errors = self._standardised(when)
        chances = 1 - np.nan_to_num(self._corrected(1 - within(shapes, margins, errors), when))
        correlation = np.select(self._members, [wear.correlation for wear in self.wear.values()])
        if len(chances) == 1 or not correlation.any():
            return 1 - chances.prod(axis=0)
        # Each indicator's uncertainty about its state is folded into an equivalent margin. The two
        # uncertainties are independent, so they dilute the correlation. With exact states this is the
        # bivariate gamma law itself.
        shapes = np.fmax(shapes, 1e-9)
        diluted = correlation * np.sqrt((shapes / (shapes + np.nan_to_num(errors) ** 2)).prod(axis=0))
        shared = np.minimum(diluted * np.sqrt(shapes.prod(axis=0)), shapes.min(axis=0))
        first, second = gammaincinv(shapes, np.minimum(chances, 1 - 1e-12))
        both = both_within(shapes[0], shapes[1], shared, first, second)
        return 1 - np.clip(both, chances.prod(axis=0), chances.min(axis=0))

    def left_alone(self, times: ArrayLike) -> Floats:
        """(times, points): `past_limit` at each of several times."""
        return self.past_limit(np.reshape(times, (-1, 1)))

    def after_renewal(self, ages: ArrayLike, renewed_at: float, lasting_pace: float = LASTING_PACE) -> Floats:
        """(ages, points): the chance of having passed a limit at each age, if renewed at `renewed_at`."""
        if not self.wear:
            return np.zeros((np.size(ages), len(self.positions)))
        new = tuple(self._new_work(i, renewed_at, lasting_pace) for i in range(len(self.states)))
        # New work differs only by zone, limit, pace and swing, so few points need to be worked out.
        keys: list[ArrayLike] = [np.select(self._members, range(len(self.wear)))]
        for one in new:
            keys += [
                np.nan_to_num(one.limit),
                one.pace,
                one.pace_error,
                *(() if one.swing is None else one.swing.T),
            ]
        _, kept, alike = np.unique(np.broadcast_arrays(*keys), return_index=True, return_inverse=True, axis=1)
        return replace(self, states=new)[kept].left_alone(np.add(ages, renewed_at))[:, alike]

    def reads_past_limit(self, when: ArrayLike) -> Floats:
        """(indicators, points): the chance that a campaign at `when` reads at or past the limit."""
        return self._corrected(1 - within(*self._standardised(when, as_read=True)), when)

    def expected_wear(self, when: ArrayLike) -> Floats:
        """(indicators, points): the mean wear at `when`, on its model's scale, without any swing."""
        return self._by_zone(lambda model, one, times: (one.wear + mean_gain(model, one, times),), when)[0]

    def expected_level(self, when: ArrayLike) -> Floats:
        """(indicators, points): the level at that mean wear, with the day's swing."""
        scales = next(iter(self.wear.values())).models
        return np.array(
            [
                scale.level(wear) * (1 if one.swing is None else np.exp(swing_at(one.swing, when)))
                for scale, one, wear in zip(scales, self.states, self.expected_wear(when), strict=True)
            ]
        )

    def parameter(self, indicator: int, of: Callable[[WearModel], Floats | float]) -> Floats:
        """By point, something of its zone's model."""
        return np.select(self._members, [float(of(wear.models[indicator])) for wear in self.wear.values()])

    def typical(self, zone: str, levels: ArrayLike, indicator: int = 0) -> "LineForecast":
        """Made-up points of a zone, one at each level, and otherwise like its points near that level."""
        own, model = self[self.zones == zone], self.wear[zone].models[indicator]
        wear = model.wear(np.ravel(levels))
        # A fifth of the way from new to the limit: wide enough to smooth over the points' differences.
        width = abs(model.limit_wear - model.new_wear) / 5 + 1e-12
        weights = np.nan_to_num(1 / (1 + ((wear[:, None] - own.states[indicator].wear) / width) ** 4)) + 1e-30
        states = [
            _averaged(one, weights if i == indicator else np.ones_like(weights))
            for i, one in enumerate(own.states)
        ]
        states[indicator] = replace(states[indicator], wear=wear)
        nowhere = np.zeros(len(wear))
        return replace(
            self, positions=nowhere, zones=np.full(len(wear), zone), failed=nowhere > 0, states=tuple(states)
        )

    def shifted(self, deviations: Floats | float) -> "LineForecast":
        """The forecast if what is uncertain for the whole line is worse by so many standard deviations.

        That is the speed of wear, and the last campaign's shift, of which the fit removes about half.
        """
        moved = []
        for i, one in enumerate(self.states):
            shift = self.parameter(i, lambda model: model.shift * model.error_size(model.limit_wear) / 2)
            faster = np.exp(np.clip(deviations * self.parameter(i, lambda model: model.speed_error), -2, 2))
            moved.append(replace(one, wear=one.wear + deviations * shift, pace=one.pace * faster))
        return replace(self, states=tuple(moved))

    def alone(self, indicator: int) -> "LineForecast":
        """The forecast with only one of its indicators."""
        wear = {zone: ZoneWear((both.models[indicator],)) for zone, both in self.wear.items()}
        return replace(
            self, indicators=(self.indicators[indicator],), wear=wear, states=(self.states[indicator],)
        )

    def independent(self) -> "LineForecast":
        """The forecast with no correlation between its indicators."""
        return replace(self, wear={zone: ZoneWear(wear.models) for zone, wear in self.wear.items()})

    @cached_property
    def _members(self) -> list[Bools]:
        return [self.zones == zone for zone in self.wear]

    def _new_work(self, indicator: int, when: float, lasting_pace: float) -> States:
        old, zero = self.states[indicator], np.zeros(len(self.positions))
        return States(
            wear=np.where(
                np.isnan(old.wear), np.nan, self.parameter(indicator, lambda model: model.new_wear)
            ),
            error=self.parameter(indicator, lambda model: model.new_spread),
            age=zero,
            time=zero + when,
            limit=old.limit,
            pace=np.exp(np.round(20 * lasting_pace * np.log(old.pace)) / 20),  # In steps of 5%.
            pace_error=np.round(old.pace_error, 2),
            swing=old.swing,
        )

    def _corrected(self, chances: Floats, when: ArrayLike) -> Floats:
        pairs = zip(self.states, chances, strict=True)
        return np.array([states.corrected(chance, when, self.interval) for states, chance in pairs])

    def _standardised(self, when: ArrayLike, *, as_read: bool = False) -> Floats:
        return self._by_zone(lambda *given: standardise(*given, as_read=as_read), when)

    def _by_zone(
        self, compute: Callable[[WearModel, States, Floats], tuple[Floats, ...]], when: ArrayLike
    ) -> Floats:
        """(results, indicators, ..., points): what `compute` gives for each zone's model and points."""
        times = np.add(when, np.zeros(len(self.positions)))
        order = np.argsort(np.concatenate([np.flatnonzero(inside) for inside in self._members]))
        by_zone = [
            [
                compute(model, one[inside], times[..., inside])
                for model, one in zip(wear.models, self.states, strict=True)
            ]
            for inside, wear in zip(self._members, self.wear.values(), strict=True)
        ]
        return np.concatenate(by_zone, axis=-1)[..., order].swapaxes(0, 1)


def _averaged(states: States, weights: Floats) -> States:
    """One state for each row of `weights` (rows, points): the weighted mean of the points that were read."""
    weights = weights * np.isfinite(states.wear)
    total = weights.sum(axis=1, keepdims=True)
    weights = weights / np.where(total > 0, total, np.nan)
    states = replace(states, stale=False)
    return States(
        *(weights @ np.nan_to_num(value) if np.ndim(value) else value for value in vars(states).values())
    )


def last_failed(history: History) -> Bools:
    """(indicators, points): the last reading is at or past the limit, and no works are logged since."""
    last = last_reading(np.isfinite(history.grid.values))[..., None]
    return at_campaign(history.grid.failed, last)[..., 0] & np.isnan(history.renewals.since)
