"""The ingest step: read new files, validate them with Great Expectations, and commit them to the store."""

from pathlib import Path

from prefect import task
from prefect.cache_policies import NO_CACHE

from expectations.runner import SuiteRunner
from wearline.ingest.intake import IngestOutcome, is_due, take_in
from wearline.settings import Settings
from wearline.storage.workspace import Workspace

__all__ = ["IngestOutcome", "has_new_files", "ingest"]


@task(name="ingest", cache_policy=NO_CACHE)
def ingest(workspace: Path, settings: Settings, files: list[Path] | None = None) -> IngestOutcome:
    """Ingest `files`, or the inbox's new ones if None. The caller holds the workspace's lock.

    Stored originals are read again if the settings that govern reading have changed, even with `files=[]`.
    """
    return take_in(Workspace(workspace), settings, files, SuiteRunner())


def has_new_files(workspace: Path, settings: Settings) -> bool:
    """Whether `ingest` has anything to do: a whole new file in the inbox, or one to read again."""
    return is_due(Workspace(workspace), settings)
