"""A simulated town whose mains follow neither of Wearline's models, lived month by month.

Pipes lie along streets, whose soil is unseen and shared. Some come from a bad batch. Rates rise with age,
and for a year or so after each failure. Winters differ. The utility replaces its worst pipes, which then
vanish from the inventory and the log. The sizes are invented, to give a town's usual order of failures.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

AS_OF = date(2019, 12, 31)
YEARS_AHEAD = 5
# Each material's years of laying, and its failures per km and year at the age of 50.
MATERIALS = {"cast iron": (1900, 1969, 0.2), "ductile iron": (1960, 2000, 0.08), "pvc": (1980, 2019, 0.03)}


@dataclass(frozen=True)
class Town:
    """`soil` and `winters` are standard deviations of ln rate, and rates go as age ** `age_power`.

    A failure adds `aftershock` times the pipe's rate, which fades over a year, and `damage` times for good.
    """

    name: str
    record_years: int = 15
    streets: int = 1500
    soil: float = 0.7
    winters: float = 0.25
    age_power: float = 0.7
    aftershock: float = 1.0
    damage: float = 0.0
    replaced_after: int = 8


@dataclass(frozen=True)
class LivedTown:
    """`later` counts each pipe's failures in the years ahead, and `rates` is its true rate on `AS_OF`."""

    pipes: pd.DataFrame
    failures: pd.DataFrame
    later: np.ndarray
    rates: np.ndarray


def live(town: Town, seed: int) -> LivedTown:
    random = np.random.default_rng(seed)
    street = np.repeat(np.arange(town.streets), random.integers(1, 8, town.streets))
    count, kind = len(street), random.choice(len(MATERIALS), town.streets, p=[0.35, 0.35, 0.3])
    first, last, usual = np.array(list(MATERIALS.values()))[kind].T
    laid = random.uniform(first, last)[street]
    length = np.where(random.random(count) < 0.25, 4, 100) * random.lognormal(0, 0.6, count)
    diameter = random.choice([100, 150, 200, 300], town.streets)[street]
    hidden = town.soil * random.normal(size=town.streets)[street] + 0.5 * np.sin(laid / 9)
    hidden += 1.3 * (random.random(count) < 0.08)
    base = usual[street] * (length + 3) / 1000 * (150 / diameter) * np.exp(hidden)
    past, shock, log = np.zeros(count), np.zeros(count), []
    for year in range(AS_OF.year - 40, AS_OF.year + YEARS_AHEAD + 1):
        aged = base * (np.maximum(year - laid, 0) / 50) ** town.age_power
        if year == AS_OF.year + 1:
            rates, kept = aged * (1 + town.damage * np.minimum(past, 10)), past < town.replaced_after
        winter = random.lognormal(0, town.winters)
        for month in range(12):
            season = 2 * winter if month < 3 else 2 / 3
            chance = aged * (1 + shock + town.damage * np.minimum(past, 10)) * season / 12
            failed = random.random(count) < -np.expm1(-chance)
            past, shock = past + failed, np.minimum(shock * np.exp(-1 / 12) + town.aftershock * failed, 3)
            days = np.datetime64(f"{year}-{month + 1:02d}-01") + random.integers(0, 28, failed.sum())
            log.append(pd.DataFrame({"pipe": np.flatnonzero(failed), "date": days}))
    ids, events = np.char.mod("P%06d", np.arange(count)), pd.concat(log)
    pipes = pd.DataFrame(
        {
            "id": ids,
            "laid": ((laid - 1970) * 365.25).astype("datetime64[D]"),
            "length_m": length,
            "diameter_mm": diameter,
            "material": np.array(list(MATERIALS))[kind][street],
            "street": street,
        }
    )
    years = events["date"].dt.year - AS_OF.year
    logged = events[years.between(1 - town.record_years, 0) & kept[events["pipe"]]]
    failures = pd.DataFrame({"id": ids[logged["pipe"]], "date": logged["date"].to_numpy()})
    later = np.bincount(events["pipe"][years > 0], minlength=count)
    return LivedTown(pipes[kept].reset_index(drop=True), failures, later[kept], rates[kept])
