"""Finding the inbox's new files, and telling those that are whole from those still being copied.

Files stay where they were dropped, so that nothing is lost even if a stalled copy is taken for a whole one:
once it grows it is a new file, which supersedes its own beginning.
"""

import os
import signal
import stat
import sys
import time
from collections import deque
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from wearline.messages import Message
from wearline.storage.catalogue import Catalogue
from wearline.storage.workspace import Workspace

UNFINISHED = (".part", ".partial", ".filepart", ".tmp", ".crdownload", ".download", ".swp", ".lock", "~")
SYSTEM_FILES = ("thumbs.db", "desktop.ini", "__macosx")
NAMES_SHOWN = 5


@dataclass
class Listing:
    """What lies under a folder, by its path there.

    `ignored` has the hidden and temporary names, and `repeats` the links to a folder that was searched
    already. `faults` says why anything else was passed over.
    """

    files: dict[str, Path] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)
    repeats: list[str] = field(default_factory=list)
    faults: dict[str, Message] = field(default_factory=dict)

    @property
    def remarks(self) -> list[Message]:
        """A sentence on each thing that was passed over."""
        harmless = {"inbox.ignored": self.ignored, "inbox.repeats": self.repeats}
        return [
            *self.faults.values(),
            *(
                Message(code, count=len(all_), names=all_[:NAMES_SHOWN])
                for code, all_ in harmless.items()
                if all_
            ),
        ]


def list_files(top: Path, outputs: Collection[Path] = ()) -> Listing:
    """Search a folder and those within it. Links are followed, and no folder is searched twice.

    A link is not followed to a folder above `top`, nor to one that holds or lies in one of `outputs`.
    """
    listing, searched = Listing(), set[Path]()
    root, barred = top.resolve(), [path.resolve() for path in outputs]
    waiting = deque([top] if os.path.lexists(top) else [])
    while waiting:
        path = waiting.popleft()
        name = printable(top.name if path == top else path.relative_to(top).as_posix())
        try:
            mode = path.stat().st_mode
            if stat.S_ISREG(mode):
                listing.files[name] = path
            elif not stat.S_ISDIR(mode):
                listing.faults[name] = Message("inbox.not_a_file", name=name)
            elif (real := path.resolve()) in searched:
                listing.repeats.append(name)
            elif real in root.parents or any(_overlap(real, output) for output in barred):
                listing.faults[name] = Message("inbox.leads_back", name=name, folder=printable(str(real)))
            else:
                searched.add(real)
                for child in sorted(path.iterdir(), reverse=True):
                    if not _counts(child.name):
                        listing.ignored.append(printable(child.relative_to(top).as_posix()))
                    elif child.is_symlink():  # Links come last, so that files go by their real names.
                        waiting.append(child)
                    else:
                        waiting.appendleft(child)
        except OSError as error:
            code = "inbox.broken_link" if os.path.islink(path) else "inbox.unreadable"  # noqa: PTH114
            listing.faults[name] = Message(code, name=name, cause=error.strerror)
    listing.files, listing.ignored = dict(sorted(listing.files.items())), sorted(listing.ignored)
    return listing


def list_inbox(workspace: Workspace) -> Listing:
    """What Wearline itself writes is never input, even if a link in the inbox leads to it."""
    return list_files(workspace.inbox, (workspace.store, workspace.quarantine, workspace.reports))


def files_under(top: Path) -> dict[str, Path]:
    """Every file under a folder, by its path there. Hidden and temporary ones do not count."""
    return list_files(top).files


def new_files(workspace: Workspace, catalogue: Catalogue) -> dict[str, Path]:
    """The inbox's files that were dropped or changed since they were last taken in."""
    files = list_inbox(workspace).files.items()
    return {name: path for name, path in files if signature(path) not in (None, catalogue.seen.get(name))}


def signature(path: Path) -> str | None:
    """What changes when a file is written to or dropped again. None if it is gone, or out of reach."""
    try:
        status = path.stat()
    except OSError:
        return None
    return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}"


def settled(paths: Iterable[Path], seconds: float, even_if_open: bool = False) -> dict[Path, str]:
    """The files that nobody is writing, with their signatures. Fresh ones are watched for up to `seconds`."""
    before = {path: mark for path in paths if (mark := signature(path))}
    if before:
        newest = max(int(mark.rpartition(":")[2]) for mark in before.values()) / 1e9
        time.sleep(min(max(newest + seconds - time.time(), 0), seconds))
    return {
        path: mark
        for path, mark in before.items()
        if signature(path) == mark and (even_if_open or not _is_open(path))
    }


def printable(name: str) -> str:
    """A file's name without the bytes that no terminal or table could hold."""
    return "".join(letter if letter.isprintable() else "?" for letter in name)


def _overlap(first: Path, second: Path) -> bool:
    return first.is_relative_to(second) or second.is_relative_to(first)


def _counts(name: str) -> bool:
    name = name.lower()
    return not (name.startswith((".", "~")) or name.endswith(UNFINISHED) or name in SYSTEM_FILES)


def _is_open(path: Path) -> bool:
    """Whether a program has the file open for writing. Linux tells by refusing a lease on it."""
    if sys.platform != "linux":
        return False
    import fcntl

    try:
        with path.open("rb") as file:
            # A writer that opens the file meanwhile sends us a signal: make it one that is ignored.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
            try:
                fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
            except BlockingIOError:
                return _has_leases(path)
    except OSError:
        pass
    return False


def _has_leases(path: Path) -> bool:
    """Network drives refuse leases whether or not anybody writes."""
    device = path.stat().st_dev
    wanted = f"{os.major(device)}:{os.minor(device)}"
    mounts = (line.split() for line in Path("/proc/self/mountinfo").read_text(errors="replace").splitlines())
    systems = [fields[fields.index("-") + 1] for fields in mounts if fields[2] == wanted]
    return not any(system.startswith(("nfs", "cifs", "smb")) for system in systems)
