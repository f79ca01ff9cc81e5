"""Water mains: the forecast and the plan on simulated towns, and their cost on a million pipes.

It exits with status 1 if a target is missed.

    python -m benchmarks.pipe_study [towns] [scale] [--seeds 20]
"""

import argparse
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.living_mains import AS_OF, YEARS_AHEAD, Town, live
from wearline.pipes.backtest import backtest_network
from wearline.pipes.forecast import forecast_network
from wearline.pipes.trials import Trials
from wearline.programme.pipe_projects import plan_renewals
from wearline.settings import make_settings
from wearline.simulation.pipes import RECORDS_FROM, RECORDS_TO, simulate_network

COVARIATES = ["log(length_m)", "log(diameter_mm)", "material"]
USUAL = Town("Usual town")
TOWNS = (
    USUAL,
    replace(USUAL, name="6 years of records", record_years=6),
    replace(USUAL, name="A quarter the size", streets=375),
    replace(USUAL, name="Fast ageing, 30 years", age_power=2.5, record_years=30, replaced_after=99),
    replace(USUAL, name="Failures do lasting harm", soil=0.3, damage=0.7, replaced_after=15),
    replace(USUAL, name="Very uneven winters", winters=0.6),
)
# The total's interval must hold the truth this often over all towns: 95%, less the noise of a short study.
LEAST_COVERAGE = 0.88
FIRST_SEED = 100  # Lower seeds were used while the interval of the total was designed.
MOST_GROWTH = 1.3  # Of time and memory a pipe, from a quarter of a million pipes to a million.


def on_first(length: np.ndarray, keys: np.ndarray, later: np.ndarray, metres: float) -> float:
    """The share of the later failures on the first `metres` of the pipes, taken by falling `keys`."""
    order = np.lexsort([np.random.default_rng(0).random(len(keys)), -keys])
    return np.interp(metres, np.cumsum(length[order]), np.cumsum(later[order])) / later.sum()


def score_town(town: Town, seed: int) -> dict[str, float]:
    lived, scores = live(town, seed), {}
    length, later = lived.pipes["length_m"].to_numpy(), lived.later
    given = {
        "records_from": AS_OF.year + 1 - town.record_years,
        "horizon_years": YEARS_AHEAD,
        "covariates": COVARIATES,
    }
    # A budget for a hundredth of the length each year.
    money = {"replacement": {"cost_per_m": 500}, "budget": {"per_year": 5 * length.sum()}}
    for model in ("poisson_gamma", "weibull", "auto"):
        settings = make_settings({"asset": "pipe", "pipes": given | {"model": model}} | money)
        forecast = forecast_network(lived.pipes, lived.failures, settings.pipes, AS_OF)
        table = forecast.table
        scores[f"tenth: {model}"] = on_first(length, -table["rank"].to_numpy(), later, length.sum() / 10)
        scores[f"forecast/seen: {model}"] = table["expected_failures"].sum() / later.sum()
    age = -lived.pipes["laid"].to_numpy().astype(float)
    rivals = {
        "past failures": table["past_failures"].to_numpy() / length,
        "oldest": age,
        "true rates": lived.rates / length,
    }
    scores |= {
        f"tenth: {name}": on_first(length, keys, later, length.sum() / 10) for name, keys in rivals.items()
    }
    likely = table["expected_failures"] >= 0.5
    planned = plan_renewals(forecast, settings).pipes["planned"].notna().to_numpy()
    return scores | {
        "Weibull chosen": forecast.chosen == "weibull",
        "total in its interval": forecast.total[1] <= later.sum() <= forecast.total[2],
        "likely pipes in theirs": pd.Series(later)
        .between(table["failures_low"], table["failures_high"])[likely]
        .mean(),
        "avoided: projects": later[planned].sum() / later.sum(),
        "avoided: as much oldest": on_first(length, age, later, length[planned].sum()),
    }


def towns(seeds: int) -> bool:
    means = {}
    for number, town in enumerate(TOWNS):
        scores = pd.DataFrame([score_town(town, 1000 * number + FIRST_SEED + seed) for seed in range(seeds)])
        means[town.name] = scores.astype(float).mean()
    table = pd.DataFrame(means).T
    print(table.T.round(2).to_string())
    return bool(
        (table["tenth: auto"] > table["tenth: past failures"]).all()
        and (table["avoided: projects"] > table["avoided: as much oldest"]).all()
        and table["total in its interval"].mean() >= LEAST_COVERAGE
    )


def cost_of(count: int) -> tuple[float, float]:
    """CPU seconds and peak GB to choose a model, forecast, backtest and plan. It needs a fresh process."""
    network = simulate_network(count)
    given = {"records_from": RECORDS_FROM, "covariates": COVARIATES, "line": "district"}
    settings = make_settings({"asset": "pipe", "pipes": given, "budget": {"per_year": 700 * count}})
    inputs, start = (network.pipes, network.failures, settings.pipes), time.process_time()
    trials = Trials(*inputs)
    forecast = forecast_network(*inputs, RECORDS_TO, trials)
    backtest_network(*inputs, forecast, 1, trials)
    plan_renewals(forecast, settings)
    return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def scale() -> bool:
    per_pipe = []
    for count in (250_000, 1_000_000):
        with ProcessPoolExecutor(1) as pool:
            seconds, gigabytes = pool.submit(cost_of, count).result()
        print(f"{count:>9,} pipes: {seconds:.0f} s of CPU, {gigabytes:.2f} GB")
        per_pipe.append(np.array([seconds, gigabytes]) / count)
    return bool((per_pipe[1] <= MOST_GROWTH * per_pipe[0]).all())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["towns", "scale"])
    parser.add_argument("--seeds", type=int, default=20)
    given = parser.parse_args()
    studies = {"towns": lambda: towns(given.seeds), "scale": scale}
    met = [studies[part]() for part in given.parts]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
