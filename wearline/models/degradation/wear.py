"""The wear model: a gamma process on a clock of age, read with error."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from wearline.arrays import Floats
from wearline.models.degradation.gamma import GammaProcess


def clock(age: ArrayLike, power: float) -> Floats:
    """Operational time at an age: 12 (age / 12) ** power, in months. The first year always counts twelve."""
    return 12 * (np.asarray(age, dtype=float) / 12) ** power


def positive(levels: Floats, limit: float) -> Floats:
    """Levels that have a logarithm: a stray reading of zero or less becomes a twentieth of the limit."""
    return np.where(levels <= 0, limit / 20, levels)


@dataclass(frozen=True, kw_only=True)
class WearScale:
    """Maps an indicator's levels to *wear*, a number that rises as the level worsens.

    Wear is the level, or its logarithm where wear is `proportional` to it, negated if it worsens down.
    """

    worsens: Literal["down", "up"]
    proportional: bool = False
    relative_error: bool = False

    @property
    def sign(self) -> float:
        return 1.0 if self.worsens == "up" else -1.0

    def wear(self, level: ArrayLike) -> Floats:
        level = np.asarray(level, dtype=float)
        return self.sign * (np.log(level) if self.proportional else level)

    def level(self, wear: ArrayLike) -> Floats:
        signed = self.sign * np.asarray(wear, dtype=float)
        return np.exp(signed) if self.proportional else signed

    def error_size(self, wear: ArrayLike) -> Floats:
        """How much wear one unit of measurement error amounts to, at this wear."""
        wear = np.asarray(wear, dtype=float)
        return np.abs(wear) if self.relative_error and not self.proportional else np.ones_like(wear)


@dataclass(frozen=True, kw_only=True)
class WearModel(WearScale):
    """One indicator of one zone: a gamma process on a clock of age, read with error. Times are in months.

    A renewal leaves the wear normal, about that of `new_level`, with deviation `new_spread`. From age s
    to age t it gains Gamma(shape_rate × (clock(t) − clock(s)), scale). A reading adds its own normal
    error of deviation `noise`, and one of deviation `shift` common to the campaign, both times
    `error_size`. `speed_error` is the standard error of the logarithm of the mean speed, where it was
    fitted. The defaults give the papers' plain gamma process.
    """

    process: GammaProcess
    limit: float
    new_level: float
    new_spread: float = 0.0
    age_power: float = 1.0
    noise: float = 0.0
    shift: float = 0.0
    speed_error: float = 0.0

    @property
    def limit_wear(self) -> float:
        return float(self.wear(self.limit))

    @property
    def new_wear(self) -> float:
        return float(self.wear(self.new_level))

    def shape(self, age: ArrayLike, ahead: ArrayLike) -> Floats:
        """Shape of the gamma wear gained from `age` to `age + ahead`."""
        later = clock(np.add(age, ahead), self.age_power)
        return self.process.shape_rate * (later - clock(age, self.age_power))


@dataclass(frozen=True)
class ZoneWear:
    """The wear of a zone: one model, or two whose gains are correlated.

    Over a span in which the two gain shapes A and B, they share a gamma gain of shape
    `correlation` × √(AB), at most min(A, B).
    """

    models: tuple[WearModel, ...]
    correlation: float = 0.0

    def shared_shape(self, first: ArrayLike, second: ArrayLike) -> Floats:
        return np.minimum(self.correlation * np.sqrt(np.multiply(first, second)), np.minimum(first, second))
