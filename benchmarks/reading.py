"""The reader on random layouts and on a million rows, and the check of logged works against readings.

python -m benchmarks.reading
"""

import time
from collections import Counter

import numpy as np
import pandas as pd

from tests.support.inputs import verdict_on
from tests.support.layouts import as_read, written
from wearline.errors import InputError
from wearline.history.grid import build_grid
from wearline.history.line import rebuild
from wearline.settings import make_settings
from wearline.simulation.lines import simulate_line
from wearline.simulation.living import LivingLine, live
from wearline.simulation.recipes import RECIPES

SEEDS = range(2000, 2500)
ROWS = 1_000_000


def layouts() -> None:
    fates = Counter(exact=0, refused=0, misread=0)
    for seed in SEEDS:
        name, data, _, truth = written(seed)
        try:
            verdict = verdict_on(data, name)
            fates["refused" if verdict.refusal else "exact" if as_read(verdict) == truth else "misread"] += 1
        except InputError:
            fates["refused"] += 1
    print(f"{len(SEEDS):,} random layouts: {dict(fates)}")


def simulated(kind: str, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A line's readings and its true works log."""
    if kind == "living":
        living = live(LivingLine(seed=seed), 8)
        return living.readings, living.works
    line, works = simulate_line(RECIPES[kind], seed=seed), []
    step = np.diff(np.unique(line.readings["position_m"])).min()
    start = line.readings["position_m"].min() // step * step
    for day, renewed, age in list(zip(line.dates, line.renewed.T, line.age.T, strict=True))[1:]:
        for first, past in np.flatnonzero(np.diff(np.pad(renewed, 1))).reshape(-1, 2):
            when = pd.Timestamp(day) - pd.Timedelta(days=max(round(30.4 * age[first]), 1))
            works.append((start + step * first, start + step * past, when))
    return line.readings, pd.DataFrame(works, columns=["from_m", "to_m", "date"])


def works_check(seeds: range = range(100, 120)) -> None:
    """Each true log beside a false one, of twelve random tenths of the line on random days."""
    for kind in ("living", *RECIPES):
        settings, logged, unseen = (
            make_settings({"asset": kind.replace("living", "marking")}),
            Counter(),
            Counter(),
        )
        for seed in seeds:
            readings, works = simulated(kind, seed)
            first, last = readings["position_m"].min(), readings["position_m"].max()
            starts = first + (last - first) * np.random.default_rng(seed).uniform(0, 0.9, 12)
            days = pd.to_datetime(readings["date"].sample(12, random_state=seed)) + pd.Timedelta(days=3)
            false = pd.DataFrame({"from_m": starts, "to_m": starts + (last - first) / 10, "date": days})
            log = pd.concat([works.assign(file="true"), false.assign(file="false")])
            found = rebuild(build_grid("line", readings, settings), log, settings).unseen_works
            logged.update(log["file"])
            unseen.update([] if found is None else found["file"][~found["counted"]])
        print(kind, *(f"{unseen[one]} of {logged[one]} {one} works are not counted." for one in logged))


def large_files() -> dict[str, bytes]:
    rng, at = np.random.default_rng(0), np.arange(ROWS)
    lines, metres = pd.Series(at // 2000).map("RD{}".format), at % 2000 * 100
    clean = pd.DataFrame({"line": lines, "position_m": metres, "date": "2021-09-14"})
    clean["rl"] = rng.uniform(150, 450, ROWS).round(1)
    french = pd.DataFrame(
        {"Route": lines, "PR": metres // 1000, "Abscisse": metres % 1000, "Date": "14/09/2021"}
    )
    raw = clean.assign(line="RD1", position_m=(at * 0.4).round(1))
    files = {
        "clean": clean.to_csv(index=False),
        "French, by marker": french.assign(RL=clean["rl"], Vitesse=80).to_csv(
            index=False, sep=";", decimal=","
        ),
        "raw, every 40 cm": raw.to_csv(index=False),
        "clean, shuffled": clean.sample(frac=1, random_state=0).to_csv(index=False),
        "two runs": pd.concat([clean[: ROWS // 2].assign(run=run) for run in (1, 2)]).to_csv(index=False),
    }
    return {name: text.encode() for name, text in files.items()}


def speed() -> None:
    for name, data in large_files().items():
        seconds = []
        for _ in range(3):
            start = time.process_time()
            assert verdict_on(data).used == ROWS
            seconds.append(time.process_time() - start)
        print(f"{name}: read and validated in {min(seconds):.2f} s of CPU")


if __name__ == "__main__":
    layouts()
    works_check()
    speed()
