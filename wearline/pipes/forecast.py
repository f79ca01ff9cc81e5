"""Each pipe's expected failures, and its rank."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from wearline.errors import EstimationError, InputError
from wearline.messages import Message, Notice, in_columns
from wearline.models.lifetime.repeat_failures import Stratum, forecast_failures
from wearline.pipes.covariates import pipe_covariates
from wearline.pipes.coverage import records_start
from wearline.pipes.gaps import Gaps, find_gaps
from wearline.pipes.notes import note_columns
from wearline.pipes.records import Records, select_records
from wearline.pipes.strata import StrataModel, fit_by_strata
from wearline.settings.pipes import Pipes

FEW_FAILURES = 50  # With fewer, even the overall rate is uncertain by more than a quarter.


@dataclass(frozen=True)
class PipeForecast:
    """`table` has the columns of the pipes table, in the order of `records.pipes`.

    `model` is None where none could be fitted; the table's notes then say why.
    """

    records: Records
    records_from: date | None
    gaps: Gaps
    model: StrataModel | None
    table: pd.DataFrame
    notices: list[Notice]


def forecast_network(
    pipes: pd.DataFrame, failures: pd.DataFrame, settings: Pipes, as_of: date
) -> PipeForecast:
    """Forecast from an inventory (id, laid, length_m, ...) and a log (id, date, ...), as known on `as_of`."""
    records = select_records(pipes, failures, settings, as_of)
    if records.pipes.empty:
        raise InputError(Message("pipe_error.no_inventory", as_of=as_of))
    start, notices = records_start(records, settings.records_from)
    gaps, covariates = find_gaps(records, start), pipe_covariates(records.pipes, settings)
    table = _history(records, gaps)
    notices = records.notices() + notices + covariates.notices
    try:
        model, told = fit_by_strata(gaps, covariates.values, settings.coefficients)
    except EstimationError as error:
        why = Message("no_forecast.pipes", cause=error.message)
        table = table.assign(**in_columns("note", why))
        return PipeForecast(records, start, gaps, None, table, [*notices, Notice.of(why)])
    table = _ranked(_with_forecast(table, gaps, model, settings.horizon_years), settings.horizon_years)
    lacking = {
        "laying_unknown": np.isnan(gaps.survived),
        "no_longer_observed": ~gaps.in_service,
        "length_unknown": ~(table["length_m"] > 0).to_numpy(),
    }
    notes = covariates.notes + [(rows, Message(f"{code}.note")) for code, rows in lacking.items()]
    table = table.assign(**note_columns(notes, len(table)))
    told += [
        Notice.of(Message(f"{code}.count", pipes=rows.sum())) for code, rows in lacking.items() if rows.any()
    ]
    return PipeForecast(records, start, gaps, model, table, notices + told + _thin_records(gaps, settings))


def _thin_records(gaps: Gaps, settings: Pipes) -> list[Notice]:
    """Warnings where the records hold too few failures, or too few years for the horizon."""
    notices = []
    if (count := gaps.lifetimes.failed.sum()) < FEW_FAILURES:
        notices.append(Notice.of(Message("few_failures.pipes", failures=count)))
    if settings.horizon_years > np.bincount(gaps.pipe, gaps.lifetimes.exposure).max() + 0.1:
        notices.append(Notice.of(Message("horizon_beyond_records")))
    return notices


def _history(records: Records, gaps: Gaps) -> pd.DataFrame:
    return records.pipes[["id", "laid", "length_m"]].assign(
        line=records.lines,
        past_failures=gaps.past_failures,
        last_failure=records.failures.groupby("pipe")["date"].max(),
        expected_failures=np.nan,
        rank=np.nan,
    )


def _with_forecast(table: pd.DataFrame, gaps: Gaps, model: StrataModel, horizon: float) -> pd.DataFrame:
    known = np.isfinite(gaps.survived) & gaps.in_service
    strata = [
        Stratum(first, model.fits[place].shape, model.offsets(place)[known])
        for place, first in enumerate(model.firsts)
    ]
    found = np.full((2, len(table)), np.nan)
    found[:, known] = forecast_failures(strata, gaps.past_failures[known], gaps.survived[known], horizon)
    names = np.array(model.names)[model.strata(gaps.past_failures)]
    return table.assign(stratum=names, expected_failures=found[0], p_failure=found[1])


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
