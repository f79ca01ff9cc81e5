"""`wearline status`. It takes no lock, so it answers while a run is going."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import typer

from deployments.commands.shared import WorkspaceOption, chosen_workspace, out
from wearline.errors import SuiteError
from wearline.messages import Message

if TYPE_CHECKING:
    from wearline.settings import Settings
    from wearline.storage.catalogue import StoredFile
    from wearline.storage.store import Store
    from wearline.storage.workspace import Workspace

RUNS_SHOWN = 10
Row = Sequence[str]


def status(context: typer.Context, workspace: WorkspaceOption = None) -> None:
    """Show the campaigns in the store, the quarantine, the runs and the deliveries."""
    from wearline.settings.loading import load_settings
    from wearline.storage.store import Store

    root = chosen_workspace(context, workspace)
    settings, store = load_settings(root), Store(root)
    _show("Campaigns and other files", [_file(entry) for entry in store.catalogue.accepted()])
    _show("Quarantine", list(_quarantine(store)))
    if withdrawn := [(e.name, e.sha256[:8]) for e in store.catalogue.files if e.status == "withdrawn"]:
        _show("Withdrawn", withdrawn)
    _show("Runs", list(_runs(store.workspace)))
    _show("Deliveries", list(_deliveries(store.workspace)))
    if pending := [(message.en,) for message in _pending(store, settings)]:
        _show("For the next run", pending)


def _show(title: str, rows: Sequence[Row]) -> None:
    from wearline.storage.inbox import printable

    out.print(title, style="bold")
    widths = [max(len(row[i]) for row in rows if len(row) > i) for i in range(max(map(len, rows), default=0))]
    for row in rows or [["none"]]:
        cells = (cell.ljust(width) for cell, width in zip(row, widths or [0], strict=False))
        out.print(printable("  " + "  ".join(cells).rstrip()))


def _file(entry: "StoredFile") -> Row:
    facts = [entry.summary]
    if entry.period:
        first, last = entry.period
        facts += [
            Message("status.lines", count=len(entry.names)).en,
            str(first) if first == last else f"{first} to {last}",
        ]
    if entry.current != entry.valid:
        facts.append("superseded in part" if entry.surveys or not entry.period else "superseded")
    return entry.name, entry.sha256[:8], ", ".join(facts)


def _quarantine(store: "Store") -> Iterator[Row]:
    from wearline.storage.quarantine import quarantine_folder

    for entry in store.catalogue.files:
        folder = quarantine_folder(store.workspace, entry).relative_to(store.workspace.root)
        if entry.status == "refused":
            yield entry.name, entry.sha256[:8], f"refused: {entry.reason}"
        elif entry.set_aside:
            listed = Message("status.set_aside", count=entry.rows_set_aside, folder=folder)
            yield entry.name, entry.sha256[:8], listed.en


def _runs(workspace: "Workspace") -> Iterator[Row]:
    from wearline.storage.runs import all_runs, latest_run, read_manifest

    runs, latest = all_runs(workspace), latest_run(workspace)
    shown = [run for run in runs if run in runs[-RUNS_SHOWN:] or run == latest]
    if len(runs) > len(shown):
        yield (f"{len(runs) - len(shown)} earlier",)
    for run in shown:
        manifest = read_manifest(run)
        marks = ["latest" * (run == latest), "what-if" * bool(manifest.get("what_if")), manifest.get("study")]
        warnings = Message("status.warnings", count=len(manifest.get("warnings", []))).en
        yield run.name, f"as of {manifest.get('as_of')}", warnings, ", ".join(filter(None, marks))


def _deliveries(workspace: "Workspace") -> Iterator[Row]:
    from wearline.delivery.ledger import Ledger

    for entry in Ledger(workspace.root).entries():
        received = f"has run {entry.run} since {entry.delivered}" if entry.run else "has nothing yet"
        yield (
            entry.team,
            entry.destination,
            received + (f"; last try failed: {entry.error}" if entry.error else ""),
        )


def _pending(store: "Store", settings: "Settings") -> Iterator[Message]:
    from wearline.planning.scope import is_plan_behind
    from wearline.storage.inbox import list_inbox, new_files
    from wearline.storage.runs import latest_run
    from wearline.storage.suites import digests, find_suites

    catalogue = store.catalogue
    yield from (Message("status.in_inbox", file=name) for name in new_files(store.workspace, catalogue))
    yield from list_inbox(store.workspace).remarks
    yield from (Message("status.waiting", file=e.name) for e in catalogue.files if e.status == "waiting")
    if catalogue.read_with and catalogue.files and catalogue.read_with != catalogue.reading_key(settings):
        yield Message("status.read_again")
    try:
        if catalogue.files and digests(find_suites(store.workspace)) != catalogue.suites:
            yield Message("status.suites_changed")
    except SuiteError as error:
        yield error.message
    if latest_run(store.workspace) and is_plan_behind(store):
        yield Message("status.store_changed")
