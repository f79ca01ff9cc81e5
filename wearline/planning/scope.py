"""What a run covers: its date and its lines, and whether it would differ from the latest plan."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from wearline.errors import SettingsError, WorkspaceError
from wearline.messages import Message
from wearline.network.roads import renamed
from wearline.settings import Settings
from wearline.storage.runs import latest_run, read_manifest
from wearline.storage.store import Store

PLAN_SETTINGS = set(Settings.model_fields) - {"backtest", "compute", "mail", "reports", "schedule", "teams"}
# Enough names to show how the store spells its lines.
LINES_SHOWN = 10


def date_of_plan(store: Store, settings: Settings, as_of: date | None) -> date:
    """The day asked for, or that of the newest reading. Refuses a store that cannot give this plan."""
    newest = store.newest_date()
    if newest is None:
        code = "run.no_pipes" if settings.asset == "pipe" else "run.no_campaign"
        raise WorkspaceError(Message(code, inbox=str(store.workspace.inbox)))
    if not store.is_read_with(settings):
        raise SettingsError(Message("run.changes_reading"))
    return as_of or newest


def lines_to_plan(
    store: Store, asked: Sequence[str] | None, aliases: dict[str, str] | None = None
) -> dict[str, int]:
    """The number of readings of each line asked for, by its name or its road's, or of every line."""
    meant = {name: store.roads.lines_of(renamed(name, aliases or {})) for name in asked or ()}
    known, wanted = store.lines(), {line for lines in meant.values() for line in lines}
    if unknown := sorted(name for name, lines in meant.items() if not lines):
        raise SettingsError(Message("run.unknown_lines", unknown=unknown, some=list(known)[:LINES_SHOWN]))
    return {line: count for line, count in known.items() if not meant or line in wanted}


def changes_plan(store: Store, settings: Settings) -> bool:
    """Whether a plain refit would rest on other files, settings or date than the latest plan."""
    latest = latest_run(store.workspace)
    if latest is None:
        return False
    manifest = read_manifest(latest)
    then = {key: manifest["settings"].get(key) for key in PLAN_SETTINGS}
    return (
        _has_other_inputs(store, manifest)
        or settings.model_dump(mode="json", include=PLAN_SETTINGS) != then
        or str(store.newest_date()) != manifest["as_of"]
    )


def is_plan_behind(store: Store) -> bool:
    """Whether the store changed after the latest plan, as when a file is withdrawn or a run cut short."""
    latest = latest_run(store.workspace)
    return bool(store.newest_date()) and (latest is None or _has_other_inputs(store, read_manifest(latest)))


def _has_other_inputs(store: Store, manifest: dict[str, Any]) -> bool:
    return (manifest["inputs"], manifest.get("suites", {})) != (store.inputs(), store.suites())
