"""The main job."""

from dataclasses import replace
from pathlib import Path

from prefect import flow

from flows.steps import RunOutcome, refit_and_publish, sole_use
from tasks.ingest import ingest_files
from tasks.support.alerts import check_inbox, open_faults
from tasks.support.progress import report
from tasks.validate import validate
from wearline.delivery.alert_book import cause_of
from wearline.messages import Message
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
        check_inbox(workspace)
        if ingested.refused:
            # A cause keeps the figures of the file's name: 2016.csv is not 2017.csv.
            causes = {one.en.partition(":")[0] + cause_of(one.en): one for one in ingested.refusals}
            open_faults(workspace, None, Message("alert.refused"), causes)
            if Store(workspace).newest_date() is None:
                return RunOutcome(None, False, ingested.refused)
        return replace(refit_and_publish(workspace, settings), refused=ingested.refused)
