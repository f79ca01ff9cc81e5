"""Taking a file out of later refits, and putting it back."""

from pathlib import Path

from wearline.errors import InputError
from wearline.ingest.arrivals import load_file
from wearline.ingest.intake import commit
from wearline.messages import Message
from wearline.settings import Settings
from wearline.storage.catalogue import Catalogue, StoredFile, load_catalogue
from wearline.storage.contents import checksum
from wearline.storage.workspace import Workspace

# A shorter argument, such as 2016, is more likely a name than the start of a checksum.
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
        return Message("withdrawal.never" if undo else "withdrawal.already", file=label).en
    if entry.is_kept:
        catalogue.files[catalogue.files.index(entry)] = entry.unread(
            status="waiting" if undo else "withdrawn"
        )
    else:
        catalogue.files.remove(entry)
    commit(workspace, catalogue, settings, before)
    return Message("withdrawal.undone" if undo else "withdrawal.done", file=label).en


def _find(catalogue: Catalogue, file: str, undo: bool) -> StoredFile:
    path = Path(file)
    sha256 = checksum(load_file(path)) if path.is_file() else None
    found = [entry for entry in catalogue.files if entry.sha256 == sha256]
    if not found and len(file) >= SHORTEST_CHECKSUM:
        found = [entry for entry in catalogue.files if entry.sha256.startswith(file.lower())]
    found = found or [entry for entry in catalogue.files if entry.name == path.name]
    found = [entry for entry in found if (entry.status == "withdrawn") == undo] or found[:1]
    if not found:
        raise InputError(Message("withdrawal.unknown", file=file))
    if len(found) > 1:
        listed = ", ".join(f"{entry.sha256[:8]} ({entry.status})" for entry in found)
        raise InputError(Message("withdrawal.several", file=path.name, listed=listed))
    return found[0]
