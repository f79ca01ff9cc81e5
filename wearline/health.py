"""The checks of `wearline doctor` on a workspace. They send nothing, and change nothing in it."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from wearline.delivery.errors import DeliveryError
from wearline.delivery.folders import check_folder, folder_error, team_folder
from wearline.delivery.ledger import Ledger
from wearline.delivery.mail import session
from wearline.delivery.orders import FOLDER, destinations, named
from wearline.delivery.yearly import missed_run, settled_until
from wearline.errors import WearlineError
from wearline.messages import Message, verbatim
from wearline.settings import Settings
from wearline.settings.delivery import Team
from wearline.storage import contents
from wearline.storage.atomic import PARTIAL
from wearline.storage.catalogue import load_catalogue
from wearline.storage.inbox import list_inbox
from wearline.storage.runs import latest_run, read_manifest
from wearline.storage.suites import find_suites
from wearline.storage.workspace import Workspace

# A run needs room for its draft, its cache and a team's copy, each about the size of the last run; and
# even the smallest needs some for Prefect's database and UI.
RUNS_OF_ROOM, LEAST_ROOM = 3, 100e6


@dataclass(frozen=True)
class Finding:
    is_sound: bool
    text: Message


def findings(check: Callable[[], Iterator[Finding]]) -> list[Finding]:
    """What a check finds. An error that stops it is a fault like any other."""
    found: list[Finding] = []
    try:
        found.extend(check())
    except WearlineError as error:
        found.append(Finding(False, error.message))
    except OSError as error:
        found.append(Finding(False, verbatim(str(error))))
    return found


def store_health(workspace: Workspace) -> Iterator[Finding]:
    """Every original and table is read back against its checksum."""
    catalogue = load_catalogue(workspace)
    for entry in catalogue.files:
        if entry.is_kept:
            contents.read_original(workspace, entry.sha256, entry.name)
        for table in entry.tables:
            contents.read_table(workspace, table)
    find_suites(workspace)
    for folder in (workspace.store, workspace.reports):
        _try_writing(folder if folder.exists() else workspace.root)
    yield Finding(True, Message("doctor.store", count=len(catalogue.accepted())))
    if run := latest_run(workspace):
        yield Finding(True, Message("doctor.latest", run=read_manifest(run)["run"]))


def inbox_health(workspace: Workspace) -> Iterator[Finding]:
    listing = list_inbox(workspace)
    yield Finding(True, Message("doctor.inbox", count=len(listing.files)))
    yield from (Finding(remark not in listing.faults.values(), remark) for remark in listing.remarks)


def disk_health(workspace: Workspace, *others: Path) -> Iterator[Finding]:
    """The room on each disk that holds the workspace or one of the `others`."""
    run = latest_run(workspace)
    size = sum(path.stat().st_size for path in run.rglob("*")) if run else 0
    needed, seen = max(LEAST_ROOM, RUNS_OF_ROOM * size), set()
    for wanted in (workspace.root, workspace.store, workspace.reports, *others):
        folder = next(path for path in (wanted, *wanted.parents) if path.exists())
        if folder.stat().st_dev not in seen:
            seen.add(folder.stat().st_dev)
            free = shutil.disk_usage(folder).free
            code = "doctor.room" if free >= needed else "doctor.no_room"
            yield Finding(free >= needed, Message(code, folder=folder, free=free / 1e6, needed=needed / 1e6))


def team_health(workspace: Path, settings: Settings) -> Iterator[Finding]:
    if not settings.teams:
        yield Finding(True, Message("doctor.no_team"))
    for team in settings.teams:
        for place in destinations(team):
            fault = _destination_fault(workspace, settings, team, place)
            code = "doctor.folder" if place.startswith(FOLDER) else "doctor.address"
            text = Message(
                "delivery_outcome.failed", team=team.name, place=named(place), fault=fault or Message(code)
            )
            yield Finding(fault is None, text)


def mail_health(workspace: Path, settings: Settings, password: Callable[[], str | None]) -> Iterator[Finding]:
    """Connect and log in, then leave."""
    mail = settings.mail
    if not mail.host:
        yield Finding(True, Message("doctor.no_mail"))
        return
    with session(mail, password(), workspace):
        code = "doctor.logged_in" if mail.username else "doctor.connected"
    yield Finding(True, Message(code, server=f"{mail.host}:{mail.effective_port}", user=mail.username))
    if not mail.operator:
        yield Finding(True, Message("doctor.no_operator"))


def schedule_health(workspace: Path, settings: Settings) -> Iterator[Finding]:
    """Only a workspace that has been served owes a yearly run."""
    if settled_until(workspace) and (due := missed_run(workspace, settings.schedule, datetime.now(UTC))):
        yield Finding(False, Message("doctor.missed", day=due.date()))


def _destination_fault(workspace: Path, settings: Settings, team: Team, place: str) -> Message | None:
    last = Ledger(workspace).entry(team.name, place)
    if not place.startswith(FOLDER):
        if not settings.mail.host:
            return Message("delivery_error.no_server")
        return Message("doctor.last_try", fault=verbatim(last.error, last.error_fr)) if last.error else None
    folder = team_folder(workspace, team)
    try:
        check_folder(workspace, folder, last)
        _try_writing(next(path for path in (folder, *folder.parents) if os.path.lexists(path)))
    except OSError as error:
        return folder_error(error).message
    except DeliveryError as error:
        return error.message
    return None


def _try_writing(folder: Path) -> None:
    """Only a real write tells, on a network drive. The file is gone as soon as it is closed."""
    with tempfile.TemporaryFile(dir=folder, prefix=PARTIAL, buffering=0) as file:
        file.write(b"?")
