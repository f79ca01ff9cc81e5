"""The backtest table, from the replays' sums, and the warning when the forecast is off."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from wearline.messages import Notice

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
    table["note"] = np.where(seen.isna(), "No failure was observed, so there is no ratio.", np.array(None))
    return table.sort_values(KEYS, na_position="first", ignore_index=True)


def forecast_notices(table: pd.DataFrame, lines: int) -> Iterator[Notice]:
    """Warn where replayed failures are far from the forecast, beyond chance, and of lines not replayed."""
    if unchecked := lines - (table["line"].nunique() if len(table) else 0):
        yield Notice(
            "forecast_unchecked",
            f"On {unchecked} line(s) out of {lines}, the forecast could not be checked against the past. "
            "That takes a wear model before one of the last campaigns, so four campaigns at least.",
            f"Sur {unchecked} ligne(s) sur {lines}, la prévision n'a pas pu être vérifiée sur le passé. "
            "Il faut un modèle d'usure avant l'une des dernières campagnes, donc au moins quatre campagnes.",
        )
    if table.empty:
        return
    totals = table[(table["method"] == "wearline") & table["campaign"].isna() & table["risk_band"].isna()]
    totals = totals if totals["line"].nunique() > 1 else totals.dropna(subset="line")
    for row in totals.to_dict("records"):
        predicted, observed = row["predicted_failures"], row["observed_failures"]
        low, high = sorted((predicted, observed))
        if high > FAIR_RATIO * low and high - low > 3 * np.sqrt(max(high, 4)):
            early = predicted > observed
            yield Notice(
                "forecast_off",
                f"The forecast of {row['indicator']} is off: replayed on past campaigns, it expected "
                f"{predicted:.0f} failures and there were {observed:.0f}. "
                f"Dates may be too {'early' if early else 'late'}.",
                f"La prévision de {row['indicator']} s'écarte des faits : rejouée sur le passé, "
                f"elle annonçait {predicted:.0f} points hors limite, et il y en a eu {observed:.0f}. "
                f"Les dates sont peut-être trop {'précoces' if early else 'tardives'}.",
                None if pd.isna(row["line"]) else row["line"],
            )
