"""The plan step: each line's long-run policies, then the network's tables, thresholds and works."""

from collections import defaultdict

import pyarrow as pa
from prefect import task
from prefect.cache_policies import NO_CACHE

from tasks.rebuild import Histories
from tasks.refit import Refits
from tasks.support.batches import Batch, Workers, unwalked
from tasks.support.compare import compare_strategies
from tasks.support.job import Job
from tasks.support.lines import each_line, report_reuse
from tasks.support.manifest import note_inputs
from tasks.support.parts import BatchResult, join_batches, leave_out, write_parts
from tasks.support.programme import choose_works, plan_programme
from tasks.support.progress import report
from tasks.support.retries import RETRIES
from tasks.support.reuse import OPERATION, StepResults
from wearline.errors import WorkspaceError
from wearline.history.line import History
from wearline.messages import Message, Notice, verbatim
from wearline.planning.fits import Network
from wearline.planning.line import plan_line
from wearline.planning.notices import line_notices, unplanned_line
from wearline.planning.tables import line_tables
from wearline.reports.maps import write_geometry
from wearline.storage.store import Store
from wearline.studies.forecast_summary import method_rows
from wearline.tables.plan import FORECAST

# What a line's policies do not read. The programme reads everything, and is not cached.
UNREAD = OPERATION | {"budget"}


@task(name="plan", cache_policy=NO_CACHE)
def plan(job: Job, workers: Workers, network: Network | None) -> tuple[list[Notice], list[str]]:
    """Write the run's tables into its draft. Returns its notices, and the lines that could not be planned."""
    notices = note_inputs(job)
    batches = workers.each_batch("Costing the policies", plan_batch, network=network)
    if not any(batch.planned for batch in batches):
        reasons = (verbatim(str(notice), notice.fr) for batch in batches for notice in batch.notices)
        raise WorkspaceError(next(reasons, Message("run.nothing_read", day=job.as_of)))
    report_reuse("policies", sum(batch.reused for batch in batches))
    notices += join_batches(job, unwalked(batches))
    # Without a budget no road depends on another, so a large network's works are chosen by the workers.
    is_shared_out = job.settings.budget.per_year is None and len(workers.batches) > 1
    chosen = workers.each_batch("Choosing the works", choose_works) if is_shared_out else []
    report("Drawing up the work programme")
    roads = [road for own, _ in chosen for road in own]
    # If every road has failed, the programme tries again and says why.
    left_out = [notice for _, own in chosen for notice in own] if roads else []
    if left_out:
        leave_out(job, [str(notice.line) for notice in left_out])
    said = left_out + plan_programme(job, unwalked(roads))
    failed = [str(notice.line) for notice in said if notice.code == "line_not_planned"]
    notices = [notice for notice in notices if notice.line not in failed] + said
    notices += write_geometry(Store(job.workspace), job.settings, job.draft)
    if job.study == "compare":
        report("Simulating the strategies")
        notices = compare_strategies(job) + notices
    return notices, [line for batch in batches for line in batch.unplanned] + failed


@task(name="plan-lines", cache_policy=NO_CACHE, **RETRIES)
def plan_batch(job: Job, lines: Batch, network: Network | None) -> BatchResult:
    """Plan each line. One that fails here, or failed at an earlier step, is left out with a notice."""
    histories = Histories(job, lines)
    refits = Refits(histories, network)
    results = StepResults("plan", job, histories.store, UNREAD, after=refits.results)
    parts: dict[str, list[pa.Table]] = defaultdict(list)
    notices: dict[str, list[Notice]] = {}

    def planned(history: History) -> tuple[dict[str, pa.Table], list[Notice]]:
        settings, fits = results.settings, refits.fits(history)
        found = plan_line(history, settings, job.as_of, fits=fits)
        methods = FORECAST.arrow(method_rows(history.grid.line, fits.wear, network, settings))
        tables = line_tables(found, settings) | {FORECAST.file: methods}
        return tables, list(line_notices(found, settings, job.as_of))

    def add(line: str) -> None:
        history = histories.of(line)
        checks = refits.checks(history)
        tables, notices[line] = results.get(lambda: planned(history), *refits.key(history))
        for file, table in (tables | checks).items():
            parts[file].append(table)

    errors = each_line(histories.lines, add)
    count = len(notices)
    notices |= {line: [unplanned_line(line, error)] for line, error in errors.items()}
    in_order = [notice for line in lines for notice in notices.get(line, ())]
    return BatchResult(write_parts(job, parts), in_order, count, list(errors), results.tally.reused)
