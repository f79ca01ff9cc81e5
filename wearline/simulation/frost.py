"""Simulated track on which frost lifts a few segments every winter, and lets them settle in spring.

Like the living lines, it shares nothing with the fitted models: the swing is a flat-topped bump whose
height and timing vary from winter to winter, and wear is a steady creep. All its sizes are made up.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from wearline.arrays import Bools, Floats
from wearline.dates import to_days, to_months

LIMIT = 0.9
STEP_M = 200.0


@dataclass(frozen=True)
class FrostLine:
    """`readings` is clean input, with the longitudinal level `nl` in mm.

    `heaves` marks the points that swing. `first_passed` is the time, in months, at which each point next
    truly passes the limit within a year of the last reading, or infinity.
    """

    readings: pd.DataFrame
    heaves: Bools
    first_passed: Floats


def simulate_frost(
    *,
    seed: int = 0,
    points: int = 40,
    years: float = 3,
    days_apart: float = 45,
    share: float = 0.1,
    last: date = date(2025, 10, 10),
) -> FrostLine:
    """A line read about every `days_apart` days until `last`, on which a `share` of the points heave."""
    rng, end = np.random.default_rng(seed), float(to_months(last))
    gaps = days_apart * rng.uniform(0.7, 1.3, int(years * 365 / days_apart)) * 12 / 365.25
    times = end - np.append(np.cumsum(gaps)[::-1], 0)
    heaves = np.isin(np.arange(points), rng.choice(points, round(share * points), replace=False))
    base = np.where(heaves, rng.uniform(0.45, 0.65, points), rng.uniform(0.25, 0.55, points))
    creep, height = rng.uniform(0, 0.04, points) / 12, heaves * rng.uniform(0.45, 0.9, points)
    first_winter = int((times[0] + 6) // 12)
    winters = int(years) + 4
    harshness = np.exp(rng.normal(0, 0.15, (winters, 1)) + rng.normal(0, 0.1, (winters, points)))
    peak = 1.3 + rng.normal(0, 0.4, winters)

    def level(when: Floats) -> Floats:
        """(times, points). A winter is counted by its January."""
        winter = ((when + 6) // 12).astype(int)
        bump = np.exp(-(((when - 12 * winter - peak[winter - first_winter]) / 1.8) ** 4))
        return (
            base + creep * (when - end)[:, None] + height * harshness[winter - first_winter] * bump[:, None]
        )

    read = level(times) * np.exp(
        rng.normal(0, 0.04, (len(times), points)) + rng.normal(0, 0.02, (len(times), 1))
    )
    readings = pd.DataFrame(
        {
            "line": "Frost",
            "position_m": np.tile(np.arange(points) * STEP_M, len(times)),
            "date": np.repeat(to_days(times).astype("datetime64[s]"), points),
            "nl": read.ravel().round(3),
        }
    )
    ahead = end + np.linspace(0, 12, 366)
    return FrostLine(readings, heaves, np.where(level(ahead) >= LIMIT, ahead[:, None], np.inf).min(axis=0))
