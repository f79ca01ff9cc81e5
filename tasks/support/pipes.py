"""The task of a run on water mains: load the records, forecast, save the tables."""

import pandas as pd
from prefect import task
from prefect.cache_policies import NO_CACHE

from tasks.support.job import Job
from wearline.errors import SettingsError
from wearline.messages import Notice
from wearline.network.names import line_key
from wearline.pipes.backtest import backtest_network, backtest_notices
from wearline.pipes.checks import kaplan_meier_vertices, typical_gaps
from wearline.pipes.coverage import records_end
from wearline.pipes.effects import hazard_ratio_rows, model_rows
from wearline.pipes.forecast import PipeForecast, forecast_network
from wearline.pipes.legacy_files import write_legacy_files
from wearline.pipes.strata import StrataModel
from wearline.storage.store import Store
from wearline.studies.diagnostics import ratio_row
from wearline.tables.diagnostics import DIAGNOSTICS
from wearline.tables.inputs import SET_ASIDE
from wearline.tables.pipes import HAZARD_RATIOS, KAPLAN_MEIER, PIPE_BACKTEST, PIPES
from wearline.tables.plan import MODELS


@task(name="forecast-pipes", cache_policy=NO_CACHE)
def forecast_pipes(job: Job) -> list[Notice]:
    """Write the pipe tables into `job.draft`. Every run replays one period; a backtest replays more."""
    if job.study == "compare":
        raise SettingsError(
            "`compare` simulates inspections, which pipes do not have. Try `wearline backtest`."
        )
    store, settings = Store(job.workspace), job.settings.pipes
    pipes, failures = store.pipes(), store.failures()
    forecast = forecast_network(pipes, failures, settings, records_end(pipes, failures, job.as_of))
    _save_pipes(job, forecast)
    if forecast.model is None:
        return forecast.notices
    _save_model(job, forecast, forecast.model)
    periods = job.settings.backtest.campaigns if job.study == "backtest" else 1
    replays = backtest_network(pipes, failures, settings, forecast, periods)
    PIPE_BACKTEST.write(job.draft, replays)
    legacy = write_legacy_files(job.draft, forecast, forecast.model) if settings.legacy_files else []
    return backtest_notices(replays) + forecast.notices + legacy


def _save_pipes(job: Job, forecast: PipeForecast) -> None:
    """The fit and the ranks are the whole network's, whichever lines are published."""
    table = forecast.table.sort_values(["line", "rank", "id"])
    if job.lines:
        known = {line_key(line): line for line in table["line"].unique()}
        if unknown := [line for line in job.lines if line_key(line) not in known]:
            some = ", ".join(list(known.values())[:10])
            raise SettingsError(f"No pipe is in {', '.join(unknown)}. The pipes' lines include {some}.")
        table = table[table["line"].isin([known[line_key(line)] for line in job.lines])]
    PIPES.write(job.draft, table)
    parts = [
        SET_ASIDE.arrow(rows).to_pandas() for rows in (SET_ASIDE.read(job.draft), forecast.records.set_aside)
    ]
    SET_ASIDE.write(job.draft, pd.concat(parts).sort_values(["line", "file", "row", "code", "reason"]))


def _save_model(job: Job, forecast: PipeForecast, model: StrataModel) -> None:
    HAZARD_RATIOS.write(job.draft, hazard_ratio_rows(model))
    MODELS.write(job.draft, model_rows(model))
    KAPLAN_MEIER.write(job.draft, kaplan_meier_vertices(forecast.gaps, model))
    tests = [
        {"zone": stratum, "sample_size": len(data)} | ratio_row(data, law, "years")
        for stratum, data, law in typical_gaps(forecast.gaps, model)
    ]
    DIAGNOSTICS.write(job.draft, tests)
