"""The steps that the main job and the refit share: from the store to a published run."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from flows.watching import RUN, alerting
from tasks.plan import plan
from tasks.publish import announce, publish
from tasks.rebuild import rebuild
from tasks.refit import refit
from tasks.support.alerts import end_faults
from tasks.support.batches import unwalked, workers_for
from tasks.support.job import Job, Study
from tasks.support.manifest import write_manifest
from tasks.support.pipes import plan_pipes, refit_pipes
from tasks.support.progress import report
from wearline.planning.scope import date_of_plan, lines_to_plan
from wearline.settings import Settings
from wearline.storage.runs import drafting, latest_run
from wearline.storage.store import Store
from wearline.storage.workspace import Workspace


@dataclass(frozen=True)
class RunOutcome:
    """`run` is the published folder, if any. `refused` has a sentence for each refused file."""

    run: Path | None
    is_latest: bool
    refused: list[str] = field(default_factory=list)
    unplanned_lines: list[str] = field(default_factory=list)


@contextmanager
def sole_use(workspace: Path, topic: str | None = RUN) -> Iterator[None]:
    """Hold the workspace's lock, and tell the operator if the run fails."""
    with (
        alerting(workspace, topic),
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
    """Rebuild, refit, plan and publish. The caller holds the workspace's lock."""
    store = Store(workspace)
    as_of, previous = date_of_plan(store, settings, as_of), latest_run(store.workspace)
    with drafting(store.workspace) as draft:
        job = Job(workspace, settings, as_of, draft, previous, study, tuple(lines or ()) or None)
        try:
            outcome = _pipe_steps(job, what_if) if settings.asset == "pipe" else _line_steps(job, what_if)
        finally:
            job.cache.trim(settings.compute.cache_mb * 1e6)
    assert outcome.run
    announce(outcome.run, outcome.is_latest)
    if outcome.is_latest:
        end_faults(workspace, RUN)
    return outcome


def _line_steps(job: Job, what_if: bool) -> RunOutcome:
    with workers_for(job, lines_to_plan(Store(job.workspace), job.lines, job.settings.aliases)) as workers:
        rebuild(job, workers)
        network = refit(job, workers)
        notices, unplanned = plan(job, workers, network)
        run = publish(job, write_manifest(job, unwalked(notices), what_if), not what_if, workers)
    return RunOutcome(run, not what_if, unplanned_lines=unplanned)


def _pipe_steps(job: Job, what_if: bool) -> RunOutcome:
    """Pipes have no history to rebuild: their failure log is one already."""
    fits = refit_pipes(job)
    notices = plan_pipes(job, unwalked(fits))
    return RunOutcome(publish(job, write_manifest(job, unwalked(notices), what_if), not what_if), not what_if)
