"""How well renewals are found and failures are forecast, on simulated lines of the fitted model's family.

python -m benchmarks.forecast_study [lines] [coverage]
"""

import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from wearline.history.grid import build_grid
from wearline.history.line import History, rebuild
from wearline.planning.fits import fit_line_wear
from wearline.planning.network_fit import fit_network
from wearline.settings import Settings, make_settings
from wearline.simulation.lines import simulate_line
from wearline.simulation.recipes import FLATTENING_MARKING, MARKING, TRACK
from wearline.studies.backtest import Backtest
from wearline.studies.backtest_scores import score_table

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
        show(backtested(histories, settings))


def backtested(histories: list[History], settings: Settings) -> pd.DataFrame:
    backtest = Backtest.of(fit_network(histories, settings, thorough=True), settings, thorough=True)
    return pd.DataFrame([row for history in histories for row in backtest.scores(history, None)])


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


def coverage() -> None:
    covered = pd.DataFrame(wear_intervals(), columns=["line", "parameter", "covered"])
    print(f"\nCoverage of the wear model's 95% intervals, {len(COVERAGE_SEEDS)} simulated lines each")
    print(covered.groupby(["line", "parameter"])["covered"].mean().round(3).to_string())


if __name__ == "__main__":
    with threadpool_limits(1):
        for part in sys.argv[1:] or ["lines", "coverage"]:
            {"lines": simulated_lines, "coverage": coverage}[part]()
