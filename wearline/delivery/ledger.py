"""The record of which plan each team's folder and addresses last received."""

import json
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock

from wearline.errors import WorkspaceError
from wearline.storage.atomic import write_text


def ledger_folder(workspace: Path) -> Path:
    return workspace / "deliveries"


@dataclass(frozen=True)
class LedgerEntry:
    """One destination of one team. `plan` and `run` are the last it received; `error` is of the last try."""

    team: str
    destination: str
    plan: str | None = None
    run: str | None = None
    delivered: str | None = None
    error: str | None = None


class Ledger:
    """Each change replaces the file whole, so a kill leaves the record as it was just before or after."""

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
            raise WorkspaceError(
                f"{self.path} is damaged. Restore it, or delete it to send every team its plan again."
            ) from None

    def entry(self, team: str, destination: str) -> LedgerEntry:
        blank = LedgerEntry(team, destination)
        return next((entry for entry in self.entries() if _key(entry) == _key(blank)), blank)

    def record_success(self, team: str, destination: str, plan: str, run: str) -> None:
        self._put(LedgerEntry(team, destination, plan, run, datetime.now(UTC).isoformat(timespec="seconds")))

    def record_failure(self, team: str, destination: str, error: str) -> None:
        self._put(replace(self.entry(team, destination), error=error))

    def forget_failure(self, team: str, destination: str) -> None:
        """For a destination that has the plan after all, because the one it missed was withdrawn."""
        if (entry := self.entry(team, destination)).error:
            self._put(replace(entry, error=None))

    def _put(self, new: LedgerEntry) -> None:
        entries = {_key(entry): entry for entry in [*self.entries(), new]}
        self.path.parent.mkdir(exist_ok=True)
        write_text(self.path, json.dumps([asdict(entry) for entry in entries.values()], indent=1))


def _key(entry: LedgerEntry) -> tuple[str, str]:
    return entry.team.casefold(), entry.destination
