"""Each batch writes its own part of every table. The parts are then joined into the run's tables."""

import shutil
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from uuid import uuid4

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from prefect import task
from prefect.cache_policies import NO_CACHE

from tasks.support.job import Job
from wearline.messages import Notice
from wearline.planning import zone_tables
from wearline.planning.covariates import covariate_effects
from wearline.planning.tables import COVARIATES
from wearline.studies.backtest_scores import forecast_notices, score_table
from wearline.studies.forecast_summary import POINT_COLUMNS, forecast_table
from wearline.tables.diagnostics import DIAGNOSTICS
from wearline.tables.plan import (
    BACKTEST,
    CURVES,
    CYCLES,
    FORECAST,
    MERGES,
    MODELS,
    POINTS,
    READINGS,
    SEASONS,
    WEAR,
    ZONES,
)

TABLES = (ZONES, POINTS, CYCLES, READINGS, MODELS, WEAR, SEASONS, CURVES, MERGES, DIAGNOSTICS)
PARTS = ".parts"
# Small enough row groups that a reader of some lines skips the others.
ROW_GROUP = 100_000


@dataclass
class BatchResult:
    """Where a batch left its tables, its notices, and how many lines it planned, failed on and reused."""

    folder: Path
    notices: list[Notice] = field(default_factory=list)
    planned: int = 0
    unplanned: list[str] = field(default_factory=list)
    reused: int = 0


def write_parts(job: Job, parts: dict[str, list[pa.Table]]) -> Path:
    """Write a batch's tables into a new folder: a worker given up for dead may still be writing its own."""
    folder = job.draft / PARTS / uuid4().hex
    folder.mkdir(parents=True)
    for file, tables in parts.items():
        pq.write_table(pa.concat_tables(tables, promote_options="permissive"), folder / file)
    return folder


def leave_out(job: Job, lines: Collection[str]) -> None:
    """Take these lines out of the joined tables, one row group at a time."""
    for table in (*TABLES, BACKTEST, FORECAST):
        path, kept = job.draft / table.file, job.draft / PARTS
        with pq.ParquetFile(path) as source, pq.ParquetWriter(kept, table.schema) as writer:
            for rows in source.iter_batches(ROW_GROUP):
                writer.write_batch(rows.filter(pc.invert(pc.is_in(rows["line"], pa.array(lines)))))
        kept.replace(path)


@task(name="join-tables", cache_policy=NO_CACHE)
def join_batches(job: Job, results: list[BatchResult]) -> list[Notice]:
    """Write each table one batch at a time, which bounds the memory used.

    The backtest's totals, the counts of failures and the covariates' effects need all the lines, so they
    are added here.
    """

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
    points = POINTS.read(job.draft, columns=POINT_COLUMNS)
    FORECAST.write(job.draft, forecast_table(frame(FORECAST.file).dropna(axis=1, how="all"), points, scores))
    shutil.rmtree(job.draft / PARTS)
    return [*forecast_notices(scores, sum(result.planned for result in results)), *notices]
