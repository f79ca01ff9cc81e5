"""Opening a run and publishing it, with its manifest."""

import json
import platform
from collections.abc import Sequence
from dataclasses import asdict
from datetime import UTC, date, datetime
from importlib.metadata import version
from pathlib import Path

from prefect import task
from prefect.cache_policies import NO_CACHE

from tasks.support.job import Job
from wearline.errors import SettingsError, WorkspaceError
from wearline.messages import Notice
from wearline.network.names import line_key
from wearline.planning.notices import later_works
from wearline.settings import Settings
from wearline.storage import runs
from wearline.storage.store import Store
from wearline.storage.workspace import Workspace
from wearline.tables.inputs import SET_ASIDE

PLAN_SETTINGS = set(Settings.model_fields) - {"backtest", "compute", "mail", "reports", "schedule", "teams"}
LIBRARIES = (
    "wearline",
    "numpy",
    "scipy",
    "pandas",
    "pyarrow",
    "fastcluster",
    "prefect",
    "great-expectations",
)


def date_of_plan(store: Store, settings: Settings, as_of: date | None) -> date:
    """The day asked for, or that of the newest reading. Refuses a store that cannot give this plan."""
    newest = store.newest_date()
    if newest is None:
        needed = "pipe inventory and failure log" if settings.asset == "pipe" else "campaign"
        raise WorkspaceError(
            f"The store holds no {needed}. Put your files in {store.workspace.inbox} and use `wearline run`."
        )
    if not store.is_read_with(settings):
        raise SettingsError(
            "These changes would read the stored files differently. Make them in wearline.toml instead."
        )
    return as_of or newest


def lines_to_plan(store: Store, asked: Sequence[str] | None) -> dict[str, int]:
    """The number of readings of each line asked for, or of all."""
    known, keys = store.lines(), {line_key(line): line for line in asked or ()}
    if unknown := sorted(keys[key] for key in keys.keys() - set(map(line_key, known))):
        some = ", ".join(list(known)[:10])
        raise SettingsError(f"The store has no line named {', '.join(unknown)}. Its lines include {some}.")
    return {line: count for line, count in known.items() if not keys or line_key(line) in keys}


def changes_plan(store: Store, settings: Settings) -> bool:
    """Whether a plain refit would rest on other files, settings or date than the latest plan."""
    latest = runs.latest_run(store.workspace)
    if latest is None:
        return False
    manifest = runs.read_manifest(latest)
    now = store.inputs(), settings.model_dump(mode="json", include=PLAN_SETTINGS), str(store.newest_date())
    return now != (
        manifest["inputs"],
        {key: manifest["settings"].get(key) for key in PLAN_SETTINGS},
        manifest["as_of"],
    )


@task(name="note-inputs", cache_policy=NO_CACHE)
def note_inputs(job: Job) -> list[Notice]:
    """Copy into the run what was set aside, and say what was assumed of the files."""
    store = Store(job.workspace)
    SET_ASIDE.write(job.draft, store.set_aside())
    works = store.works(job.lines)["date"].dt.date
    later = works[works > job.as_of]
    return [*store.notices(), *([later_works(len(later), job.as_of, later.max())] if len(later) else [])]


@task(name="write-manifest", cache_policy=NO_CACHE)
def write_manifest(job: Job, notices: list[Notice], what_if: bool) -> str:
    """Returns the name of the run."""
    name = runs.new_run_name(Workspace(job.workspace))
    manifest = {
        "run": name,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "as_of": job.as_of.isoformat(),
        "asset": job.settings.asset,
        "what_if": what_if,
        "study": job.study,
        "lines": job.lines,
        "previous_run": job.previous.name if job.previous else None,
        "inputs": Store(job.workspace).inputs(),
        "settings": job.settings.model_dump(mode="json"),
        "versions": {"python": platform.python_version()}
        | {library: version(library) for library in LIBRARIES},
        "warnings": [str(notice) for notice in notices],
        "notices": [asdict(notice) for notice in notices],
    }
    (job.draft / runs.MANIFEST).write_text(
        json.dumps(manifest, indent=1, ensure_ascii=False), encoding="utf-8"
    )
    return name


@task(name="publish", cache_policy=NO_CACHE)
def publish(job: Job, name: str, latest: bool) -> Path:
    return runs.publish(Workspace(job.workspace), job.draft, name, latest=latest)
