"""The backtest table, from each line's sums, and the warning when the forecast is off."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from wearline.messages import Message, Notice, in_columns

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
# Three campaigns' shifts alone move the ratio by a fifth, so a warning waits for more than that.
FAIR_RATIO = 1.35


def score_table(sums: pd.DataFrame) -> pd.DataFrame:
    """Rows of the backtest table: totals first, then by line."""
    if sums.empty:
        return sums
    parts = [sums.groupby(["indicator", "method", *keys])[SUMS].sum().reset_index() for keys in BREAKDOWNS]
    table = pd.concat([part.astype(dict.fromkeys(set(part) - set(SUMS), object)) for part in parts])
    table[MEANS] = table[MEANS].div(table["points"], axis=0)
    table["level_rmse"] **= 0.5
    seen = table["observed_failures"].where(table["observed_failures"] > 0)
    table["predicted_over_observed"] = table["predicted_failures"] / seen
    for column, text in in_columns("note", Message("backtest_no_ratio")).items():
        table[column] = np.where(seen.isna(), np.array(text, dtype=object), np.array(None))
    return table.sort_values(KEYS, na_position="first", ignore_index=True)


def forecast_notices(table: pd.DataFrame, lines: int) -> Iterator[Notice]:
    """Warn of lines that could not be backtested, and where failures were far from their forecast.

    Far means by more than `FAIR_RATIO`, and by more than three standard deviations of a Poisson count.
    """
    if unchecked := lines - (table["line"].nunique() if len(table) else 0):
        yield Notice.of(Message("forecast_unchecked", count=unchecked, lines=lines))
    if table.empty:
        return
    totals = table[(table["method"] == "wearline") & table["campaign"].isna() & table["risk_band"].isna()]
    totals = totals if totals["line"].nunique() > 1 else totals.dropna(subset="line")
    for row in totals.to_dict("records"):
        predicted, observed = row["predicted_failures"], row["observed_failures"]
        low, high = sorted((predicted, observed))
        if high > FAIR_RATIO * low and high - low > 3 * np.sqrt(max(high, 4)):
            code = "forecast_off.high" if predicted > observed else "forecast_off.low"
            message = Message(code, indicator=row["indicator"], predicted=predicted, observed=observed)
            yield Notice.of(message, None if pd.isna(row["line"]) else row["line"])
