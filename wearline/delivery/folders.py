"""Telling a team's folder from the place where it would be if its network drive were mounted."""

import os
from pathlib import Path

from wearline.delivery.errors import DeliveryError
from wearline.delivery.ledger import LedgerEntry
from wearline.messages import Message
from wearline.reports.names import file_stem
from wearline.settings.delivery import Team


class FolderGone(DeliveryError):
    """The folder, or the one that should hold it, does not exist."""


def team_folder(workspace: Path, team: Team) -> Path:
    """The team's folder with links followed, since a link in the workspace may lead to another drive."""
    return Path(os.path.realpath(workspace / Path(team.folder or "").expanduser()))


def parcel_name(run: str, team: str) -> str:
    return f"{run}-{file_stem(team)}"


def check_folder(workspace: Path, folder: Path, last: LedgerEntry) -> None:
    """Raise an error unless the folder may be delivered to, and made if need be. `last` is its ledger entry.

    A drive that is not mounted leaves either no folder or an empty one on the local disk. Outside the
    workspace, only the last folder of a path is made, and only until its first delivery.
    """
    is_outside = not folder.is_relative_to(workspace.resolve())
    if is_outside and not folder.exists():
        if last.run:
            raise FolderGone(Message("share.gone", folder=str(folder), run=last.run))
        if not folder.parent.exists():
            raise FolderGone(Message("share.no_parent", folder=str(folder.parent)))
    if last.run and (folder / parcel_name(last.run, last.team)).is_dir():
        return
    if last.mount and not os.path.ismount(last.mount) and folder.is_relative_to(last.mount):
        raise DeliveryError(Message("share.unmounted", mount=last.mount))
    if is_outside and last.inode not in (None, inode(folder)) and not any(folder.iterdir()):
        raise DeliveryError(Message("share.replaced", folder=str(folder)))


def make_ready(workspace: Path, folder: Path, last: LedgerEntry) -> None:
    """Check the folder and, if it is in the workspace, make those above it."""
    try:
        check_folder(workspace, folder, last)
        if folder.is_relative_to(workspace.resolve()):
            folder.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise folder_error(error) from None


def mount_point(folder: Path) -> str:
    """Where the drive that holds this folder is mounted."""
    return str(next((path for path in (folder, *folder.parents) if os.path.ismount(path)), folder.anchor))


def inode(folder: Path) -> int | None:
    """The number that the drive gives the folder. Another folder of the same name has another."""
    return folder.stat().st_ino if folder.exists() else None


def folder_error(error: OSError) -> DeliveryError:
    is_lasting = isinstance(error, PermissionError | NotADirectoryError | FileExistsError)
    message = Message("delivery_error.folder", cause=error.strerror or str(error))
    return DeliveryError(message, is_passing=not is_lasting)
