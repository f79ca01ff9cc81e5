"""Each pipe's expected failures, and its rank."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from wearline.messages import Message, Notice, in_columns
from wearline.pipes.coverage import first_recorded
from wearline.pipes.exposure import PipeExposure
from wearline.pipes.fits import NetworkFits, fit_network
from wearline.pipes.frailty import FrailtyModel
from wearline.pipes.gaps import Gaps
from wearline.pipes.notes import note_columns
from wearline.pipes.records import Records
from wearline.pipes.strata import StrataModel
from wearline.pipes.trials import Trials
from wearline.settings.pipes import ModelName, Pipes

FEW_FAILURES = 50  # With fewer, even the overall rate is uncertain by more than a quarter.


@dataclass(frozen=True)
class PipeForecast:
    """`table` has the forecast's columns of the pipes table, in the order of `records.pipes`.

    `model` is the stratified Weibull and `frailty` the Poisson-gamma model, each None if it was not fitted.
    `chosen` names the one that made the table; if it is None, the table's notes say why. `total` is the
    network's expected failures, with the ends of their 95% interval.
    """

    records: Records
    records_from: date | None
    gaps: Gaps
    model: StrataModel | None
    table: pd.DataFrame
    notices: list[Notice]
    frailty: FrailtyModel | None = None
    chosen: ModelName | None = None
    exposure: PipeExposure | None = None
    total: tuple[float, float, float] | None = None


def forecast_network(
    pipes: pd.DataFrame, failures: pd.DataFrame, settings: Pipes, as_of: date, trials: Trials | None = None
) -> PipeForecast:
    """Forecast from an inventory (id, laid, length_m, ...) and a log (id, date, ...), as known on `as_of`.

    Give the same `trials` to `backtest_network`, which then does not fit the earlier years again.
    """
    fits, horizon = fit_network(pipes, failures, settings, as_of), settings.horizon_years
    records, gaps, table = fits.records, fits.gaps, _history(fits)
    if not fits.fitted:
        why = Message("no_forecast.pipes", cause=fits.faults[0])
        table = table.assign(**in_columns("note", why))
        return PipeForecast(records, fits.records_from, gaps, None, table, [*fits.notices, Notice.of(why)])
    trials = trials or Trials(pipes, failures, settings)
    chosen, why = trials.choose(fits.fitted, as_of, first_recorded(records, fits.records_from), horizon)
    counts, p_failure = fits.forecast(chosen, horizon)
    found = {
        "model": chosen,
        "expected_failures": counts.mean,
        "failures_low": counts.quantile(0.025),
        "failures_high": counts.quantile(0.975),
        "p_failure": p_failure,
    }
    table = _ranked(table.assign(**pd.DataFrame(found, index=table.index[fits.can_forecast])), horizon)
    lacking = {
        "laying_unknown": np.isnan(gaps.survived),
        "no_longer_observed": ~gaps.in_service,
        "length_unknown": ~(table["length_m"] > 0).to_numpy(),
    }
    notes = fits.covariates.notes + [(rows, Message(f"{code}.note")) for code, rows in lacking.items()]
    table = table.assign(**note_columns(notes, len(table)))
    notices = [*fits.notices, Notice.of(why), *fits.fitted[chosen]]
    notices += [
        Notice.of(Message(f"{code}.count", pipes=rows.sum())) for code, rows in lacking.items() if rows.any()
    ]
    total = float(counts.mean.sum()), *fits.total_interval(chosen, counts, horizon)
    return PipeForecast(
        records,
        fits.records_from,
        gaps,
        fits.weibull,
        table,
        notices + _thin_records(gaps, settings),
        frailty=fits.frailty,
        chosen=chosen,
        exposure=fits.exposure,
        total=total,
    )


def _thin_records(gaps: Gaps, settings: Pipes) -> list[Notice]:
    """Warnings where the records hold too few failures, or too few years for the horizon."""
    notices = []
    if (count := gaps.lifetimes.failed.sum()) < FEW_FAILURES:
        notices.append(Notice.of(Message("few_failures.pipes", failures=count)))
    if settings.horizon_years > np.bincount(gaps.pipe, gaps.lifetimes.exposure).max() + 0.1:
        notices.append(Notice.of(Message("horizon_beyond_records")))
    return notices


def _history(fits: NetworkFits) -> pd.DataFrame:
    records, past, weibull = fits.records, fits.gaps.past_failures, fits.weibull
    return records.pipes[["id", "laid", "length_m"]].assign(
        line=records.lines,
        cohort=np.asarray(fits.cohorts),
        past_failures=past,
        last_failure=records.failures.groupby("pipe")["date"].max(),
        stratum=np.array(weibull.names, dtype=object)[weibull.strata(past)] if weibull else None,
        expected_failures=np.nan,
        rank=np.nan,
    )


def _ranked(table: pd.DataFrame, horizon: float) -> pd.DataFrame:
    """Add each pipe's rank by expected failures per metre. Pipes that tie keep the order of their ids."""
    per_km_year = 1000 * table["expected_failures"] / table["length_m"].where(table["length_m"] > 0) / horizon
    ranked = table.loc[per_km_year.dropna().sort_values(ascending=False, kind="stable").index]
    totals = ranked[["length_m", "expected_failures"]].cumsum()
    return table.assign(
        expected_per_km_year=per_km_year,
        rank=pd.Series(np.arange(1, len(ranked) + 1), index=ranked.index),
        cumulative_length_share=totals["length_m"] / totals["length_m"].max(),
        cumulative_failure_share=totals["expected_failures"] / totals["expected_failures"].max(),
    )
