"""The steps that the main job and the refit share: from the store to a published run."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from prefect.utilities.annotations import quote

from tasks.network import network_models
from tasks.plan import join_batches, plan_batch
from tasks.publish import date_of_plan, lines_to_plan, note_inputs, publish, write_manifest
from tasks.support.alerts import alert_operator
from tasks.support.batches import workers_for
from tasks.support.compare import compare_strategies
from tasks.support.job import Job, Study
from tasks.support.pipes import forecast_pipes
from tasks.support.programme import plan_programme
from tasks.support.progress import report
from tasks.support.reports import announce, write_line_pages, write_reports
from wearline.errors import WorkspaceError
from wearline.settings import Settings
from wearline.storage.runs import drafting, latest_run
from wearline.storage.store import Store
from wearline.storage.workspace import Workspace


@dataclass(frozen=True)
class RunOutcome:
    """`run` is the published folder, if any. `refused` has a message for each file that was."""

    run: Path | None
    is_latest: bool
    refused: list[str] = field(default_factory=list)
    unplanned_lines: list[str] = field(default_factory=list)


@contextmanager
def alerting(workspace: Path) -> Iterator[None]:
    """Tell the operator of any failure. One that an inner flow has just reported is not sent twice."""
    try:
        yield
    except Exception as error:
        alert_operator(workspace, "A run failed", str(error) or type(error).__name__)
        raise


@contextmanager
def sole_use(workspace: Path) -> Iterator[None]:
    """Have the workspace to oneself, and tell the operator if the run fails."""
    with (
        alerting(workspace),
        Workspace(workspace).lock(lambda: report("Waiting for another run on this workspace to end")),
    ):
        yield


def refit_and_publish(
    workspace: Path,
    settings: Settings,
    *,
    as_of: date | None = None,
    lines: Sequence[str] | None = None,
    study: Study | None = None,
    what_if: bool = False,
) -> RunOutcome:
    store = Store(workspace)
    as_of = date_of_plan(store, settings, as_of)
    with drafting(store.workspace) as draft:
        job = Job(
            workspace, settings, as_of, draft, latest_run(store.workspace), study, tuple(lines or ()) or None
        )
        if settings.asset == "pipe":
            name, unplanned = _draft_pipes(job, what_if), list[str]()
        else:
            name, unplanned = _draft_lines(job, lines_to_plan(store, lines), what_if)
        report("Writing the page and the work list")
        write_reports(job)
        run = publish(job, name, latest=not what_if)
    announce(run, not what_if)
    return RunOutcome(run, not what_if, unplanned_lines=unplanned)


def _draft_lines(job: Job, readings: dict[str, int], what_if: bool) -> tuple[str, list[str]]:
    notices = note_inputs(job)
    network = network_models(job)
    with workers_for(job, readings) as workers:
        batches = workers.each_batch("Rebuilding, refitting and planning", plan_batch, network=network)
        if not any(batch.planned for batch in batches):
            reasons = [str(notice) for batch in batches for notice in batch.notices]
            raise WorkspaceError(
                reasons[0] if reasons else f"Nothing was read by {job.as_of}. Give a later date."
            )
        notices += join_batches(job, _unwalked(batches))
        report("Drawing up the work programme")
        notices += plan_programme(job)
        if job.study == "compare":
            report("Simulating the strategies")
            notices += compare_strategies(job)
        name = write_manifest(job, _unwalked(notices), what_if)
        workers.each_batch("Drawing the lines", write_line_pages)
    return name, [line for batch in batches for line in batch.unplanned]


def _draft_pipes(job: Job, what_if: bool) -> str:
    report("Fitting and forecasting the pipes")
    notices = note_inputs(job) + forecast_pipes(job)
    return write_manifest(job, _unwalked(notices), what_if)


def _unwalked(items: list[Any]) -> Any:
    """Prefect searches a task's arguments for futures, item by item, unless they are quoted."""
    return quote(items)
