"""Taking files into the store. Callers hold the workspace's lock.

Originals and tables are written first, under names that nothing yet refers to. Saving the catalogue then
commits them all at once, so a kill leaves the store as it was before or as it is after.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from wearline.errors import InputError
from wearline.ingest.corrections import apply_corrections
from wearline.ingest.recording import recorded
from wearline.network.markers import MarkerTable
from wearline.parsing.kinds import UnknownKind
from wearline.parsing.reader import Understood, read_file
from wearline.parsing.size_limits import MAX_FILE_BYTES, check_limit
from wearline.settings import Settings
from wearline.storage import contents, inbox
from wearline.storage.catalogue import CATALOGUE, Catalogue, StoredFile, load_catalogue, save_catalogue
from wearline.storage.quarantine import refresh_quarantine
from wearline.storage.store import Store
from wearline.storage.workspace import Workspace
from wearline.validation import notices
from wearline.validation.rules import Checker
from wearline.validation.survey_statistics import Seen
from wearline.validation.verdicts import Verdict, validate


@dataclass
class IngestOutcome:
    """`accepted` names the files newly in use, and `refused` says why others are not.

    `messages` is all else to tell the operator. `changed` says that the store's contents are not as before.
    """

    accepted: list[str] = field(default_factory=list)
    refused: list[str] = field(default_factory=list)
    messages: list[str] = field(default_factory=list)
    changed: bool = False


def take_in(
    workspace: Workspace, settings: Settings, files: list[Path] | None, checker: Checker
) -> IngestOutcome:
    """Ingest `files`, or the inbox's new ones if None, and read again whatever the settings have outdated."""
    workspace.create()
    before = load_catalogue(workspace)
    if not (workspace.store / CATALOGUE).exists():
        save_catalogue(workspace, before)
    catalogue, outcome = before.model_copy(deep=True), IngestOutcome()
    dropped = _receive(workspace, catalogue, settings, files, outcome)
    if before.accepted() and before.read_with != before.reading_key(settings):
        outcome.messages.append("The way of reading files has changed: every original is read again.")
    _bring_up_to_date(workspace, catalogue, settings, checker)
    commit(workspace, catalogue, settings, before)
    _report(before, catalogue, dropped, outcome)
    return outcome


def is_due(workspace: Workspace, settings: Settings) -> bool:
    """Whether an ingest of the inbox has anything to do."""
    catalogue = load_catalogue(workspace)
    waiting = inbox.new_files(workspace, catalogue).values()
    return bool(
        _outdated(workspace, catalogue, settings) or inbox.settled(waiting, settings.files.settle_seconds)
    )


def commit(workspace: Workspace, catalogue: Catalogue, settings: Settings, before: Catalogue) -> None:
    if catalogue.read_with == catalogue.reading_key(settings):
        apply_corrections(workspace, catalogue, settings)
        catalogue.parsed_with = catalogue.parsing_key(settings, has_works=bool(catalogue.accepted("works")))
    catalogue.notices = notices.on_store(catalogue, settings)
    if catalogue != before:
        save_catalogue(workspace, catalogue)
    contents.sweep(workspace, catalogue)
    refresh_quarantine(workspace, catalogue)


def try_reading(
    load: Callable[[], bytes], name: str, settings: Settings, markers: MarkerTable
) -> Understood | Verdict:
    """The file as understood, or the verdict that refuses it."""
    try:
        return read_file(load(), name, settings, markers)
    except InputError as error:
        return Verdict(name, str(error), isinstance(error, UnknownKind))


def load_file(path: Path) -> bytes:
    try:
        check_limit("bytes", path.stat().st_size, MAX_FILE_BYTES)
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"it cannot be opened ({error.strerror}). Check its path and its permissions."
        ) from None


def stored_surveys(catalogue: Catalogue) -> list[Seen]:
    return [Seen(survey, entry.name, True) for entry in catalogue.accepted() for survey in entry.surveys]


def _receive(
    workspace: Workspace,
    catalogue: Catalogue,
    settings: Settings,
    files: list[Path] | None,
    outcome: IngestOutcome,
) -> set[str]:
    """Keep the originals of the files that are whole, and return the checksums of those to be judged."""
    names = {path: name for name, path in inbox.files_under(workspace.inbox).items()}
    catalogue.seen = {name: catalogue.seen[name] for name in names.values() if name in catalogue.seen}
    paths = (
        list(inbox.new_files(workspace, catalogue).values()) if files is None else _expanded(files, outcome)
    )
    whole = inbox.settled(paths, settings.files.settle_seconds, even_if_open=files is not None)
    batch, dropped = max((entry.batch for entry in catalogue.files), default=0) + 1, set()
    for path in sorted(set(paths), key=lambda path: (path.name, path)):
        entry = _kept(workspace, path, whole[path], batch) if path in whole else None
        if entry is None:
            told = outcome.messages if files is None else outcome.refused
            told.append(f"{inbox.printable(path.name)} is still being written, and is left for later.")
            continue
        dropped |= _enter(catalogue, entry, outcome)
        if path in names:
            catalogue.seen[names[path]] = whole[path]
    return dropped


def _kept(workspace: Workspace, path: Path, signature: str, batch: int) -> StoredFile | None:
    """The entry of a file whose original is now in the store, or None if it changed while it was read."""
    name = inbox.printable(path.name)
    try:
        data = load_file(path)
    except InputError as error:
        unread = StoredFile(
            sha256=contents.checksum(f"{name}: {error}".encode()), name=name, batch=batch, is_kept=False
        )
        return recorded(workspace, unread, Verdict(name, str(error)))
    if inbox.signature(path) != signature:
        return None
    return StoredFile(sha256=contents.keep_original(workspace, data), name=name, batch=batch)


def _expanded(files: list[Path], outcome: IngestOutcome) -> list[Path]:
    paths: list[Path] = []
    for path in map(Path, files):
        if path.is_dir():
            paths += inbox.files_under(path).values()
        elif path.is_file():
            paths.append(path.parent.resolve() / path.name)
        else:
            outcome.refused.append(f"{inbox.printable(str(path))} is not a file. Check its path.")
    return paths


def _enter(catalogue: Catalogue, new: StoredFile, outcome: IngestOutcome) -> set[str]:
    known = next((entry for entry in catalogue.files if entry.sha256 == new.sha256), None)
    if known is None:
        catalogue.files.append(new)
    elif known.status == "refused":
        catalogue.files[catalogue.files.index(known)] = new
    elif known.status == "withdrawn":
        undo = f"`wearline withdraw --undo {known.sha256[:8]}` puts it back"
        outcome.messages.append(f"{new.name} was withdrawn and stays out; {undo}.")
    else:
        same = "is already in the store" if known.name == new.name else f"is the same file as {known.name}"
        outcome.messages.append(f"{new.name} {same}: nothing changes.")
    return {new.sha256} if known is None or known.status == "refused" else set()


def _outdated(workspace: Workspace, catalogue: Catalogue, settings: Settings) -> list[StoredFile]:
    """Files not yet read, read in another way or with lost tables, and refused ones worth another try."""
    is_stale, trial = catalogue.read_with != catalogue.reading_key(settings), catalogue.trial_key(settings)
    return [
        entry
        for entry in catalogue.files
        if entry.status == "waiting"
        or (entry.status == "accepted" and is_stale)
        or (entry.status == "refused" and entry.is_kept and entry.tried_with != trial)
        or not all(contents.table_path(workspace, name).exists() for name in entry.tables)
    ]


def _bring_up_to_date(
    workspace: Workspace, catalogue: Catalogue, settings: Settings, checker: Checker
) -> None:
    """Read what is outdated, marker tables first. If a new one turns up, everything is read again with it."""
    catalogue.indicators = [one.name for one in settings.indicators]
    catalogue.covariates = settings.columns.covariates

    def judge(entries: list[StoredFile], markers: MarkerTable) -> None:
        if not entries:
            return
        redone, trial = {entry.sha256 for entry in entries}, catalogue.trial_key(settings)
        catalogue.files = [entry for entry in catalogue.files if entry.sha256 not in redone]
        loaders = ((partial(contents.read_original, workspace, e.sha256, e.name), e.name) for e in entries)
        files = (try_reading(load, name, settings, markers) for load, name in loaders)
        verdicts = validate(files, stored_surveys(catalogue), settings, checker)
        for entry, verdict in zip(entries, verdicts, strict=True):
            catalogue.files.append(recorded(workspace, entry.unread(tried_with=trial), verdict))
        catalogue.files.sort(key=lambda entry: (entry.batch, entry.name, entry.sha256))

    while entries := _outdated(workspace, catalogue, settings):
        judge([entry for entry in entries if "markers" in entry.valid], MarkerTable())
        tables = Catalogue(files=catalogue.accepted("markers"))
        apply_corrections(workspace, tables, settings)
        catalogue.read_with = catalogue.reading_key(settings)
        judge(entries, MarkerTable(Store(workspace, tables).markers()))
    catalogue.read_with = catalogue.reading_key(settings)


def _report(before: Catalogue, after: Catalogue, dropped: set[str], outcome: IngestOutcome) -> None:
    """A refusal counts once: when the file is dropped, or when new settings turn it out of the store."""
    earlier = {entry.sha256: entry for entry in before.files}
    for entry in after.files:
        old = earlier.get(entry.sha256, entry.unread())
        if entry.status == "accepted" and old.status != "accepted":
            outcome.accepted.append(entry.name)
            outcome.messages.append(f"{entry.name}: {entry.summary}.")
        elif entry.status == "refused" and (entry.sha256 in dropped or old.status != "refused"):
            outcome.refused.append(f"{entry.name} is refused: {entry.reason}")
        elif entry.status == "refused" and entry.reason != old.reason:
            outcome.messages.append(f"{entry.name} is still refused: {entry.reason}")
        outcome.messages += [str(notice) for notice in entry.corrections if notice not in old.corrections]
    outcome.changed = _contents(before) != _contents(after)


def _contents(catalogue: Catalogue) -> list[object]:
    return [(entry.sha256, entry.current) for entry in catalogue.accepted()]
