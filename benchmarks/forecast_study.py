"""How well renewals are found and failures are forecast, on simulated lines and on the Minnesota data.

python -m benchmarks.forecast_study [FOLDER OF THE TWELVE MINNESOTA FILES]
"""

import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from expectations.runner import SuiteRunner
from wearline.history.grid import build_grid
from wearline.history.line import History, rebuild
from wearline.ingest.intake import take_in
from wearline.planning.fits import fit_line_wear
from wearline.settings import Settings, load_settings, make_settings
from wearline.simulation.lines import simulate_line
from wearline.simulation.recipes import FLATTENING_MARKING, MARKING, TRACK
from wearline.storage.store import Store
from wearline.storage.workspace import Workspace
from wearline.studies.backtest import Backtest
from wearline.studies.backtest_scores import score_table

ROOT = Path(__file__).resolve().parents[1]
SEEDS = range(1000, 1020)
COVERAGE_SEEDS = range(2000, 2400)


def simulated_lines() -> None:
    settings = make_settings()
    for name, recipe in (("steady", MARKING), ("flattening", FLATTENING_MARKING)):
        lines = [simulate_line(recipe, seed=seed) for seed in SEEDS]
        histories = [
            rebuild(build_grid(str(seed), line.readings, settings), None, settings)
            for seed, line in zip(SEEDS, lines, strict=True)
        ]
        found = np.array([history.renewals.renewed[:, 1:] for history in histories])
        true = np.array([line.renewed[:, 1:] for line in lines])
        scores = 2 * (found & true).sum(axis=(1, 2)) / (found.sum(axis=(1, 2)) + true.sum(axis=(1, 2)))
        print(f"\n{len(lines)} simulated lines, {name} wear")
        print(f"F1 of renewals: mean {scores.mean():.3f}, lowest line {scores.min():.3f}")
        show(replayed(histories, settings))


def minnesota(folder: Path) -> None:
    settings = load_settings(ROOT / "examples" / "minnesota", {"backtest.campaigns": 7})
    with tempfile.TemporaryDirectory() as scratch:
        workspace = Workspace(scratch)
        workspace.create()
        take_in(workspace, settings, sorted(folder.glob("*.csv")), SuiteRunner())
        lines = Store(workspace).readings().groupby("line")
    sums = replayed(
        [rebuild(build_grid(line, rows, settings), None, settings) for line, rows in lines], settings
    )
    days = sorted(set(sums["campaign"]))
    for count in (5, 3, 4, 7):
        print(f"\nMinnesota, last {count} campaigns")
        table = sums[sums["campaign"] >= days[-count]]
        show(table if count == 5 else table[table["method"].isin(["wearline", "papers"])])
    yearly = (
        sums[sums["method"] == "wearline"]
        .groupby("campaign")[["predicted_failures", "observed_failures"]]
        .sum()
    )
    print(
        "\nBy campaign:",
        *(f"{day.year} {ratio:.2f};" for day, ratio in (yearly.iloc[:, 0] / yearly.iloc[:, 1]).items()),
    )


def replayed(histories: list[History], settings: Settings) -> pd.DataFrame:
    return pd.DataFrame(
        [row for history in histories for row in Backtest(settings, True).scores(history, None)]
    )


def show(sums: pd.DataFrame) -> None:
    table = score_table(sums)
    totals = table[table[["line", "campaign", "risk_band"]].isna().all(axis=1)].set_index("method")
    totals["brier_over_papers"] = totals["brier"] / totals.loc["papers", "brier"]
    print(
        totals[["points", "predicted_over_observed", "brier_over_papers", "level_mae"]].round(3).to_string()
    )


def wear_intervals() -> Iterator[tuple[str, str, bool]]:
    """One kind of wear and known renewals, so that every parameter has a true value."""
    for name, recipe, asset in (
        ("flattening paint", FLATTENING_MARKING, "marking"),
        ("track", TRACK, "track"),
    ):
        recipe = replace(recipe, kinds=recipe.kinds[:1], shares=(1,), floor=1e-6)
        settings, truth = make_settings({"asset": asset, "zones": {"count": 1}}), recipe.kinds[0].models[0]
        true = vars(truth.process) | {"speed": truth.process.mean_rate, "age_power": truth.age_power}
        for seed in COVERAGE_SEEDS:
            line = simulate_line(recipe, seed=seed, missing=0)
            history = rebuild(build_grid(name, line.readings, settings), None, settings)
            renewed = line.renewed & (np.arange(10) > 0)
            laid = np.where(np.cumsum(renewed, axis=1) > 0, history.grid.times - line.age, np.nan)
            history = replace(history, renewals=replace(history.renewals, renewed=renewed, laid=laid))
            fitted = fit_line_wear(history, settings, None).fits(0)[0].parameters()
            for parameter, value in true.items():
                if value != 1:
                    yield name, parameter, fitted[parameter][1] <= value <= fitted[parameter][2]


def main() -> None:
    simulated_lines()
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT.parent / "shared" / "data" / "pavement-mndot"
    if folder.is_dir():
        minnesota(folder)
    else:
        print(f"\nMinnesota is skipped: {folder} is absent.")
    covered = pd.DataFrame(wear_intervals(), columns=["line", "parameter", "covered"])
    print(f"\nCoverage of the wear model's 95% intervals, {len(COVERAGE_SEEDS)} simulated lines each")
    print(covered.groupby(["line", "parameter"])["covered"].mean().round(3).to_string())


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
