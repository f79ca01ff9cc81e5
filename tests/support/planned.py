"""Folders with the tables of a run on simulated lines, as the programme and the comparison find them."""

from dataclasses import replace
from functools import cache

from benchmarks.programme_study import write_run
from tests.support.lines import AS_OF, simulated
from wearline.history.grid import build_grid
from wearline.history.line import rebuild
from wearline.planning.line import plan_line
from wearline.settings import make_settings
from wearline.simulation.recipes import RECIPES


@cache
def planned(asset, name, points, campaigns, seed):
    settings = make_settings({"asset": asset})
    line = simulated(replace(RECIPES[asset], points=points), seed=seed, campaigns=campaigns)
    return plan_line(rebuild(build_grid(name, line.readings, settings), None, settings), settings, AS_OF)


def run_of(folder, asset="marking", points=300, campaigns=(10,)):
    """One line, L0, L1..., for each number of campaigns."""
    plans = [planned(asset, f"L{seed}", points, count, seed) for seed, count in enumerate(campaigns)]
    return write_run(folder, plans, make_settings({"asset": asset}))


def with_budget(per_year, asset="marking", costs=None, **others):
    budget = {"per_year": per_year, "gap": 0.05} | others
    return make_settings({"asset": asset, "budget": budget, "costs": costs or {}})
