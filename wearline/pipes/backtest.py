"""The backtest: forecast from an earlier date, and compare with the failures that then came."""

import math
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from wearline.arrays import Floats
from wearline.messages import Message, Notice, in_columns
from wearline.pipes.forecast import PipeForecast, forecast_network
from wearline.pipes.gaps import years
from wearline.settings.pipes import Pipes

Row = dict[str, Any]

LENGTH_SHARES = (0.01, 0.05, 0.1, 0.2, 0.5, 1.0)
JUDGED_SHARE = 0.1  # About what a utility renews in ten years, and long enough to hold many failures.
TOLERANCE = 0.25  # A judgement: weather alone can move a few years' count by nearly this much.


def backtest_network(
    pipes: pd.DataFrame, failures: pd.DataFrame, settings: Pipes, today: PipeForecast, periods: int
) -> list[Row]:
    """Rows of the backtest table for up to `periods` periods, end to end, the latest first.

    A period is as long as the horizon, or half the records if that is less. `today` is the forecast from
    all the records, and gives the failures that were then observed.
    """
    end, dates = today.records.as_of, today.records.failures["date"]
    start = today.records_from or (dates.min().date() if len(dates) else end)
    days = min(round(365.25 * settings.horizon_years), (end - start).days // 2)
    rows: list[Row] = []
    for _ in range(periods):
        cut = end - timedelta(days=days)
        if (
            days < 1
            or (cut - start).days < days
            or not (today.records.pipes["laid"] <= pd.Timestamp(cut)).any()
        ):
            break
        then = forecast_network(
            pipes, failures, settings.model_copy(update={"horizon_years": days / 365.25}), cut
        )
        if then.model is None:
            break
        rows += [{"fitted_to": cut, "forecast_to": end} | row for row in _scores(_outcomes(then, today, end))]
        end = cut
    return rows or [{"method": "wearline"} | in_columns("note", Message("pipe_note.no_backtest"))]


def _outcomes(then: PipeForecast, today: PipeForecast, end: date) -> pd.DataFrame:
    """The pipes that had a forecast and were followed to `end`, with their failures in `observed`."""
    log, ids = today.records.failures, today.records.pipes["id"]
    came = log["date"].between(pd.Timestamp(then.records.as_of), pd.Timestamp(end), inclusive="right")
    counts = pd.Series(np.bincount(log["pipe"][came], minlength=len(ids)), index=ids)
    table = then.table.assign(observed=counts[then.table["id"]].to_numpy())
    partly = (then.records.dates("observed_until") < pd.Timestamp(end)) | (
        then.records.dates("observed_from") > pd.Timestamp(then.records.as_of)
    )
    return table[table["expected_failures"].notna() & ~partly]


def _scores(table: pd.DataFrame) -> list[Row]:
    ranked = table[table["rank"].notna()]
    length = ranked["length_m"].to_numpy()
    rankings = {
        "wearline": ranked["expected_per_km_year"].to_numpy(),
        "oldest_first": np.nan_to_num(-years(ranked["laid"]), nan=-np.inf),
        "past_failures": ranked["past_failures"].to_numpy() / length,
    }
    observed = {
        name: _on_top(keys, length, ranked["observed"], table["observed"].sum())
        for name, keys in rankings.items()
    }
    predicted = _on_top(
        rankings["wearline"], length, ranked["expected_failures"], table["expected_failures"].sum()
    )
    total, no_ratio = observed["wearline"][-1], Message("pipe_note.no_ratio")
    return [
        {
            "method": name,
            "length_share": share,
            "predicted_failures": predicted[i] if name == "wearline" else None,
            "observed_failures": seen[i],
            "predicted_over_observed": _ratio(predicted[i], seen[i]) if name == "wearline" else None,
            "failure_share": _ratio(seen[i], total),
            "times_oldest_first": _ratio(seen[i], observed["oldest_first"][i]),
            **in_columns("note", None if min(seen[i], observed["oldest_first"][i]) else no_ratio),
        }
        for name, seen in observed.items()
        for i, share in enumerate(LENGTH_SHARES)
        if len(ranked) or share == 1
    ]


def _on_top(keys: Floats, length: Floats, failures: pd.Series, total: float) -> list[float]:
    """The failures on each of `LENGTH_SHARES`, taking pipes by falling `keys`, and tied ones pro rata.

    The last share is the whole network, whose `total` includes the pipes without a rank.
    """
    ties = np.unique(-keys, return_inverse=True)[1]
    lengths, counts = (np.append(0, np.cumsum(np.bincount(ties, values))) for values in (length, failures))
    return [*np.interp(np.multiply(LENGTH_SHARES[:-1], lengths[-1]), lengths, counts).tolist(), float(total)]


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def backtest_notices(rows: list[Row]) -> list[Notice]:
    """Warnings where the latest period's total, or its ranking, is off by more than chance explains.

    Chance is 2.5 Poisson standard deviations for the total, and 2 for the gap between two rankings.
    """
    latest = {
        (row["method"], row["length_share"]): row
        for row in rows
        if "fitted_to" in row and row["fitted_to"] == rows[0]["fitted_to"]
    }
    if not latest:
        return [Notice.of(Message("forecast_unchecked.pipes"))]
    whole, notices = latest["wearline", 1.0], []
    predicted, observed, cut = whole["predicted_failures"], whole["observed_failures"], whole["fitted_to"]
    if abs(predicted - observed) > max(TOLERANCE * observed, 2.5 * math.sqrt(predicted)):
        notices.append(
            Notice.of(Message("forecast_off.pipes", day=cut, predicted=predicted, observed=observed))
        )
    if ("wearline", JUDGED_SHARE) in latest:
        ours, oldest = (
            latest[name, JUDGED_SHARE]["observed_failures"] for name in ("wearline", "oldest_first")
        )
        if oldest - ours > 2 * math.sqrt(ours + oldest):
            notices.append(Notice.of(Message("ranking_off.pipes", day=cut)))
    return notices
