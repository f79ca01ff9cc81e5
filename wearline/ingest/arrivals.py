"""Receiving files: finding those that are new and whole, and keeping their originals.

Nothing is committed here. `wearline.ingest.intake` then reads, validates and commits what has arrived.
"""

from dataclasses import dataclass, field
from pathlib import Path

from wearline.errors import InputError
from wearline.ingest.recording import recorded
from wearline.messages import Message
from wearline.parsing.size_limits import MAX_FILE_BYTES, check_limit
from wearline.settings import Settings
from wearline.storage import contents, inbox
from wearline.storage.catalogue import CATALOGUE, StoredFile, load_catalogue, save_catalogue
from wearline.storage.workspace import Workspace
from wearline.validation.verdicts import Verdict


@dataclass
class IngestOutcome:
    """`accepted` names the files newly in use, and `refused` says why others are not.

    `messages` is all else to tell the operator. `changed` says that the store's contents are not as before.
    `refusals` has the sentences of `refused` as messages, for a reader of either language.
    """

    accepted: list[str] = field(default_factory=list)
    refused: list[str] = field(default_factory=list)
    messages: list[str] = field(default_factory=list)
    changed: bool = False
    refusals: list[Message] = field(default_factory=list)

    def refuse(self, message: Message) -> None:
        self.refusals.append(message)
        self.refused.append(message.en)


class Arrivals:
    """The files received by one ingest, not yet read. The caller holds the workspace's lock.

    `before` is the committed catalogue, and `catalogue` the same with the new files waiting in it.
    `dropped` has the checksums of those that are owed a verdict.
    """

    def __init__(self, workspace: Workspace, settings: Settings) -> None:
        workspace.create()
        self.workspace, self.settings = workspace, settings
        self.before = load_catalogue(workspace)
        if not (workspace.store / CATALOGUE).exists():
            save_catalogue(workspace, self.before)
        self.catalogue = self.before.model_copy(deep=True)
        self.dropped: set[str] = set()
        self.outcome = IngestOutcome()


def receive(workspace: Workspace, settings: Settings, files: list[Path] | None) -> Arrivals:
    """Keep the originals of `files`, or of the inbox's new ones if None, unless still being written."""
    arrivals = Arrivals(workspace, settings)
    catalogue, outcome = arrivals.catalogue, arrivals.outcome
    listing = inbox.list_inbox(workspace)
    names = {path: name for name, path in listing.files.items()}
    if files is None:
        outcome.messages += map(str, listing.remarks)
    catalogue.seen = {name: catalogue.seen[name] for name in names.values() if name in catalogue.seen}
    paths = (
        list(inbox.new_files(workspace, catalogue).values()) if files is None else _expanded(files, outcome)
    )
    whole = inbox.settled(paths, settings.files.settle_seconds, even_if_open=files is not None)
    batch = max((entry.batch for entry in catalogue.files), default=0) + 1
    for path in sorted(set(paths), key=lambda path: (path.name, path)):
        entry = _kept(workspace, path, whole[path], batch) if path in whole else None
        if entry is None:
            unfinished = Message("intake.being_written", file=inbox.printable(path.name))
            if files is None:
                outcome.messages.append(unfinished.en)
            else:
                outcome.refuse(unfinished)
            continue
        _enter(arrivals, entry)
        if path in names:
            catalogue.seen[names[path]] = whole[path]
    return arrivals


def load_file(path: Path) -> bytes:
    try:
        check_limit("bytes", path.stat().st_size, MAX_FILE_BYTES)
        return path.read_bytes()
    except OSError as error:
        raise InputError(Message("intake.unopened", fault=error.strerror)) from None


def _kept(workspace: Workspace, path: Path, signature: str, batch: int) -> StoredFile | None:
    """The entry of a file whose original is now in the store, or None if it changed while it was read."""
    name = inbox.printable(path.name)
    try:
        data = load_file(path)
    except InputError as error:
        unread = StoredFile(
            sha256=contents.checksum(f"{name}: {error}".encode()), name=name, batch=batch, is_kept=False
        )
        return recorded(workspace, unread, Verdict(name).refuse(error.message))
    if inbox.signature(path) != signature:
        return None
    return StoredFile(sha256=contents.keep_original(workspace, data), name=name, batch=batch)


def _expanded(files: list[Path], outcome: IngestOutcome) -> list[Path]:
    paths: list[Path] = []
    for path in map(Path, files):
        if path.is_dir():
            listing = inbox.list_files(path)
            paths += listing.files.values()
            outcome.messages += map(str, listing.remarks)
        elif path.is_file():
            paths.append(path.parent.resolve() / path.name)
        else:
            outcome.refuse(Message("intake.not_a_file", file=inbox.printable(str(path))))
    return paths


def _enter(arrivals: Arrivals, new: StoredFile) -> None:
    """Add a file to the catalogue, unless its bytes are already there. A refused one is tried again."""
    files, messages = arrivals.catalogue.files, arrivals.outcome.messages
    known = next((entry for entry in files if entry.sha256 == new.sha256), None)
    if known is None:
        files.append(new)
        arrivals.dropped.add(new.sha256)
    elif known.status == "refused":
        files[files.index(known)] = new
        arrivals.dropped.add(new.sha256)
    elif known.status == "withdrawn":
        messages.append(Message("intake.stays_out", file=new.name, checksum=known.sha256[:8]).en)
    elif known.name != new.name:
        messages.append(Message("intake.same_file", file=new.name, known=known.name).en)
    elif known.status == "accepted":
        messages.append(Message("intake.already_there", file=new.name).en)
