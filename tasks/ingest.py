"""The ingest step: find the files that are new and whole, and keep their originals."""

from pathlib import Path

from prefect import task
from prefect.cache_policies import NO_CACHE

from tasks.validate import validate
from wearline.ingest.arrivals import Arrivals, IngestOutcome, receive
from wearline.ingest.intake import is_due
from wearline.settings import Settings
from wearline.storage.workspace import Workspace

__all__ = ["IngestOutcome", "has_new_files", "ingest", "ingest_files"]


@task(name="ingest", cache_policy=NO_CACHE)
def ingest_files(workspace: Path, settings: Settings, files: list[Path] | None = None) -> Arrivals:
    """Receive `files`, or the inbox's new ones if None. `validate` then commits them, under the same lock."""
    return receive(Workspace(workspace), settings, files)


@task(name="ingest-and-validate", cache_policy=NO_CACHE)
def ingest(workspace: Path, settings: Settings, files: list[Path] | None = None) -> IngestOutcome:
    """Both steps in one task, for a program of your own. The caller holds the workspace's lock."""
    return validate.fn(ingest_files.fn(workspace, settings, files))


def has_new_files(workspace: Path, settings: Settings) -> bool:
    """Whether the two steps have anything to do: a whole new file in the inbox, or one to read again."""
    return is_due(Workspace(workspace), settings)
