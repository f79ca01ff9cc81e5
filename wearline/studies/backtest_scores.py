"""The backtest table, from each line's sums, and the warning when the forecast is off."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from wearline.messages import Message, Notice, in_columns
from wearline.models.shocks import Misses, sensitivity

KEYS = ["line", "indicator", "method", "campaign", "risk_band"]
MEANS = ["brier", "level_bias", "level_mae", "level_rmse"]
SUMS = ["points", "predicted_failures", "observed_failures", *MEANS]
# What each kind of row is broken down by, besides indicator and method.
BREAKDOWNS: tuple[list[str], ...] = (
    [],
    ["risk_band"],
    ["campaign"],
    ["line"],
    ["line", "risk_band"],
    ["line", "campaign"],
)
OURS = "wearline"
# The forecast is called off when it misses by more than this ratio, which would move dates, and shocks would
# do as much in fewer than this share of runs.
FAIR_RATIO, FALSE_ALARMS = 1.35, 0.05


def score_table(sums: pd.DataFrame) -> pd.DataFrame:
    """Rows of the backtest table: totals first, then by line."""
    if sums.empty:
        return sums
    # A method that forecasts no level has no error of level, which is not an error of 0.
    parts = [
        sums.groupby(["indicator", "method", *keys])[SUMS].sum(min_count=1).reset_index()
        for keys in BREAKDOWNS
    ]
    table = pd.concat([part.astype(dict.fromkeys(set(part) - set(SUMS), object)) for part in parts])
    table[MEANS] = table[MEANS].div(table["points"], axis=0)
    table["level_rmse"] **= 0.5
    seen = table["observed_failures"].where(table["observed_failures"] > 0)
    table["predicted_over_observed"] = table["predicted_failures"] / seen
    for column, text in in_columns("note", Message("backtest_no_ratio")).items():
        table[column] = np.where(seen.isna(), np.array(text, dtype=object), np.array(None))
    return table.sort_values(KEYS, na_position="first", ignore_index=True)


def misses_of(table: pd.DataFrame) -> Misses:
    """The chosen forecast's error in each campaign of each line, from one indicator's rows of the table."""
    if table.empty:
        return Misses(np.zeros(0), np.zeros(0), np.zeros(0, dtype=int))
    ours = table[(table["method"] == OURS) & table["line"].notna()]
    bands, rows = ours.dropna(subset="risk_band"), ours.dropna(subset="campaign")
    # A line's bands of risk say how much a shock, and chance, move each failure that it expects.
    slope, variance = sensitivity(
        bands["points"].to_numpy(float), bands["predicted_failures"].to_numpy(float)
    )
    by_line = (
        bands.assign(slope=slope, variance=variance)
        .groupby("line")[["slope", "variance", "predicted_failures"]]
        .sum()
    )
    per_failure = by_line.loc[rows["line"]].to_numpy(float).T
    predicted, observed = rows[["predicted_failures", "observed_failures"]].to_numpy(float).T
    slope, variance = per_failure[:2] / np.maximum(per_failure[2], 1e-9) * predicted
    return Misses.of(
        observed - predicted, slope, variance, pd.to_datetime(rows["campaign"]).dt.year.to_numpy()
    )


def is_off(table: pd.DataFrame) -> bool:
    """Whether one indicator's failures were further from their forecast than winters and shifts explain."""
    low, high = sorted(_total(table))
    return bool(high > FAIR_RATIO * low and misses_of(table).p_value() < FALSE_ALARMS)


def _total(table: pd.DataFrame) -> tuple[float, float]:
    rows = table[(table["method"] == OURS) & table[["line", "campaign", "risk_band"]].isna().all(axis=1)]
    return rows["predicted_failures"].sum(), rows["observed_failures"].sum()


def forecast_notices(table: pd.DataFrame, lines: int) -> Iterator[Notice]:
    """Warn of lines that could not be backtested, and, once for the network, of a forecast that is off."""
    if unchecked := lines - (table["line"].nunique() if len(table) else 0):
        yield Notice.of(Message("forecast_unchecked", count=unchecked, lines=lines))
    for indicator, rows in table.groupby("indicator") if len(table) else ():
        if is_off(rows):
            predicted, observed = _total(rows)
            code = "forecast_off.high" if predicted > observed else "forecast_off.low"
            yield Notice.of(Message(code, indicator=indicator, predicted=predicted, observed=observed))
