"""Each point's chance of being past a limit, as curves taken once from the forecast and then interpolated."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from wearline.arrays import Floats
from wearline.planning.due import HORIZON_MONTHS
from wearline.planning.forecast import LASTING_PACE, LineForecast
from wearline.programme.horizon import Horizon

# Times at which the forecast is asked, in seasons. They are close where this season's choice is made, and
# then about 40% apart, which is as fine as a forecast that far ahead deserves.
_KNOTS = np.array([0, 0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 11, 15, 20, 28, 40, 60, 100])


@dataclass(frozen=True)
class RiskCurves:
    """`chances` (knots, points) at the times `months`. The curves are linear between knots, then flat."""

    months: Floats
    chances: Floats

    @classmethod
    def left_alone(
        cls, forecasts: Sequence[LineForecast], horizon: Horizon, *, first_only: bool = False
    ) -> "RiskCurves":
        """In months since the horizon's start. The first seasons' own dates are among the knots.

        With `first_only`, the curves go only as far as the first season's choice needs.
        """
        seasons = np.append(horizon.times, horizon.end) - horizon.start
        valued = np.linspace(0, seasons[1], 3) + horizon.allowance
        if first_only:
            months = np.append(0, np.append(valued, seasons[1] + 12))
        else:
            later = horizon.spacing * _KNOTS[_KNOTS > 6]
            between = np.append(valued, seasons[1:3].mean())
            beyond = max(seasons[-1], 24) * np.array([1.5, 2.5])
            months = np.unique(
                np.hstack([seasons[:7], between, later[later < seasons[-1]], seasons[-1], beyond])
            )
        return cls._of(months, [one.left_alone(horizon.start + months) for one in forecasts])

    @classmethod
    def renewed(
        cls, forecasts: Sequence[LineForecast], horizon: Horizon, lasting_pace: float = LASTING_PACE
    ) -> "RiskCurves":
        """In months since a renewal. New work keeps its point's pace to the power `lasting_pace`."""
        ages = np.unique(np.append(horizon.spacing * _KNOTS, HORIZON_MONTHS))
        return cls._of(ages, [one.after_renewal(ages, horizon.start, lasting_pace) for one in forecasts])

    @classmethod
    def _of(cls, months: Floats, by_line: list[Floats]) -> "RiskCurves":
        # Single precision between the memory, as a budget needs the whole network's curves at once.
        return cls(months, np.hstack(by_line).astype(np.float32))

    def at(self, months: ArrayLike) -> Floats:
        """The chance by then. `months` is one time, one for each point, or a column of times."""
        knot, along = self._place(months)
        low, high = self._take(self.chances, knot), self._take(self.chances, knot + 1)
        return low + np.minimum(along / np.diff(self.months)[knot], 1) * (high - low)

    def years(self, months: ArrayLike) -> Floats:
        """The expected years spent past a limit until then: the integral of `at`."""
        knot, along = self._place(months)
        return self._take(self._years, knot) + along * (self._take(self.chances, knot) + self.at(months)) / 24

    @cached_property
    def _years(self) -> Floats:
        steps = (self.chances[1:] + self.chances[:-1]) * np.diff(self.months)[:, None] / 24
        return np.vstack([np.zeros(steps.shape[1]), np.cumsum(steps, axis=0)]).astype(np.float32)

    def _place(self, months: ArrayLike) -> tuple[np.ndarray, Floats]:
        """The knot before each time, and the months since it."""
        months = np.maximum(months, 0.0)
        knot = np.minimum(np.searchsorted(self.months, months, "right"), len(self.months) - 1) - 1
        return knot, months - self.months[knot]

    @staticmethod
    def _take(table: Floats, knot: np.ndarray) -> Floats:
        if np.ndim(knot) == 1:
            return table[knot, np.arange(table.shape[1])].astype(float)
        return table[knot[:, 0] if np.ndim(knot) else knot].astype(float)
