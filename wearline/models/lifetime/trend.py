"""How the failure rate of the same items has changed over the records, and how much single years differ.

Only the timing of each item's failures within its own records is used. The estimate therefore owes nothing
to the differences between items, which comparing old items with young ones would mistake for ageing.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import exprel, stdtrit

from wearline.arrays import Floats, Ints

STEEPEST = 0.2  # A rate that doubles or halves in under four years is a fault of the log, not a trend.
# Until the records show otherwise, a year's rate is taken to differ from the trend by a fifth, as hard and
# mild winters make it. That guess weighs as much as two years of records.
USUAL_WEATHER, WEATHER_WEIGHT = 0.2, 2


@dataclass(frozen=True)
class Trend:
    """The rate grows as exp(`growth` × years). `weather` is the standard deviation of a year's ln rate.

    `standard_error` is that of `growth`, weather included. `years` is the length of the records.
    """

    growth: float
    standard_error: float
    weather: float
    years: int

    @property
    def margin(self) -> float:
        """Half the width of the 95% interval of `growth`."""
        return self.standard_error * float(stdtrit(max(self.years - 2, 0) + WEATHER_WEIGHT, 0.975))

    @property
    def proven_growth(self) -> float:
        """The growth to forecast with: 0 if its interval holds 0, and nearly all of it if far from that.

        A run of hard winters must not be extrapolated. This is the non-negative garrote, with no jump.
        """
        return self.growth - self.margin**2 / self.growth if abs(self.growth) > self.margin else 0.0


def grown_exposure(growth: float, start: Floats | float, end: Floats | float) -> Floats:
    """∫ exp(growth × t) from `start` to `end`: what those years are worth at today's rate."""
    return np.exp(growth * start) * (end - start) * exprel(growth * (end - start))


def fit_trend(start: Floats, end: Floats, items: Ints, times: Floats) -> Trend:
    """Item i was observed from `start[i]` to `end[i]`, and `items[j]` failed at `times[j]`.

    Times are in years from today, so at most 0. Failures are counted in whole years back from today, so
    that the seasons do not look like a trend.
    """
    windows, failures = np.unique(start[items] + 1j * end[items], return_counts=True)
    years = max(math.ceil(-windows.real.min() - 1e-6), 1)
    ends = -np.arange(years, dtype=float)
    covered = np.minimum(windows.imag[:, None], ends) - np.maximum(windows.real[:, None], ends - 1)
    covered = covered.clip(0)
    seen = np.bincount(np.clip(-times, 0, years - 1).astype(int), minlength=years)

    def shares(growth: float) -> Floats:
        weights = covered * np.exp(growth * ends)
        return weights / weights.sum(axis=1, keepdims=True)

    def score(growth: float) -> float:
        return float((seen - failures @ shares(growth)) @ ends)

    if score(-STEEPEST) > 0 > score(STEEPEST):
        growth = brentq(score, -STEEPEST, STEEPEST, xtol=1e-9)
    else:
        growth = math.copysign(STEEPEST, score(0))
    expected = failures[:, None] * (fitted := shares(growth))
    lever = ends - (fitted @ ends)[:, None]
    information, weather = float((expected * lever**2).sum()), _weather(seen, expected.sum(axis=0))
    if information < 1e-9:
        return Trend(0.0, math.inf, weather, years)
    variance = information + weather**2 * ((expected * lever).sum(axis=0) ** 2).sum()
    return Trend(growth, math.sqrt(variance) / information, weather, years)


def _weather(seen: Ints, expected: Floats) -> float:
    """The spread of the yearly counts beyond Poisson's, by the method of moments, drawn to the usual one."""
    seen, expected = seen[expected > 0], expected[expected > 0]
    freedom = max(len(seen) - 2, 0)
    excess = max(((seen - expected) ** 2 / expected).sum() - freedom, 0) / expected.mean() if freedom else 0
    return math.sqrt((excess + WEATHER_WEIGHT * USUAL_WEATHER**2) / (freedom + WEATHER_WEIGHT))
