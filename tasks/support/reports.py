"""The pages and the workbook of a run, and the news that it is published."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from prefect import task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.events import emit_event

from tasks.support.events import PUBLISHED, workspace_key, workspace_resource
from tasks.support.job import Job
from tasks.support.retries import RETRIES
from wearline.reports import pages
from wearline.reports.changes import last_changes
from wearline.reports.plan import PublishedPlan
from wearline.reports.summary import summarise
from wearline.reports.workbook import write_workbook

MOST_WARNINGS = 20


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


def leave_summary(kind: str, workspace: Path, parts: Iterable[tuple[str, Sequence[str]]]) -> None:
    """A Prefect artifact made of headings, each over a list. Empty lists are left out."""
    text = "\n\n".join(
        f"### {_as_text(heading)}\n\n" + "\n".join(f"- {_as_text(item)}" for item in items)
        for heading, items in parts
        if items
    )
    create_markdown_artifact(text, key=f"wearline-{kind}-{workspace_key(workspace)}")


def _as_text(text: str) -> str:
    """Names of lines and files must not turn into markup or links."""
    return re.sub(r"[\\`*_\[\]<>&|~#@]|:(?=//)", lambda mark: f"&#{ord(mark[0])};", text.replace("\n", " "))
