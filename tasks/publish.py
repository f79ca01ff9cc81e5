"""The publish step: write the pages and the workbook, then show the whole run at once."""

from collections.abc import Sequence
from pathlib import Path

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.events import emit_event

from tasks.support.artifacts import leave_summary
from tasks.support.batches import Workers
from tasks.support.events import PUBLISHED, workspace_resource
from tasks.support.job import Job
from tasks.support.progress import report
from tasks.support.retries import RETRIES
from tasks.validate import publish_validation
from wearline.reports import pages
from wearline.reports.changes import last_changes
from wearline.reports.maps import write_gis_files
from wearline.reports.plan import PublishedPlan
from wearline.reports.summary import summarise
from wearline.reports.workbook import write_workbook
from wearline.storage import runs
from wearline.storage.results import write_accounts
from wearline.storage.store import Store
from wearline.storage.workspace import Workspace

# The summary in the Prefect UI is to be read at a glance. The page has every warning.
MOST_WARNINGS = 20


@task(name="publish", cache_policy=NO_CACHE)
def publish(job: Job, name: str, latest: bool, workers: Workers | None = None) -> Path:
    """Turn the draft into the run `name` and return its folder. `workers` draw the lines' own pages."""
    publish_validation(job.workspace, job.draft, job.as_of)
    drawing = workers.start(write_line_pages) if workers and PublishedPlan(job.draft).has_line_pages else []
    report("Writing the page and the work list")
    write_accounts(Store(job.workspace), job.draft, job.as_of)
    write_reports(job)
    if workers and drawing:
        workers.wait("Drawing the lines", drawing)
    return runs.publish(Workspace(job.workspace), job.draft, name, latest=latest)


@task(name="write-line-pages", cache_policy=NO_CACHE, **RETRIES)
def write_line_pages(job: Job, lines: Sequence[str]) -> None:
    """Does nothing for a network small enough for one page."""
    pages.write_line_pages(PublishedPlan(job.draft), lines)


@task(name="write-reports", cache_policy=NO_CACHE, **RETRIES)
def write_reports(job: Job) -> None:
    plan = PublishedPlan(job.draft)
    changes = last_changes(plan, job.previous)
    pages.write_page(plan, changes)
    write_workbook(plan, changes)
    write_gis_files(plan)


@task(name="announce", cache_policy=NO_CACHE, retries=2, retry_delay_seconds=2)
def announce(run: Path, is_latest: bool) -> None:
    """Leave the run's summary in Prefect and, for the latest run only, set delivery off."""
    plan, workspace = PublishedPlan(run), run.parent.parent
    summary = summarise(plan)
    lists = [
        [*[plan.words("what_if")] * (not is_latest), str(run / pages.PAGE)],
        summary.figures,
        summary.items,
        plan.manifest["warnings"][:MOST_WARNINGS],
    ]
    headings = [summary.title, summary.heading, plan.words("first_works"), plan.words("notices_title")]
    leave_summary("plan", workspace, zip(headings, lists, strict=True))
    if is_latest:
        emit_event(
            PUBLISHED, workspace_resource(workspace), payload={"workspace": str(workspace), "run": run.name}
        )
