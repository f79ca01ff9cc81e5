"""Each pipe's expected failures, and its rank."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from wearline.errors import EstimationError, InputError
from wearline.messages import Notice
from wearline.models.lifetime.repeat_failures import Stratum, forecast_failures
from wearline.pipes.covariates import pipe_covariates
from wearline.pipes.coverage import records_start
from wearline.pipes.gaps import Gaps, find_gaps
from wearline.pipes.records import Records, select_records
from wearline.pipes.strata import StrataModel, fit_by_strata
from wearline.settings.pipes import Pipes

FEW_FAILURES = 50
# For each code: the note on the pipe's row, then how a notice counts such pipes in English and French.
LACKS = {
    "laying_unknown": (
        "No forecast: it has no laying date, and no failure to start its clock. ",
        "Pipes without a laying date, so without a forecast",
        "Conduites sans date de pose, donc sans prévision",
    ),
    "no_longer_observed": (
        "No forecast: its observation ended before the as-of date. ",
        "Pipes no longer observed, so without a forecast",
        "Conduites qui ne sont plus suivies, donc sans prévision",
    ),
    "length_unknown": (
        "No rank: it has no length above 0. ",
        "Pipes without a length, so without a rank",
        "Conduites sans longueur, donc sans rang",
    ),
}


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
        raise InputError(
            f"No pipe laid by {as_of} is known. "
            "Put an inventory, with columns id, laid and length_m, in the inbox."
        )
    start, notices = records_start(records, settings.records_from)
    gaps, covariates = find_gaps(records, start), pipe_covariates(records.pipes, settings)
    table, notes = _history(records, gaps), covariates.notes.copy()
    notices = records.notices() + notices + covariates.notices
    try:
        model, told = fit_by_strata(gaps, covariates.values, settings.coefficients)
    except EstimationError as error:
        en = f"No forecast can be made yet. {error} Add a failure log, or a longer one."
        fr = "Aucune prévision n’est encore possible : trop peu de défaillances sont enregistrées."
        return PipeForecast(
            records, start, gaps, None, table.assign(note=en), [*notices, Notice("no_forecast", en, fr)]
        )
    table = _ranked(_with_forecast(table, gaps, model, settings.horizon_years), settings.horizon_years)
    lacking = (np.isnan(gaps.survived), ~gaps.in_service, ~(table["length_m"] > 0).to_numpy())
    for (code, (note, en, fr)), lacks in zip(LACKS.items(), lacking, strict=True):
        notes[lacks] += note
        told += [Notice(code, f"{en}: {lacks.sum()}.", f"{fr} : {lacks.sum()}.")] if lacks.any() else []
    table["note"] = notes.str.strip().where(notes != "")
    return PipeForecast(records, start, gaps, model, table, notices + told + _cautions(gaps, settings))


def _cautions(gaps: Gaps, settings: Pipes) -> list[Notice]:
    """Where the records are too thin, or too short, for the forecast asked of them."""
    notices = []
    if (count := gaps.lifetimes.failed.sum()) < FEW_FAILURES:
        en = f"The forecast rests on only {count} failures. Take it as a rough guide."
        fr = f"La prévision ne repose que sur {count} défaillances. Elle est indicative."
        notices.append(Notice("few_failures", en, fr))
    if settings.horizon_years > np.bincount(gaps.pipe, gaps.lifetimes.exposure).max() + 0.1:
        en = "The forecast looks further ahead than the records go back. Take it as a rough guide."
        fr = "La prévision porte sur une durée plus longue que l’historique. Elle est indicative."
        notices.append(Notice("horizon_beyond_records", en, fr))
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
    """Pipes that tie keep the order of their ids."""
    per_km_year = 1000 * table["expected_failures"] / table["length_m"].where(table["length_m"] > 0) / horizon
    ranked = table.loc[per_km_year.dropna().sort_values(ascending=False, kind="stable").index]
    totals = ranked[["length_m", "expected_failures"]].cumsum()
    return table.assign(
        expected_per_km_year=per_km_year,
        rank=pd.Series(np.arange(1, len(ranked) + 1), index=ranked.index),
        cumulative_length_share=totals["length_m"] / totals["length_m"].max(),
        cumulative_failure_share=totals["expected_failures"] / totals["expected_failures"].max(),
    )
