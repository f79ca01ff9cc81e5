"""Finding the inbox's new files, and telling those that are whole from those still being copied.

Files stay where they were dropped, so that nothing is lost even if a stalled copy is taken for a whole one:
once it grows it is a new file, which supersedes its own beginning.
"""

import os
import signal
import sys
import time
from collections.abc import Iterable
from pathlib import Path

from wearline.storage.catalogue import Catalogue
from wearline.storage.workspace import Workspace

UNFINISHED = (".part", ".partial", ".filepart", ".tmp", ".crdownload", ".download", ".swp", ".lock", "~")
SYSTEM_FILES = ("thumbs.db", "desktop.ini", "__macosx")


def files_under(top: Path) -> dict[str, Path]:
    """Every file under a folder, by its path there. Hidden and temporary ones do not count."""
    found = {}
    for folder, folders, names in os.walk(top):
        folders[:] = filter(_counts, folders)
        for path in (Path(folder, name) for name in names if _counts(name)):
            if path.is_file():
                found[printable(path.relative_to(top).as_posix())] = path
    return dict(sorted(found.items()))


def new_files(workspace: Workspace, catalogue: Catalogue) -> dict[str, Path]:
    """The inbox's files that were dropped or changed since they were last taken in."""
    files = files_under(workspace.inbox).items()
    return {name: path for name, path in files if signature(path) not in (None, catalogue.seen.get(name))}


def signature(path: Path) -> str | None:
    """What changes when a file is written to or dropped again. None if it is gone."""
    try:
        status = path.stat()
    except FileNotFoundError:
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
