"""A simulated water network with its failures, for the demo and for tests with a known truth."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from wearline.arrays import Floats
from wearline.simulation.geometry import write_pipe_shapes

RECORDS_FROM, RECORDS_TO = date(2000, 1, 1), date(2024, 12, 31)
DISTRICTS = ("centre", "east", "north", "west")
PIPES_IN_A_STREET = 3
# The figures are invented, to give a town's usual order of 0.1 to 0.3 failures per km and year.
# Each material's years of laying, and its log hazard ratio.
MATERIALS = {
    "grey iron": (1925, 1970, 0.0),
    "asbestos cement": (1950, 1980, -0.4),
    "ductile iron": (1965, 2020, -0.9),
    "pvc": (1975, 2020, -1.4),
}
LENGTH_EFFECT, DIAMETER_EFFECT = 0.9, -0.8  # Log hazard ratios of ln length and ln diameter.
# Scale in years and shape, for 100 m of grey iron of 150 mm, after 0, 1, 2, and 3 or more failures.
SCALES, SHAPES = np.array([95.0, 28.0, 28.0, 11.0]), np.array([2.0, 0.95, 0.95, 0.85])
DEMO_SETTINGS = f"""\
[pipes]
records_from = {RECORDS_FROM}
horizon_years = 5
covariates = ["log(length_m)", "log(diameter_mm)", "material"]
line = "district"

[replacement]
repair_cost = 10_000
cost_per_m = {{80 = 350, 150 = 450, 300 = 750}}
critical_weight = 4
shortest_project_m = 250

[costs]
per_site = 8000
discount_rate = 0.03

[budget]
per_year = 2_000_000
"""


@dataclass(frozen=True)
class SimulatedNetwork:
    """`pipes` and `failures` are clean input. `later` holds the failures of the five years that follow."""

    pipes: pd.DataFrame
    failures: pd.DataFrame
    later: pd.DataFrame


def simulate_network(
    count: int = 4000, *, seed: int = 0, records_from: date = RECORDS_FROM
) -> SimulatedNetwork:
    """Pipes fail from the day they are laid, but the log opens only on `records_from`."""
    random = np.random.default_rng(seed)
    kind = random.choice(len(MATERIALS), count, p=[0.35, 0.1, 0.3, 0.25])
    first, last, effect = np.array(list(MATERIALS.values()))[kind].T
    laid = random.uniform(first, last, count)
    length = np.clip(random.lognormal(np.log(110), 0.7, count), 5, 1500).round(1)
    diameter = random.choice([80, 100, 150, 200, 300], count, p=[0.15, 0.3, 0.3, 0.15, 0.1])
    pipes = pd.DataFrame(
        {
            "id": [f"P{number:05d}" for number in range(1, count + 1)],
            "laid": _days(laid),
            "length_m": length,
            "diameter_mm": diameter,
            "material": np.array(list(MATERIALS))[kind],
            "district": random.choice(DISTRICTS, count),
        }
    )
    risk = np.exp(effect + LENGTH_EFFECT * np.log(length / 100) + DIAMETER_EFFECT * np.log(diameter / 150))
    failed, times = _failures(laid, risk, RECORDS_TO.year + 6, random)
    log = pd.DataFrame({"id": pipes["id"].to_numpy()[failed], "date": _days(times)}).sort_values(
        ["date", "id"]
    )
    pipes = pipes.assign(street=_streets(pipes), critical=np.where(diameter == 300, "yes", "no"))
    log = log[log["date"] >= pd.Timestamp(records_from)]
    is_later = log["date"] > pd.Timestamp(RECORDS_TO)
    return SimulatedNetwork(
        pipes, log[~is_later].reset_index(drop=True), log[is_later].reset_index(drop=True)
    )


def _streets(pipes: pd.DataFrame) -> pd.Series:
    """A street holds a few pipes of one district and material, laid at about the same time."""
    order = pipes.sort_values(["district", "material", "laid"]).groupby("district").cumcount()
    return pipes["district"].str.title() + " Street " + (order // PIPES_IN_A_STREET + 1).astype(str)


def _failures(
    laid: Floats, risk: Floats, until: float, random: np.random.Generator
) -> tuple[np.ndarray, Floats]:
    """The pipe and the year of every failure."""
    pipes, times = np.arange(len(laid)), laid
    found: list[tuple[np.ndarray, Floats]] = []
    while len(pipes):
        stratum = min(len(found), len(SCALES) - 1)
        times = times + SCALES[stratum] * (random.exponential(size=len(pipes)) / risk[pipes]) ** (
            1 / SHAPES[stratum]
        )
        pipes, times = pipes[times < until], times[times < until]
        found.append((pipes, times))
    return np.concatenate([one[0] for one in found]), np.concatenate([one[1] for one in found])


def _days(years: Floats) -> np.ndarray:
    return np.floor((years - 1970) * 365.25).astype("datetime64[D]").astype("datetime64[ms]")


def write_demo(inbox: Path) -> str:
    """Write a simulated inventory, failure log and street plan into `inbox`, and return their settings."""
    network = simulate_network()
    network.pipes.to_csv(inbox / "simulated-inventory.csv", index=False)
    network.failures.to_csv(inbox / "simulated-failures.csv", index=False)
    write_pipe_shapes(inbox, network.pipes)
    return DEMO_SETTINGS
