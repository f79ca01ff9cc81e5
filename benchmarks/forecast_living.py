"""The forecast on simulators that share nothing with it: living lines, and track that heaves in winter.

python -m benchmarks.forecast_living [skill] [frost] [doubt]

The seeds start at 5000, and at 7000 for the track. None of them was used in development.
"""

import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from wearline.dates import to_months
from wearline.history.grid import build_grid
from wearline.history.line import History, rebuild
from wearline.history.sections import Sections
from wearline.planning.due import safe_until
from wearline.planning.line import refit_line
from wearline.planning.network_fit import fit_network
from wearline.settings import make_settings
from wearline.simulation.frost import simulate_frost
from wearline.simulation.living import SURVEY_MONTH, LivingLine, LivingRecipe, live
from wearline.studies.backtest import SHORT_CAMPAIGNS, Backtest
from wearline.studies.backtest_scores import OURS, score_table
from wearline.studies.forecast_summary import forecast_table

FIRST_SEED, FROST_SEED, FIRST_YEAR = 5000, 7000, 2005
MARKINGS = make_settings()


def living_network(
    seeds: range, campaigns: int, has_log: bool, points: int = 600
) -> tuple[list[LivingLine], list[History]]:
    lines = [
        live(
            LivingLine(LivingRecipe(name=f"L{seed}", points=points), seed=seed, first_year=FIRST_YEAR),
            campaigns,
        )
        for seed in seeds
    ]
    grids = [build_grid(line.recipe.name, line.readings, MARKINGS) for line in lines]
    return lines, [
        rebuild(grid, line.works if has_log else None, MARKINGS)
        for grid, line in zip(grids, lines, strict=True)
    ]


def year_without_works(seeds: range, campaigns: int, has_log: bool, points: int = 600) -> tuple[float, float]:
    """The share of a constant forecast's Brier score saved, and failures forecast over seen.

    The constant is the share that did fail, which no real forecaster could know.
    """
    lines, histories = living_network(seeds, campaigns, has_log, points)
    network, said, failed = fit_network(histories, MARKINGS), [], []
    for line, history in zip(lines, histories, strict=True):
        forecast = refit_line(history, MARKINGS, network).forecast
        line.live_until(line.today.year + 1, SURVEY_MONTH)
        read = line.survey()[history.grid.steps]
        scored = np.isfinite(read) & (history.grid.values[0, :, -1] > line.recipe.limit)
        said.append(forecast.reads_past_limit(to_months(line.today))[0, scored])
        failed.append(read[scored] <= line.recipe.limit)
    chance, outcome = np.concatenate(said), np.concatenate(failed)
    return 1 - np.mean((chance - outcome) ** 2) / outcome.var(), chance.sum() / outcome.sum()


def skill() -> None:
    print("\nThirty living lines, left a year without works")
    for campaigns, has_log in ((1, False), (1, True), (2, False), (2, True), (8, False), (8, True)):
        saved, ratio = year_without_works(range(FIRST_SEED, FIRST_SEED + 30), campaigns, has_log)
        print(
            f"  {campaigns} campaigns, log {has_log!s:5}: saves {saved:.1%}; forecast over seen {ratio:.2f}",
            flush=True,
        )


def frost_dates(seed: int, **record: float) -> pd.DataFrame:
    """By point, as a section of its own: months from the last reading to `safe_until`, and to failure."""
    settings = make_settings({"asset": "track", "indicators": [{"name": "nl"}]})
    line = simulate_frost(seed=seed, **record)
    history = rebuild(build_grid("Frost", line.readings, settings), None, settings)
    forecast = refit_line(history, settings, fit_network([history], settings)).forecast
    points, now = np.arange(len(line.heaves)), history.grid.times.max()
    safe = safe_until(forecast, Sections(points, points + 1, history.zoning.index), settings.plan.risk)
    columns = {"heaves": line.heaves, "safe": safe - now, "fails": line.first_passed - now}
    return pd.DataFrame(columns | {"renewals": history.renewals.renewed.sum(axis=1)})


def frost() -> None:
    print("\nTrack that heaves in winter, last read in October; eight lines of 40 points each")
    for years, days in ((2, 30), (3, 45), (5, 90)):
        points = pd.concat(frost_dates(FROST_SEED + i, years=years, days_apart=days) for i in range(8))
        failing, quiet = points[points["heaves"] & np.isfinite(points["fails"])], points[~points["heaves"]]
        in_time, renewed = (failing["safe"] < failing["fails"]).sum(), (failing["renewals"] > 0).sum()
        print(f"  {years} years, every {days} days: of {len(failing)} that fail, {in_time} are unsafe before")
        print(f"    and {renewed} have a false renewal")
        print(f"    of {len(quiet)} quiet ones, {(quiet['safe'] < 12).sum()} are unsafe within a year")


def yearly_counts(seeds: range, campaigns: int = 12, tested: int = 10) -> Iterator[dict[str, object]]:
    """Each year's forecast table, from the backtest of the three years before, beside the count that came."""
    settings = make_settings({"backtest": {"campaigns": tested}})
    _, histories = living_network(seeds, campaigns, has_log=True, points=300)
    backtest = Backtest.of(fit_network(histories, settings, thorough=True), settings, thorough=True)
    backtest = replace(backtest, every_method=False)
    sums, points = [], []
    for history in histories:
        for campaign, known, methods in backtest.predictions(history):
            sums += backtest.sums(history, campaign, known, {OURS: methods[OURS]})
            scored = history.scorable[0, known, campaign]
            columns = {
                "p_limit_next": methods[OURS][0][0, scored],
                "came": history.grid.failed[0, known, campaign][scored],
            }
            points.append(pd.DataFrame(columns | {"line": history.grid.line, "year": FIRST_YEAR + campaign}))
    past, same = pd.DataFrame(sums), {"indicator": "rl", "failed": False, "stale": False}
    years = pd.to_datetime(past["campaign"]).dt.year
    unused = {"indicator": "rl", "method": "wear_model", "learner_share": 0, "learner_examples": 0}
    for year, now in pd.concat(points).assign(**same).groupby("year"):
        if year - SHORT_CAMPAIGNS >= years.min():
            scores = score_table(past[years.between(year - SHORT_CAMPAIGNS, year - 1)])
            for row in forecast_table(pd.DataFrame({"line": now["line"].unique()} | unused), now, scores):
                came = now.loc[(now["line"] == row["line"]) | (row["line"] is None), "came"].sum()
                covered = row["expected_failures_low"] <= came <= row["expected_failures_high"]
                yield {
                    "of": "a line" if row["line"] else "the network",
                    "covered": covered,
                    "warned": row.get("is_off"),
                }


def doubt() -> None:
    edges = FIRST_SEED + np.cumsum([0, 1, 1, 1, 2, 3, 4, 8])
    rows = pd.DataFrame(row for first, stop in pairwise(edges) for row in yearly_counts(range(first, stop)))
    print(
        "\nSeven networks of one to eight living lines, seven years each: 90% intervals, and false warnings"
    )
    print(
        rows.astype({"warned": float})
        .groupby("of")
        .agg(runs=("covered", "size"), covered=("covered", "mean"), warned=("warned", "mean"))
        .round(3)
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        for part in sys.argv[1:] or ["skill", "frost", "doubt"]:
            {"skill": skill, "frost": frost, "doubt": doubt}[part]()
