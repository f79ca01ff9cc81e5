"""The main job."""

from dataclasses import replace
from pathlib import Path

from prefect import flow

from flows.steps import RunOutcome, refit_and_publish, sole_use
from tasks.ingest import ingest_files
from tasks.support.alerts import alert_operator
from tasks.support.progress import report
from tasks.validate import validate
from wearline.settings import load_settings
from wearline.storage.store import Store


@flow(name="wearline-run")
def run_flow(workspace: Path, files: list[Path] | None = None) -> RunOutcome:
    """Ingest and validate the files (by default, the inbox), then rebuild, refit, plan and publish."""
    workspace = workspace.resolve()
    settings = load_settings(workspace)
    with sole_use(workspace):
        report("Reading and validating the files")
        ingested = validate(ingest_files(workspace, settings, files))
        for message in ingested.messages:
            report(message)
        if ingested.refused:
            alert_operator(workspace, "A file was refused", "\n\n".join(ingested.refused))
            if Store(workspace).newest_date() is None:
                return RunOutcome(None, False, ingested.refused)
        return replace(refit_and_publish(workspace, settings), refused=ingested.refused)
