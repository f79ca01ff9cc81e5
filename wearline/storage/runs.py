"""Published runs: each is drafted out of sight, then appears whole. Writers hold the workspace's lock."""

import errno
import json
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from wearline.errors import WorkspaceError
from wearline.messages import Message
from wearline.storage.atomic import PARTIAL, partial_path, sync
from wearline.storage.workspace import Workspace

LATEST = "latest"
MANIFEST = "manifest.json"


@contextmanager
def drafting(workspace: Workspace) -> Iterator[Path]:
    """A hidden folder in which to write a run. Whatever is not published from it is removed."""
    workspace.reports.mkdir(parents=True, exist_ok=True)
    for left in workspace.reports.glob(f"{PARTIAL}*"):
        _remove(left)
    draft = partial_path(workspace.reports)
    draft.mkdir()
    try:
        yield draft
    finally:
        _remove(draft)


def new_run_name(workspace: Workspace) -> str:
    """A serial number, which keeps runs in order whatever the clock does, then the time in UTC."""
    last = max((_serial(run) for run in all_runs(workspace)), default=0)
    return f"{last + 1:04d}-{datetime.now(UTC):%Y%m%d-%H%M%S}"


def publish(workspace: Workspace, draft: Path, name: str, *, latest: bool) -> Path:
    """Turn a draft into the run `name`, and if `latest`, make reports/latest show it."""
    for path in (*draft.rglob("*"), draft):
        sync(path)
    run = draft.rename(workspace.reports / name)
    sync(workspace.reports)
    if latest:
        _show_as_latest(run)
    return run


def latest_run(workspace: Workspace) -> Path | None:
    """The folder, under its own name, of the run that reports/latest shows. None before the first run."""
    latest = workspace.reports / LATEST
    if not latest.is_dir():
        return None
    if latest.is_symlink():
        return latest.resolve()
    if not (latest / MANIFEST).is_file():
        return None
    run = workspace.reports / read_manifest(latest)["run"]
    return run if run.is_dir() else latest


def all_runs(workspace: Workspace) -> list[Path]:
    """Every published run, oldest first."""
    folders = (manifest.parent for manifest in workspace.reports.glob(f"*/{MANIFEST}"))
    runs = [run for run in folders if run.name != LATEST and not run.name.startswith(".")]
    return sorted(runs, key=lambda run: (_serial(run), run.name))


def read_manifest(run: Path) -> dict[str, Any]:
    try:
        return json.loads((run / MANIFEST).read_bytes())
    except (FileNotFoundError, ValueError):
        raise WorkspaceError(Message("store.manifest_damaged", path=run / MANIFEST)) from None


def _serial(run: Path) -> int:
    number = re.match(r"\d+(?=-)", run.name)
    return int(number[0]) if number else 0


def _show_as_latest(run: Path) -> None:
    """Swap a link in one step. A drive without links gets a copy, absent for an instant but never mixed."""
    latest, new, old = run.with_name(LATEST), partial_path(run.parent), partial_path(run.parent)
    try:
        new.symlink_to(run.name, target_is_directory=True)
    except OSError as error:
        if error.errno == errno.ENOSPC:
            raise
        shutil.copytree(run, new)
    if latest.exists() and not (latest.is_symlink() and new.is_symlink()):
        latest.rename(old)
    new.replace(latest)
    sync(run.parent)
    _remove(old)


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)
