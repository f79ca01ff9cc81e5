"""Workspaces of simulated lines, and comparing the runs made from them."""

from dataclasses import replace

import pandas as pd
import pyarrow.parquet as pq

from wearline.simulation.lines import simulate_line
from wearline.simulation.recipes import FLATTENING_MARKING


def network(lines=2, points=120, campaigns=6, recipe=FLATTENING_MARKING):
    return pd.concat(
        simulate_line(
            replace(recipe, name=f"N{seed}", points=points), seed=seed, campaigns=campaigns
        ).readings
        for seed in range(lines)
    )


def make_workspace(folder, readings, settings=""):
    """One file a campaign in the inbox."""
    (folder / "inbox").mkdir(parents=True)
    (folder / "wearline.toml").write_text(settings)
    for day, rows in readings.groupby("date"):
        rows.to_csv(folder / "inbox" / f"{day:%Y-%m-%d}.csv", index=False)
    return folder


def table(run, name):
    return pd.read_parquet(run / f"{name}.parquet")


def assert_same_tables(first, second):
    names = sorted(path.name for path in first.glob("*.parquet"))
    assert "zones.parquet" in names
    for name in set(names) - {"changes.parquet"}:
        assert pq.read_table(first / name).equals(pq.read_table(second / name)), name
