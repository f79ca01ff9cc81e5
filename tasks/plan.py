"""Planning a batch of lines, and joining the batches into the run's tables."""

import shutil
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from pathlib import Path
from uuid import uuid4

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.logging import get_run_logger
from threadpoolctl import threadpool_limits

from tasks.network import line_inputs, network_as_of
from tasks.support.batches import Batch
from tasks.support.job import Job
from tasks.support.retries import RETRIES
from wearline.history.grid import build_grid
from wearline.history.line import rebuild
from wearline.messages import Notice
from wearline.planning import point_tables, zone_tables
from wearline.planning.covariates import covariate_effects
from wearline.planning.fits import Network
from wearline.planning.line import LinePlan, plan_line
from wearline.planning.notices import line_notices, unplanned_line
from wearline.storage.store import Store
from wearline.studies.backtest import Backtest
from wearline.studies.backtest_scores import forecast_notices, score_table
from wearline.studies.diagnostics import diagnose_line
from wearline.tables.diagnostics import DIAGNOSTICS
from wearline.tables.plan import (
    BACKTEST,
    CURVES,
    CYCLES,
    MERGES,
    MODELS,
    POINTS,
    READINGS,
    SECTIONS,
    WEAR,
    ZONES,
)

TABLES = (ZONES, SECTIONS, POINTS, CYCLES, READINGS, MODELS, WEAR, CURVES, MERGES, DIAGNOSTICS)
PARTS = ".parts"
COVARIATES = "covariates.parquet"
# Small enough row groups that a reader of some lines skips the others.
ROW_GROUP = 100_000


@dataclass
class BatchResult:
    """Where a batch left its tables, what it has to say, and the lines that it could not plan."""

    folder: Path
    notices: list[Notice] = field(default_factory=list)
    planned: int = 0
    unplanned: list[str] = field(default_factory=list)


@task(name="plan-lines", cache_policy=NO_CACHE, **RETRIES)
def plan_batch(job: Job, lines: Batch, network: Network | None) -> BatchResult:
    """Rebuild, refit and plan each line. One that fails is reported and does not stop the others."""
    # A folder of its own for each attempt: a worker given up for dead may still be writing.
    result = BatchResult(job.draft / PARTS / uuid4().hex)
    store, previous = Store(job.workspace), _previous_zones(job, lines)
    replay = Backtest(job.settings, job.study == "backtest", _earlier_networks(job, store))
    parts: dict[str, list[pa.Table]] = defaultdict(list)
    # One thread, so that sums come in the same order on every machine.
    with threadpool_limits(1):
        for line, readings, works in line_inputs(store, lines, job.as_of):
            try:
                grid = build_grid(line, readings, job.settings)
                history = rebuild(grid, works, job.settings, previous.get(line))
                plan = plan_line(history, job.settings, job.as_of, network)
                tables = _tables(plan, job, store) | {
                    BACKTEST.file: BACKTEST.arrow(replay.scores(history, works))
                }
            except (MemoryError, OSError):
                raise
            except Exception as error:
                get_run_logger().exception("Line %s could not be planned", line)
                result.notices.append(unplanned_line(line, error))
                result.unplanned.append(line)
                continue
            result.planned += 1
            result.notices += line_notices(plan, job.settings, job.as_of)
            for file, table in tables.items():
                parts[file].append(table)
    result.folder.mkdir(parents=True)
    for file, found in parts.items():
        pq.write_table(pa.concat_tables(found, promote_options="permissive"), result.folder / file)
    return result


@task(name="join-tables", cache_policy=NO_CACHE)
def join_batches(job: Job, results: list[BatchResult]) -> list[Notice]:
    """Write each table one batch at a time, with what can only be found across all the lines."""

    def parts(file: str) -> list[Path]:
        return [result.folder / file for result in results if (result.folder / file).exists()]

    def frame(file: str) -> pd.DataFrame:
        return (
            pd.concat(map(pd.read_parquet, parts(file)), ignore_index=True) if parts(file) else pd.DataFrame()
        )

    notices = [notice for result in results for notice in result.notices]
    scores, lifetimes = score_table(frame(BACKTEST.file)), frame(COVARIATES)
    effects: list[zone_tables.Row] = []
    BACKTEST.write(job.draft, scores)
    if len(lifetimes):
        lower, upper, stretches = (lifetimes.pop(name) for name in (".lower", ".upper", ".stretch"))
        effects, said = covariate_effects(lower, upper, lifetimes, stretches=stretches)
        notices += said
    for table in TABLES:
        with pq.ParquetWriter(job.draft / table.file, table.schema) as writer:
            for part in parts(table.file):
                writer.write_table(pq.read_table(part), ROW_GROUP)
            if table is MODELS and effects:
                writer.write_table(MODELS.arrow([{"basis": "network"} | row for row in effects]))
    shutil.rmtree(job.draft / PARTS)
    return [*forecast_notices(scores, sum(result.planned for result in results)), *notices]


def _tables(plan: LinePlan, job: Job, store: Store) -> dict[str, pa.Table]:
    history, cycles = plan.history, plan.history.cycles
    line, dated = history.grid.line, cycles.dated
    markers = tuple(store.marker_labels(line, ends) for ends in point_tables.section_ends(plan))
    tests = diagnose_line(
        line,
        history.zoning.labels[cycles.point[dated]],
        cycles.lower[dated],
        cycles.upper[dated],
        cycles.inspected[dated],
        thorough=job.study == "diagnose",
    )
    tables = {
        ZONES.file: zone_tables.zones_table(plan),
        MODELS.file: zone_tables.models_table(plan),
        WEAR.file: zone_tables.wear_table(plan),
        CURVES.file: zone_tables.curves_table(plan, job.settings.costs),
        MERGES.file: zone_tables.merges_table(history),
        SECTIONS.file: point_tables.sections_table(plan, job.settings, markers),
        POINTS.file: point_tables.points_table(plan),
        CYCLES.file: point_tables.cycles_table(history),
        READINGS.file: point_tables.readings_table(history),
        DIAGNOSTICS.file: DIAGNOSTICS.arrow(tests),
    }
    if job.settings.columns.covariates:
        tables[COVARIATES] = point_tables.covariates_table(history, job.settings.columns.covariates)
    return tables


def _previous_zones(job: Job, lines: Batch) -> dict[str, pd.Series]:
    if job.previous is None:
        return {}
    points = POINTS.read(job.previous, lines=lines, columns=["line", "position_m", "zone"]).drop_duplicates()
    return {line: rows.set_index("position_m")["zone"] for line, rows in points.groupby("line")}


def _earlier_networks(job: Job, store: Store) -> Callable[[date], Network | None]:
    """For a full backtest, the network as it could have been fitted at the end of the year before a day."""

    @cache
    def at_end_of(year: int) -> Network | None:
        return network_as_of(store, job.settings, date(year, 12, 31))

    return lambda day: at_end_of(day.year - 1) if job.study == "backtest" else None
