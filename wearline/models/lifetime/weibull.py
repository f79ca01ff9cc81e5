"""The Weibull lifetime law."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gamma, gammainc, gammaincc, hyperu

from wearline.arrays import Floats
from wearline.errors import InputError


@dataclass(frozen=True)
class Weibull:
    """Survival exp(−(t / scale) ** shape). Methods keep the shape of their argument.

    `scale` is the age by which 63% have failed. With a `shape` above 1, risk rises with age.

    >>> round(float(Weibull(scale=20, shape=2).survival(10)), 4)
    0.7788
    """

    scale: float
    shape: float

    def __post_init__(self) -> None:
        if not (0 < self.scale < math.inf and 0 < self.shape < math.inf):
            raise InputError(
                f"A Weibull needs a finite scale and shape above 0, not {self.scale} and {self.shape}."
            )

    @property
    def mean(self) -> float:
        return float(self.scale * gamma(1 + 1 / self.shape))

    def cumulative_hazard(self, age: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            return (np.maximum(age, 0.0) / self.scale) ** self.shape

    def age_at_hazard(self, hazard: ArrayLike) -> Floats:
        """The inverse of `cumulative_hazard`. Unit exponential draws give lifetimes."""
        return self.scale * np.asarray(hazard, dtype=float) ** (1 / self.shape)

    def survival(self, age: ArrayLike) -> Floats:
        return np.exp(-self.cumulative_hazard(age))

    def restricted_mean(self, age: ArrayLike) -> Floats:
        """Mean time in service when renewing at `age` at the latest: survival integrated up to it."""
        hazard = self.cumulative_hazard(age)
        return np.where(hazard < 1e-17, age, self.mean * gammainc(1 / self.shape, hazard))

    def conditional_mean(self, lower: Floats, upper: Floats) -> Floats:
        """Mean lifetime given that it lies in (lower, upper]; both of shape (n,)."""
        start, end = self.cumulative_hazard(lower), self.cumulative_hazard(upper)
        power = 1 + 1 / self.shape
        # Each tail is taken from the function that is small there, so that nothing cancels.
        area = np.where(
            end < 1,
            gammainc(power, end) - gammainc(power, start),
            gammaincc(power, start) - gammaincc(power, end),
        )
        with np.errstate(all="ignore"):
            means = self.mean * area * np.exp(start) / -np.expm1(start - end)
            narrow, early, late = lower >= upper * (1 - 1e-7), end < 1e-12, start > 600
            if (narrow | early | late).any():
                ratio = lower / upper
                power_law = upper / power * (1 - ratio ** (self.shape + 1)) / (1 - ratio**self.shape)
                tail = (
                    self.scale * hyperu(1 - power, 1 - power, np.where(late, start, 600)) if late.any() else 0
                )
                means = np.select([narrow, early, late], [(lower + upper) / 2, power_law, tail], means)
        return np.fmin(np.fmax(means, lower), upper)
