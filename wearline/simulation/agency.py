"""A small simulated agency: living lines on three roads, with a register, a works log and settings."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from wearline.simulation.living import SURVEY_MONTH, WORKS_MONTH, LivingRecipe
from wearline.simulation.treated import TreatedLine

FIRST_YEAR, CAMPAIGNS = 2021, 5
LIMITS = {"fast": 200, "ordinary": 150}
# The agency repaints what reads within this much of its limit, which keeps its roads in ordinary condition.
MARGIN = 70
# It has laid thermoplastic on its fast stretches since this year. The settings believe it lasts 2.5 times
# as long as paint; the truth is a little less.
THERMOPLASTIC_SINCE, TRUE_LIFE_FACTOR = 2022, 2.2


@dataclass(frozen=True)
class SimulatedRoad:
    """`fast_m` is the length, from its start, that is in the fast class."""

    name: str
    length_m: int
    fast_m: int
    traffic: int
    first_year_loss: float
    markings: tuple[str, ...] = ("centre", "edge")


ROADS = (
    SimulatedRoad("RN4", 14_000, 9_000, 18_000, 0.29),
    SimulatedRoad("RD12", 9_000, 0, 4_200, 0.23, ("centre",)),
    SimulatedRoad("RD907", 7_000, 0, 1_300, 0.2, ("centre",)),
)
DECIDED = (
    ("RD12", 3_000, 5_500, "2026-07-15", None, "external"),
    ("RD907", 0, 1_000, "2026-04-15", "paint", "committed"),
)
SETTINGS = """\
[costs]
preventive_per_km = 900
per_site = 300

[[classes]]
name = "fast"
where = { category = "fast" }
limits = { rl = 200 }
preventive_per_km = 1200
weight = 2

[[classes]]
name = "ordinary"

[[treatments]]
name = "paint"
cost_per_km = 900

[[treatments]]
name = "thermoplastic"
cost_per_km = 2900
life_factor = 2.5

[[teams]]
name = "North"
lines = ["RN4"]
folder = "teams/north"

[[teams]]
name = "Sud"
lines = ["RD12", "RD907"]
folder = "teams/sud"
language = "fr"
"""


def write_agency(inbox: Path) -> str:
    """Write the campaigns, the register and the works log, and return the settings that go with them."""
    markings = [(road, marking) for road in ROADS for marking in road.markings]
    lived = [_live(road, marking, seed) for seed, (road, marking) in enumerate(markings)]
    readings = pd.concat(own for own, _ in lived)
    for year, rows in readings.groupby(readings["date"].dt.year):
        rows.to_csv(inbox / f"campaign-{year}.csv", index=False, float_format="%g")
    log = pd.concat(own for _, own in lived).astype({"date": str})
    pd.concat([log, pd.DataFrame(DECIDED, columns=log.columns)]).to_csv(
        inbox / "works.csv", index=False, float_format="%g"
    )
    stretches = [
        (road.name, start, end, category, road.traffic)
        for road in ROADS
        for start, end, category in ((0, road.fast_m, "fast"), (road.fast_m, road.length_m, "ordinary"))
        if start < end
    ]
    pd.DataFrame(stretches, columns=["line", "from_m", "to_m", "category", "traffic"]).to_csv(
        inbox / "register.csv", index=False
    )
    return SETTINGS


def _live(road: SimulatedRoad, marking: str, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One marking's readings and its works log. Edge lines are driven on less, and wear more slowly."""
    loss = road.first_year_loss * (0.85 if marking == "edge" else 1)
    recipe = LivingRecipe(name=f"{road.name}-{marking}", points=road.length_m // 100, first_year_loss=loss)
    line = TreatedLine(recipe, seed=seed, first_year=FIRST_YEAR)
    is_fast, read = line.positions < road.fast_m, line.survey()
    for year in range(FIRST_YEAR + 1, FIRST_YEAR + CAMPAIGNS):
        worn = line.blocks_under(read - np.where(is_fast, LIMITS["fast"], LIMITS["ordinary"]), MARGIN)
        line.live_until(year, WORKS_MONTH)
        is_durable = is_fast & (year >= THERMOPLASTIC_SINCE)
        line.lay(worn & ~is_durable, "paint")
        line.lay(worn & is_durable, "thermoplastic", TRUE_LIFE_FACTOR)
        line.live_until(year, SURVEY_MONTH)
        read = line.survey()
    readings = line.readings.drop(columns="line").assign(road=road.name, marking=marking)
    return readings[["road", "marking", "position_m", "date", "rl"]], line.works.assign(status="done")
