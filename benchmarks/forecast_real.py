"""The forecast against the reference learner, on real pavement.

python -m benchmarks.forecast_real [SET ...]

Files go through Wearline's own intake, and the forecasts are those of its own backtest. The reference learner
and the choice of points are written out here, and owe nothing to the code under test: a point is scored if it
was within the limit, and its next reading did not gain more than a fixed amount.
"""

import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingClassifier
from threadpoolctl import threadpool_limits

from wearline.history.grid import Grid, build_grid
from wearline.history.line import rebuild
from wearline.ingest.intake import take_in
from wearline.planning.network_fit import fit_network
from wearline.settings import Settings, load_settings
from wearline.storage.store import Store
from wearline.storage.workspace import Workspace
from wearline.studies.backtest import Backtest
from wearline.validation.rules import check_directly

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"
INPUTS = ["last", "previous", "mean", "worst", "nearest"]
# Texas was split by highway, both roadbeds together, before any score was seen: every other one in the order
# of their names. These were kept for the final check.
TEXAS_CHECK = ("IH0020", "IH0035 ", "IH0820", "SL0375", "US0287")


@dataclass(frozen=True)
class RealSet:
    """`gain` is the most that a scored point may improve. Each line's last `campaigns` are scored."""

    example: str
    folder: str
    gain: float
    campaigns: int
    lines: Callable[[str], bool] = lambda line: True
    changes: dict[str, Any] = field(default_factory=dict)


def _instead(column: str, limit: float, worsens: str) -> dict[str, Any]:
    return {"indicators": [{"name": "other", "column": column, "limit": limit, "worsens": worsens}]}


SETS = {
    "texas-development": RealSet(
        "texas", "pavement-texas", 10, 10, lambda line: not line.startswith(TEXAS_CHECK)
    ),
    "texas-check": RealSet("texas", "pavement-texas", 10, 10, lambda line: line.startswith(TEXAS_CHECK)),
    "texas": RealSet("texas", "pavement-texas", 10, 10),
    "minnesota": RealSet("minnesota", "pavement-mndot", 15, 7),
    "minnesota-rqi": RealSet("minnesota", "pavement-mndot", 0.35, 7, changes=_instead("RQI", 2.95, "down")),
    # These two played no part in development.
    "minnesota-sr": RealSet("minnesota", "pavement-mndot", 0.35, 7, changes=_instead("SR", 3.05, "down")),
    "minnesota-pqi": RealSet("minnesota", "pavement-mndot", 0.35, 7, changes=_instead("PQI", 3.05, "down")),
    "ltpp": RealSet("ltpp", "pavement-ltpp", 0.25, 5),
    "ltpp-rut": RealSet(
        "ltpp", "pavement-ltpp", 2.5, 5, changes=_instead("MAX_MEAN_DEPTH_WIRE_REF", 10, "up")
    ),
}


def read(real: RealSet) -> tuple[list[Grid], Settings]:
    settings = load_settings(
        ROOT / "examples" / real.example, {"backtest.campaigns": real.campaigns} | real.changes
    )
    with tempfile.TemporaryDirectory() as scratch:
        workspace = Workspace(scratch)
        workspace.create()
        take_in(workspace, settings, sorted((DATA / real.folder).glob("*.csv")), check_directly)
        lines = Store(workspace).readings().groupby("line")
    return [build_grid(line, rows, settings) for line, rows in lines if real.lines(line)], settings


def pairs(grid: Grid, indicator: int) -> pd.DataFrame:
    """Each reading that has a next one, with the reference learner's inputs, signed to rise with wear."""
    values = pd.DataFrame(grid.indicators[indicator].sign * grid.values[indicator])
    nearest = values.set_axis(grid.steps).reindex(range(grid.steps[0], grid.steps[-1] + 1))
    nearest = nearest.rolling(5, center=True, min_periods=1).mean().loc[grid.steps].to_numpy()
    rows = values.stack().dropna().rename("last").rename_axis(["point", "read"]).reset_index()
    by_point = rows.groupby("point")
    before = pd.concat([by_point["last"].shift(back) for back in range(1, 5)], axis=1)
    rows = rows.assign(previous=before.iloc[:, 0], mean=before.mean(axis=1), worst=before.max(axis=1))
    rows = rows.assign(nearest=nearest[rows["point"], rows["read"]], next=by_point["last"].shift(-1))
    rows = rows.assign(campaign=by_point["read"].shift(-1)).dropna(subset="next").astype({"campaign": int})
    return rows.assign(
        line=grid.line, indicator=indicator, year=pd.to_datetime(grid.campaigns).year[rows["campaign"]]
    )


def predictions(grids: list[Grid], settings: Settings) -> Iterator[pd.DataFrame]:
    histories = [rebuild(grid, None, settings) for grid in grids]
    backtest = Backtest.of(fit_network(histories, settings, thorough=True), settings, thorough=True)
    backtest = replace(backtest, every_method=False)
    for history in histories:
        for campaign, known, methods in backtest.predictions(history):
            for i in range(len(settings.indicators) if methods else 0):
                keys = {
                    "line": history.grid.line,
                    "indicator": i,
                    "campaign": campaign,
                    "point": np.flatnonzero(known),
                }
                yield pd.DataFrame(
                    keys
                    | {
                        name: methods[name][0][i]
                        for name in ("wearline", "wear_model", "learner", "papers")
                        if name in methods
                    }
                )


def score(real: RealSet) -> pd.DataFrame:
    grids, settings = read(real)
    rows = pd.concat(
        [pairs(grid, i) for grid in grids for i in range(len(settings.indicators))], ignore_index=True
    )
    limit = np.array([one.sign * one.limit for one in settings.indicators])[rows["indicator"]] - 1e-9
    rows = rows.assign(failed=rows["next"] >= limit)[
        (rows["last"] < limit) & (rows["last"] - rows["next"] <= real.gain)
    ]
    scored = rows.merge(pd.concat(predictions(grids, settings))).assign(reference=np.nan)
    for (indicator, year), now in scored.groupby(["indicator", "year"]):
        past = rows[(rows["indicator"] == indicator) & (rows["year"] < year)]
        if past["failed"].nunique() == 2:
            inputs = past[INPUTS].dropna(axis=1, how="all")
            trees = HistGradientBoostingClassifier(
                max_depth=3, learning_rate=0.05, min_samples_leaf=50, early_stopping=False
            )
            scored.loc[now.index, "reference"] = trees.fit(inputs, past["failed"]).predict_proba(
                now[inputs.columns]
            )[:, 1]
    scored, table = scored.dropna(subset=["reference", "wearline"]), {}
    for method in scored.columns.intersection(["wearline", "reference", "wear_model", "learner", "papers"]):
        own = scored.dropna(subset=method)
        brier = [((own[name] - own["failed"]) ** 2).sum() for name in (method, "reference")]
        table[method] = (
            len(own),
            own["failed"].sum(),
            brier[0] / brier[1],
            own[method].sum() / own["failed"].sum(),
        )
    return pd.DataFrame(table, index=["points", "failures", "Brier / reference's", "forecast / seen"]).T


def main(names: list[str]) -> None:
    for name in names:
        if (DATA / SETS[name].folder).is_dir():
            print(f"\n{name}\n{score(SETS[name]).round(3).to_string()}", flush=True)
        else:
            print(f"\n{name} is skipped: {DATA / SETS[name].folder} is absent.")


if __name__ == "__main__":
    with threadpool_limits(1):
        main(sys.argv[1:] or list(SETS))
