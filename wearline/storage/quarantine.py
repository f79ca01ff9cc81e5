"""The quarantine folder: a view of the catalogue for people, rebuilt whenever it differs."""

import re
import shutil
from pathlib import Path

from wearline.messages import LANGUAGES, Message
from wearline.storage import atomic
from wearline.storage.catalogue import Catalogue, StoredFile
from wearline.storage.contents import checksum, original_path, read_table
from wearline.storage.workspace import Workspace

REASON, ROWS = "reason.txt", "rows-set-aside.csv"


def quarantine_folder(workspace: Workspace, entry: StoredFile) -> Path:
    """A file's folder. The checksum tells apart files of the same name."""
    return workspace.quarantine / f"{safe_name(entry)}.{entry.sha256[:8]}"


def refresh_quarantine(workspace: Workspace, catalogue: Catalogue) -> None:
    """Show each refused file with its reason, and each file's rows set aside. Nothing else is touched."""
    present = {folder.suffix: folder for folder in workspace.quarantine.glob("*.*")}
    for entry in catalogue.files:
        folder = quarantine_folder(workspace, entry)
        if (former := present.get(folder.suffix, folder)) != folder:
            _clear(former, entry)
        if entry.status != "refused" and not (entry.status == "accepted" and entry.set_aside):
            _clear(folder, entry)
        elif not (folder / REASON).is_file() or (folder / REASON).read_text("utf-8") != _reason(entry):
            _clear(folder, entry)
            _fill(workspace, folder, entry)


def safe_name(entry: StoredFile) -> str:
    """The file's name in a form that any file system takes, with room for an ending within 255 bytes."""
    name = re.sub(r'[<>:"/\\|?*]', "_", entry.name).lstrip(".").encode()[-150:].decode(errors="ignore")
    return f"_{name}" if name in (REASON, ROWS, "") else name


def _reason(entry: StoredFile) -> str:
    """The text of reason.txt: in English, then in French."""
    if entry.status == "refused":
        said = [Message("file_refused", file=entry.name, reason=entry.refusal)]
    else:
        said = [Message("quarantine.partly_used", file=entry.name)]
    if entry.set_aside:
        said.append(Message("quarantine.rows", table=ROWS, count=entry.rows_set_aside))
    said.append(Message("quarantine.checksum", checksum=entry.sha256, settings=entry.tried_with))
    return "\n".join("".join(f"{one.text(language)}\n" for one in said) for language in LANGUAGES)


def _fill(workspace: Workspace, folder: Path, entry: StoredFile) -> None:
    """Write a file's folder. The reason is written last, so a folder that has it is complete."""
    original = original_path(workspace, entry.sha256)
    if entry.status == "refused" and original.is_file() and not (folder / safe_name(entry)).exists():
        with atomic.replacing(folder / safe_name(entry)) as partial:
            shutil.copyfile(original, partial)
    if entry.set_aside:
        rows = read_table(workspace, entry.set_aside)
        for name in rows.columns.intersection(["line", "reason", "reason_fr"]):
            # A spreadsheet would run a cell that starts like a formula.
            rows[name] = rows[name].fillna("").str.replace(r"^([=+\-@])", r"'\1", regex=True)
        atomic.write_bytes(folder / ROWS, rows.to_csv(index=False, lineterminator="\n").encode("utf-8-sig"))
    atomic.write_text(folder / REASON, _reason(entry))


def _clear(folder: Path, entry: StoredFile) -> None:
    """Remove what we wrote. A copy that somebody has edited in place is theirs."""
    if not folder.is_dir():
        return
    ours = [
        path for path in folder.iterdir() if path.is_file() and checksum(path.read_bytes()) == entry.sha256
    ]
    for path in (folder / REASON, folder / ROWS, *ours, *folder.glob(f"{atomic.PARTIAL}*")):
        path.unlink(missing_ok=True)
    if not any(folder.iterdir()):
        folder.rmdir()
