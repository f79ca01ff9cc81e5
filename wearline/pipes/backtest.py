"""The backtest: forecast from an earlier date, and compare with the failures that then came."""

import math
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from wearline.arrays import Floats
from wearline.messages import Message, Notice, in_columns
from wearline.pipes.coverage import first_recorded
from wearline.pipes.forecast import PipeForecast
from wearline.pipes.gaps import years
from wearline.pipes.trials import PipeTrial, Trials
from wearline.settings.pipes import ModelName, Pipes

Row = dict[str, Any]

LENGTH_SHARES = (0.01, 0.05, 0.1, 0.2, 0.5, 1.0)
JUDGED_SHARE = 0.1  # About what a utility renews in ten years, and long enough to hold many failures.
TOLERANCE = 0.25  # A judgement: weather alone can move a few years' count by nearly this much.


def backtest_network(
    pipes: pd.DataFrame,
    failures: pd.DataFrame,
    settings: Pipes,
    today: PipeForecast,
    periods: int,
    trials: Trials | None = None,
) -> list[Row]:
    """Rows of the backtest table for up to `periods` periods before `today`, end to end, the latest first.

    The method `wearline` is the model that a run would then have chosen, by the periods before.
    """
    trials, records = trials or Trials(pipes, failures, settings), today.records
    start, rows = first_recorded(records, today.records_from), []
    for trial in islice(trials.before(records.as_of, start, settings.horizon_years), periods):
        horizon = (trial.end - trial.cut).days / 365.25
        chosen, _ = trials.choose(trial.totals, trial.cut, trial.records_from, horizon)
        rows += [{"fitted_to": trial.cut, "forecast_to": trial.end, **row} for row in _scores(trial, chosen)]
    return rows or [{"method": "wearline", **in_columns("note", Message("pipe_note.no_backtest"))}]


def _scores(trial: PipeTrial, chosen: ModelName) -> list[Row]:
    """A row for each method and share of the length. Where there was a choice, each model is a method."""
    table, ranked = trial.table, trial.table[trial.table["length_m"] > 0]
    length = ranked["length_m"].to_numpy()
    models = {"wearline": chosen} | {model: model for model in trial.totals if len(trial.totals) > 1}
    rankings = {method: ranked[model].to_numpy() / length for method, model in models.items()} | {
        "oldest_first": np.nan_to_num(-years(ranked["laid"]), nan=-np.inf),
        "past_failures": ranked["past_failures"].to_numpy() / length,
    }

    def on_top(method: str, column: str) -> list[float]:
        return _on_top(rankings[method], length, ranked[column], table[column].sum())

    oldest, rows = on_top("oldest_first", "observed"), []
    for method in rankings:
        seen, model = on_top(method, "observed"), models.get(method)
        predicted = on_top(method, model) if model else None
        for i, share in enumerate(LENGTH_SHARES):
            row = {
                "method": method,
                "model": model,
                "length_share": share,
                "predicted_failures": predicted[i] if predicted else None,
                "observed_failures": seen[i],
                "predicted_over_observed": _ratio(predicted[i], seen[i]) if predicted else None,
                "failure_share": _ratio(seen[i], seen[-1]),
                "times_oldest_first": _ratio(seen[i], oldest[i]),
            } | in_columns("note", None if min(seen[i], oldest[i]) else Message("pipe_note.no_ratio"))
            if model and share == 1:
                low, high = trial.totals[model]
                row |= {
                    "predicted_low": low,
                    "predicted_high": high,
                    "deviance": trial.deviances(model).sum(),
                }
            rows += [row] if len(ranked) or share == 1 else []
    return rows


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
