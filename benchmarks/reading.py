"""How the reader fares on random layouts, and how long a file of a million rows takes.

python -m benchmarks.reading
"""

import time
from collections import Counter

import numpy as np
import pandas as pd

from tests.support.inputs import verdict_on
from wearline.errors import InputError

SEEDS = range(1000, 2000)
ROWS = 1_000_000


def layouts() -> None:
    from tests.support.layouts import as_read, written

    fates = Counter(exact=0, refused=0, misread=0)
    for seed in SEEDS:
        name, data, _, truth = written(seed)
        try:
            verdict = verdict_on(data, name)
            fates["refused" if verdict.refusal else "exact" if as_read(verdict) == truth else "misread"] += 1
        except InputError:
            fates["refused"] += 1
    print(f"{len(SEEDS):,} random layouts: {dict(fates)}")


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
    speed()
