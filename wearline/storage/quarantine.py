"""The quarantine folder: a view of the catalogue for people, rebuilt whenever it differs."""

import re
import shutil
from pathlib import Path

from wearline.storage import atomic
from wearline.storage.catalogue import Catalogue, StoredFile
from wearline.storage.contents import checksum, original_path, read_table
from wearline.storage.workspace import Workspace

REASON, ROWS = "reason.txt", "rows-set-aside.csv"


def quarantine_folder(workspace: Workspace, entry: StoredFile) -> Path:
    """One folder a file, told from its namesakes by its checksum."""
    return workspace.quarantine / f"{_safe_name(entry)}.{entry.sha256[:8]}"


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


def _safe_name(entry: StoredFile) -> str:
    name = re.sub(r'[<>:"/\\|?*]', "_", entry.name).lstrip(".").encode()[-150:].decode(errors="ignore")
    return f"_{name}" if name in (REASON, ROWS, "") else name


def _reason(entry: StoredFile) -> str:
    what = f"is refused: {entry.reason}" if entry.status == "refused" else "is used, but for some rows."
    rows = f"{ROWS} lists {entry.rows_set_aside:,} row(s), each with its reason.\n" if entry.set_aside else ""
    return f"{entry.name} {what}\n{rows}Checksum {entry.sha256}, settings {entry.tried_with}.\n"


def _fill(workspace: Workspace, folder: Path, entry: StoredFile) -> None:
    """The reason comes last: its presence says that the folder is whole."""
    original = original_path(workspace, entry.sha256)
    if entry.status == "refused" and original.is_file() and not (folder / _safe_name(entry)).exists():
        with atomic.replacing(folder / _safe_name(entry)) as partial:
            shutil.copyfile(original, partial)
    if entry.set_aside:
        rows = read_table(workspace, entry.set_aside)
        for name in ("line", "reason"):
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
