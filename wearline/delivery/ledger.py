"""The record of which plan each team's folder and addresses last received."""

import json
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from filelock import FileLock

from wearline.errors import WorkspaceError
from wearline.messages import Message
from wearline.storage.atomic import write_text


def ledger_folder(workspace: Path) -> Path:
    return workspace / "deliveries"


@dataclass(frozen=True)
class LedgerEntry:
    """One destination of one team.

    `plan` is the fingerprint of the last share that it received, from `run`, at the time `delivered`.
    `error` says why the latest try failed, if it did, and `error_fr` says so in French.

    A folder has the `mount` point and the `inode` that it had then. An address that is owed a mail has the
    fingerprint `tried_plan` and the `message_id` of that mail, which every repeat keeps. If the mail has gone
    `unanswered` times with an unknown outcome, so is the address's `plan`, and it waits until `repeat_after`.
    """

    team: str
    destination: str
    plan: str | None = None
    run: str | None = None
    delivered: str | None = None
    error: str | None = None
    mount: str | None = None
    inode: int | None = None
    tried_plan: str | None = None
    message_id: str | None = None
    unanswered: int = 0
    repeat_after: str | None = None
    error_fr: str | None = None

    def is_held(self, plan: str) -> bool:
        """Whether this plan may have arrived already, and it is too early to repeat it."""
        if self.tried_plan != plan or not self.repeat_after:
            return False
        return datetime.now(UTC) < datetime.fromisoformat(self.repeat_after)


class Ledger:
    """The ledger file. Each change replaces it whole, so that a killed process cannot damage it."""

    def __init__(self, workspace: Path) -> None:
        self.path = ledger_folder(workspace) / "ledger.json"

    def lock(self) -> FileLock:
        """Hold this from deciding what to send until it is recorded, or two deliveries would both send."""
        self.path.parent.mkdir(exist_ok=True)
        return FileLock(self.path.with_suffix(".lock"))

    def entries(self) -> list[LedgerEntry]:
        try:
            return [LedgerEntry(**entry) for entry in json.loads(self.path.read_bytes())]
        except FileNotFoundError:
            return []
        except (ValueError, TypeError):
            raise WorkspaceError(Message("delivery_error.damaged_ledger", path=self.path)) from None

    def entry(self, team: str, destination: str) -> LedgerEntry:
        blank = LedgerEntry(team, destination)
        return next((entry for entry in self.entries() if _key(entry) == _key(blank)), blank)

    def record_success(self, team: str, destination: str, plan: str, run: str, **folder: Any) -> None:
        """`folder` gives a folder's `mount` and `inode`."""
        now = datetime.now(UTC).isoformat(timespec="seconds")
        self.put(LedgerEntry(team, destination, plan, run, now, **folder))

    def record_failure(self, team: str, destination: str, error: str) -> None:
        self.put(replace(self.entry(team, destination), error=error, error_fr=None))

    def forget_failure(self, team: str, destination: str) -> None:
        """Clear the error of a destination that is up to date, as the plan it missed was withdrawn."""
        if (entry := self.entry(team, destination)).error:
            self.put(replace(entry, error=None, error_fr=None))

    def put(self, *new: LedgerEntry) -> None:
        entries = {_key(entry): entry for entry in [*self.entries(), *new]}
        self.path.parent.mkdir(exist_ok=True)
        write_text(self.path, json.dumps([asdict(entry) for entry in entries.values()], indent=1))


def _key(entry: LedgerEntry) -> tuple[str, str]:
    return entry.team.casefold(), entry.destination
