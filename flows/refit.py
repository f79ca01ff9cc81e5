"""A refit from the store, on an operator's demand."""

from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from prefect import flow

from flows.steps import RunOutcome, refit_and_publish, sole_use
from tasks.ingest import ingest_files
from tasks.support.job import Study
from tasks.support.progress import report
from tasks.validate import validate
from wearline.errors import SettingsError
from wearline.messages import Message
from wearline.planning.scope import changes_plan
from wearline.settings import load_settings
from wearline.storage.store import Store


@flow(name="wearline-refit")
def refit_flow(
    workspace: Path,
    as_of: date | None = None,
    changes: dict[str, Any] | None = None,
    lines: list[str] | None = None,
    study: Study | None = None,
    adopt: bool = False,
) -> RunOutcome:
    """Rebuild, refit, plan and publish. `changes` maps dotted settings to values.

    With a date, changes or lines, the run is a what-if: it becomes the latest only if `adopt` is set.
    So is a study whose plan would differ from the latest: a question must not change the crews' work.
    """
    if lines and adopt:
        raise SettingsError(Message("run.lines_adopted"))
    workspace = workspace.resolve()
    standing, settings = load_settings(workspace), load_settings(workspace, changes)
    with sole_use(workspace, topic=None):
        reread = validate(ingest_files(workspace, standing, []))
        for message in reread.messages:
            report(message)
        what_if = (
            bool(as_of or changes or lines or (study and changes_plan(Store(workspace), settings)))
            and not adopt
        )
        outcome = refit_and_publish(
            workspace, settings, as_of=as_of, lines=lines, study=study, what_if=what_if
        )
    return replace(outcome, refused=reread.refused)
