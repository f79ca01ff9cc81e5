"""Taking a file out of later refits, and putting it back."""

from pathlib import Path

from wearline.errors import InputError
from wearline.ingest.intake import commit, load_file
from wearline.settings import Settings
from wearline.storage.catalogue import Catalogue, StoredFile, load_catalogue
from wearline.storage.contents import checksum
from wearline.storage.workspace import Workspace

SHORTEST_CHECKSUM = 6


def withdraw(workspace: Workspace, settings: Settings, file: str, *, undo: bool = False) -> str:
    """Withdraw the file of that path, name or checksum, and say what was done. The caller holds the lock.

    Its original is kept. A file that is put back is validated again by the next ingest.
    """
    before = load_catalogue(workspace)
    catalogue = before.model_copy(deep=True)
    entry = _find(catalogue, file, undo)
    label = f"{entry.name} ({entry.sha256[:8]})"
    if (entry.status == "withdrawn") != undo:
        return f"{label} is {'not' if undo else 'already'} withdrawn: nothing changes."
    if entry.is_kept:
        catalogue.files[catalogue.files.index(entry)] = entry.unread(
            status="waiting" if undo else "withdrawn"
        )
    else:
        catalogue.files.remove(entry)
    commit(workspace, catalogue, settings, before)
    if undo:
        return f"{label} is put back. `wearline run` reads it again and updates the plan."
    return f"{label} is withdrawn; its original is kept. `wearline refit` updates the plan."


def _find(catalogue: Catalogue, file: str, undo: bool) -> StoredFile:
    path = Path(file)
    sha256 = checksum(load_file(path)) if path.is_file() else None
    found = [entry for entry in catalogue.files if entry.sha256 == sha256]
    if not found and len(file) >= SHORTEST_CHECKSUM:
        found = [entry for entry in catalogue.files if entry.sha256.startswith(file.lower())]
    found = found or [entry for entry in catalogue.files if entry.name == path.name]
    found = [entry for entry in found if (entry.status == "withdrawn") == undo] or found[:1]
    if not found:
        raise InputError(f"The store has no file {file}. `wearline status` lists names and checksums.")
    if len(found) > 1:
        listed = ", ".join(f"{entry.sha256[:8]} ({entry.status})" for entry in found)
        raise InputError(f"Several files are called {path.name}; oldest first: {listed}. Give the checksum.")
    return found[0]
