"""The refit and plan steps of a run on water mains."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

import pandas as pd
from prefect import task
from prefect.cache_policies import NO_CACHE

from tasks.support.job import Job
from tasks.support.manifest import note_inputs
from tasks.support.progress import report
from tasks.support.reuse import OPERATION, StepResults
from wearline.errors import SettingsError
from wearline.messages import Message, Notice
from wearline.network.names import line_key
from wearline.pipes.backtest import backtest_network, backtest_notices
from wearline.pipes.checks import kaplan_meier_vertices, typical_gaps
from wearline.pipes.coverage import records_end
from wearline.pipes.effects import frailty_rows, hazard_ratio_rows, model_rows, network_rows
from wearline.pipes.forecast import PipeForecast, forecast_network
from wearline.pipes.legacy_files import write_legacy_files
from wearline.pipes.trials import Trials
from wearline.pipes.works import pipe_works, without_replaced
from wearline.planning.scope import LINES_SHOWN
from wearline.programme.pipe_projects import plan_renewals
from wearline.reports.maps import write_geometry
from wearline.storage.geometry import pipe_shapes
from wearline.storage.store import Store
from wearline.studies.diagnostics import ratio_row
from wearline.tables.diagnostics import DIAGNOSTICS
from wearline.tables.inputs import SET_ASIDE
from wearline.tables.pipes import COHORTS, HAZARD_RATIOS, KAPLAN_MEIER, PIPE_BACKTEST, PIPES, PROJECTS
from wearline.tables.plan import MODELS

UNREAD = OPERATION | {"budget", "costs", "replacement"}


@dataclass(frozen=True)
class PipeFits:
    """Every pipe's forecast and works, notices on the works log, and the backtest if there is a model."""

    forecast: PipeForecast
    works: pd.DataFrame
    notices: list[Notice]
    backtest: list[dict[str, Any]] = field(default_factory=list)


@task(name="refit", cache_policy=NO_CACHE)
def refit_pipes(job: Job) -> PipeFits:
    """Fit and forecast the whole network. Every run backtests one period, and `wearline backtest` more."""
    if job.study == "compare":
        raise SettingsError(Message("run.compare_pipes"))
    report("Fitting and forecasting the pipes")
    store = Store(job.workspace)
    results = StepResults("refit-pipes", job, store, UNREAD)
    periods = job.settings.backtest.campaigns if job.study == "backtest" else 1

    def fit() -> PipeFits:
        pipes, failures, settings = store.pipes(), store.failures(), results.settings.pipes
        works, notices = pipe_works(_works_log(store, job.as_of), pipes)
        pipes = without_replaced(pipes, works)
        trials = Trials(pipes, failures, settings)
        forecast = forecast_network(
            pipes, failures, settings, records_end(pipes, failures, job.as_of), trials
        )
        if forecast.chosen is None:
            return PipeFits(forecast, works, notices)
        backtest = backtest_network(pipes, failures, settings, forecast, periods, trials)
        return PipeFits(forecast, works, notices, backtest)

    return results.get(fit, periods)


def _works_log(store: Store, as_of: date) -> pd.DataFrame:
    """Works done since the last failure count, unless the run is made as of an earlier date than that."""
    is_past = as_of < (store.newest_date() or as_of)
    done = store.works(as_of=as_of if is_past else None).assign(status="done")
    return pd.concat([done, store.decided_works()], ignore_index=True)


@task(name="plan", cache_policy=NO_CACHE)
def plan_pipes(job: Job, fits: PipeFits) -> list[Notice]:
    """Write the pipe tables into the draft, and return the run's notices."""
    notices, forecast, store = note_inputs(job) + fits.notices, fits.forecast, Store(job.workspace)
    _save_set_aside(job, forecast)
    if forecast.chosen is None:
        PIPES.write(job.draft, _own_lines(job, forecast.table, forecast).sort_values(["line", "id"]))
        return notices + forecast.notices + write_geometry(store, job.settings, job.draft)
    shapes = pipe_shapes(store)
    plan = plan_renewals(forecast, job.settings, fits.works, shapes if len(shapes) else None)
    PIPES.write(job.draft, _own_lines(job, plan.pipes, forecast).sort_values(["line", "rank", "id"]))
    PROJECTS.write(job.draft, _own_lines(job, plan.projects, forecast))
    COHORTS.write(job.draft, plan.cohorts)
    _save_models(job, forecast)
    PIPE_BACKTEST.write(job.draft, fits.backtest)
    notices += backtest_notices(fits.backtest) + forecast.notices + plan.notices
    if job.settings.pipes.legacy_files and forecast.model:
        notices += write_legacy_files(job.draft, forecast, forecast.model)
    return notices + write_geometry(store, job.settings, job.draft)


def _own_lines(job: Job, table: pd.DataFrame, forecast: PipeForecast) -> pd.DataFrame:
    """The rows of the lines asked for. The fit, the ranks and the budget stay those of the whole network."""
    if not job.lines:
        return table
    known = {line_key(line): line for line in sorted(forecast.table["line"].unique())}
    if unknown := [line for line in job.lines if line_key(line) not in known]:
        some = list(known.values())[:LINES_SHOWN]
        raise SettingsError(Message("run.unknown_pipe_lines", unknown=unknown, some=some))
    return table[table["line"].isin([known[line_key(line)] for line in job.lines])]


def _save_set_aside(job: Job, forecast: PipeForecast) -> None:
    parts = [
        SET_ASIDE.arrow(rows).to_pandas() for rows in (SET_ASIDE.read(job.draft), forecast.records.set_aside)
    ]
    SET_ASIDE.write(job.draft, pd.concat(parts).sort_values(["line", "file", "row", "code", "reason"]))


def _save_models(job: Job, forecast: PipeForecast) -> None:
    """The hazard ratios are the chosen model's. The Weibull's checks are kept whenever it was fitted."""
    weibull, frailty = forecast.model, forecast.frailty
    chosen = weibull if forecast.chosen == "weibull" else frailty
    assert chosen and forecast.exposure and forecast.total
    HAZARD_RATIOS.write(job.draft, hazard_ratio_rows(chosen))
    rows = (model_rows(weibull) if weibull else []) + (frailty_rows(frailty) if frailty else [])
    growth = frailty.growth if frailty and chosen is frailty else None
    MODELS.write(job.draft, rows + network_rows(forecast.exposure, forecast.total, growth))
    if weibull:
        KAPLAN_MEIER.write(job.draft, kaplan_meier_vertices(forecast.gaps, weibull))
        tests = [
            {"zone": stratum, "sample_size": len(data)} | ratio_row(data, law, "years")
            for stratum, data, law in typical_gaps(forecast.gaps, weibull)
        ]
        DIAGNOSTICS.write(job.draft, tests)
