"""Reading a line's forecast back from a run's tables, which hold all of it."""

from collections import defaultdict
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wearline.arrays import Floats
from wearline.dates import to_months
from wearline.models.degradation.gamma import GammaProcess
from wearline.models.degradation.states import States
from wearline.models.degradation.wear import WearModel, ZoneWear
from wearline.planning.forecast import LineForecast
from wearline.tables.plan import POINTS, SEASONS, WEAR

# The columns of the points table that hold a field of `States` as it is.
STATE_COLUMNS = {"level_error": "error", "level_age_months": "age"} | {
    name: name
    for name in ("limit", "stale", "pace", "pace_error", "odds_factor", "added_risk", "life_factor")
}
POINT_COLUMNS = ["line", "position_m", "zone", "indicator", "failed", "level", "level_date", *STATE_COLUMNS]


def read_forecasts(run: Path, lines: Collection[str] | None = None) -> dict[str, LineForecast]:
    """Each line's forecast, from the points, wear and seasons tables of a published run or a draft."""
    seasons, wear = dict(iter(SEASONS.read(run, lines=lines).groupby("line"))), defaultdict(list)
    for row in WEAR.read(run, lines=lines).to_dict("records"):
        wear[row["line"]].append(row)
    points = POINTS.read(run, lines=lines, columns=POINT_COLUMNS)
    return {line: _from_tables(rows, wear[line], seasons.get(line)) for line, rows in points.groupby("line")}


def _from_tables(
    points: pd.DataFrame, wear: list[dict[Any, Any]], seasons: pd.DataFrame | None
) -> LineForecast:
    """One line's forecast. The rows of `points` come by position, then in the order of the indicators.

    A run of an earlier release lacks the newer columns, whose defaults then hold.
    """
    names = points["indicator"].unique().tolist()
    table = {name: points[name].to_numpy().reshape(-1, len(names)).T for name in points}
    models: dict[str, dict[str, WearModel]] = {}
    correlation, interval = 0.0, np.nan
    for row in wear:
        _, zone, indicator = (row.pop(key) for key in ("line", "zone", "indicator"))
        correlation, interval = np.nan_to_num(row.pop("correlation")), row.pop("interval_months")
        process = GammaProcess(row.pop("shape_rate"), row.pop("scale"))
        given = {name: value for name, value in row.items() if pd.notna(value)}
        models.setdefault(zone, {})[indicator] = WearModel(process=process, **given)
    scales = next(iter(models.values()), {})
    states = []
    for name, model in scales.items():
        own = {column: values[names.index(name)] for column, values in table.items()}
        known, days = pd.factorize(own["level_date"], use_na_sentinel=False)
        fields = {
            field: own[column] for column, field in STATE_COLUMNS.items() if pd.notna(own[column]).any()
        }
        time = to_months(pd.to_datetime(days).to_numpy())[known]
        swing = _swing(seasons, name, own["position_m"])
        states.append(States(model.wear(own["level"]), time=time, swing=swing, **fields))
    return LineForecast(
        positions=table["position_m"][0],
        zones=table["zone"][0].astype(str),
        failed=table["failed"].astype(bool).any(axis=0),
        indicators=tuple(scales),
        wear={zone: ZoneWear(tuple(both.values()), float(correlation)) for zone, both in models.items()},
        states=tuple(states),
        interval=interval,
    )


def _swing(seasons: pd.DataFrame | None, indicator: str, positions: Floats) -> Floats | None:
    if seasons is None or (rows := seasons[seasons["indicator"] == indicator]).empty:
        return None
    swing = np.zeros((len(positions), 12))
    swing[np.searchsorted(positions, rows["position_m"]), rows["month"] - 1] = np.log(rows["factor"])
    return swing
