"""A run's manifest: its inputs, settings, versions and notices, which make its audit trail."""

import json
import platform
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version

from prefect import task
from prefect.cache_policies import NO_CACHE

from tasks.support.job import Job
from wearline.messages import Notice
from wearline.planning.notices import later_works
from wearline.storage import runs
from wearline.storage.store import Store
from wearline.storage.workspace import Workspace
from wearline.tables.inputs import SET_ASIDE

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
    """Write the manifest into the draft, and return the name that the run will have."""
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
        "suites": Store(job.workspace).suites(),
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
