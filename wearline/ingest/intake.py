"""Taking files into the store. Callers hold the workspace's lock.

Originals and tables are written first, under names that nothing yet refers to. Saving the catalogue then
commits them all at once, so a kill leaves the store as it was before or as it is after.
"""

from collections.abc import Callable
from functools import partial
from itertools import groupby
from pathlib import Path

from wearline.errors import InputError, SuiteError
from wearline.ingest.arrivals import Arrivals, IngestOutcome, receive
from wearline.ingest.corrections import apply_corrections
from wearline.ingest.known_geometry import KnownGeometry
from wearline.ingest.recording import recorded
from wearline.ingest.rereading import reread_notices
from wearline.messages import Message
from wearline.network.markers import MarkerTable
from wearline.parsing.kinds import UnknownKind
from wearline.parsing.parsed_table import RouteFinder
from wearline.parsing.reader import Understood, read_file
from wearline.settings import Settings
from wearline.storage import contents, inbox
from wearline.storage.catalogue import READER, Catalogue, StoredFile, load_catalogue, save_catalogue
from wearline.storage.quarantine import refresh_quarantine
from wearline.storage.store import Store
from wearline.storage.suites import Suites, digests, find_suites
from wearline.storage.workspace import Workspace
from wearline.validation import notices
from wearline.validation.engine import Engine
from wearline.validation.rules import Checker
from wearline.validation.survey_statistics import Seen
from wearline.validation.verdicts import Verdict, validate


def take_in(
    workspace: Workspace, settings: Settings, files: list[Path] | None, checker: Checker
) -> IngestOutcome:
    """Receive `files`, or the inbox's new ones if None, then `admit` them."""
    return admit(receive(workspace, settings, files), checker)


def admit(arrivals: Arrivals, checker: Checker) -> IngestOutcome:
    """Read, validate and commit what has arrived, and whatever new settings or suites have outdated.

    If an operator's suite is broken, the new files are committed as waiting and a SuiteError is raised.
    """
    workspace, settings, before = arrivals.workspace, arrivals.settings, arrivals.before
    catalogue, engine = arrivals.catalogue.model_copy(deep=True), Engine.of(checker)
    if before.accepted() and before.read_with != before.reading_key(settings):
        arrivals.outcome.messages.append(Message("intake.read_again").en)
    try:
        suites = find_suites(workspace)
        catalogue.suites = digests(suites)
        for kind, suite in suites.items():
            if catalogue.suites[kind] != before.suites.get(kind):
                engine.load(suite)
        _bring_up_to_date(workspace, catalogue, settings, engine, suites)
    except SuiteError as error:
        save_catalogue(workspace, arrivals.catalogue)
        raise SuiteError(Message("intake.halted", fault=error.message)) from None
    if before.reader != READER:
        catalogue.reader, catalogue.reread = READER, reread_notices(workspace, before, catalogue)
    elif arrivals.dropped:
        catalogue.reread = []
    commit(workspace, catalogue, settings, before)
    _report(before, catalogue, arrivals.dropped, arrivals.outcome)
    return arrivals.outcome


def is_due(workspace: Workspace, settings: Settings) -> bool:
    """Whether an ingest of the inbox has anything to do."""
    catalogue = load_catalogue(workspace)
    catalogue.suites = digests(find_suites(workspace))
    waiting = inbox.new_files(workspace, catalogue).values()
    return bool(
        _outdated(workspace, catalogue, settings) or inbox.settled(waiting, settings.files.settle_seconds)
    )


def commit(workspace: Workspace, catalogue: Catalogue, settings: Settings, before: Catalogue) -> None:
    """Apply corrections, save the catalogue if it has changed, and tidy the store and the quarantine."""
    if catalogue.read_with == catalogue.reading_key(settings):
        apply_corrections(workspace, catalogue, settings)
        catalogue.parsed_with = catalogue.parsing_key(settings, has_works=bool(catalogue.accepted("works")))
    store = Store(workspace, catalogue)
    catalogue.notices = notices.on_store(catalogue, settings, store.roads)
    if catalogue.accepted("failures") and catalogue.read_with == catalogue.reading_key(settings):
        catalogue.notices += notices.on_identifiers(store.matched_identifiers())
    if catalogue != before:
        save_catalogue(workspace, catalogue)
    contents.sweep(workspace, catalogue)
    refresh_quarantine(workspace, catalogue)


def try_reading(
    load: Callable[[], bytes],
    name: str,
    settings: Settings,
    markers: MarkerTable,
    routes: RouteFinder | None = None,
) -> Understood | Verdict:
    """The file as understood, or the verdict that refuses it."""
    try:
        return read_file(load(), name, settings, markers, routes)
    except InputError as error:
        return Verdict(name, is_foreign=isinstance(error, UnknownKind)).refuse(error.message)


def stored_surveys(catalogue: Catalogue) -> list[Seen]:
    return [Seen(survey, entry.name, True) for entry in catalogue.accepted() for survey in entry.surveys]


def _outdated(
    workspace: Workspace, catalogue: Catalogue, settings: Settings, needs_results: bool = False
) -> list[StoredFile]:
    """The files to read now.

    They are new, were read under other settings, suites or geometry, have lost a table, or were refused under
    conditions that have changed. With `needs_results`, so are those stored without validation results.
    """
    is_stale, trial = catalogue.read_with != catalogue.reading_key(settings), catalogue.trial_key(settings)
    placed = ("", catalogue.geometry_key())

    def lacks_results(entry: StoredFile) -> bool:
        is_judged = entry.status in ("accepted", "refused")
        return is_judged and not entry.results and contents.original_path(workspace, entry.sha256).exists()

    return [
        entry
        for entry in catalogue.files
        if entry.status == "waiting"
        or (entry.status == "accepted" and (is_stale or entry.suites != catalogue.suites_for(entry)))
        or (entry.status == "refused" and entry.is_kept and entry.tried_with != trial)
        or entry.placed_with not in placed
        or not all(contents.table_path(workspace, name).exists() for name in entry.tables)
        or (needs_results and lacks_results(entry))
    ]


def _bring_up_to_date(
    workspace: Workspace, catalogue: Catalogue, settings: Settings, engine: Engine, suites: Suites
) -> None:
    """Read what is outdated, marker tables first. If a new one turns up, everything is read again with it."""
    catalogue.indicators = [one.name for one in settings.indicators]
    catalogue.covariates = settings.columns.covariates

    def judge(entries: list[StoredFile], markers: MarkerTable) -> None:
        """Batch by batch, so that a file read again meets the same earlier files as when it arrived."""
        redone, trial = {entry.sha256 for entry in entries}, catalogue.trial_key(settings)
        catalogue.files = [entry for entry in catalogue.files if entry.sha256 not in redone]
        has_new_surveys = False
        for _, found in groupby(sorted(entries, key=_arrival), key=lambda entry: entry.batch):
            if has_new_surveys:
                apply_corrections(workspace, catalogue, settings)
            batch = list(found)
            geometry, load = KnownGeometry(workspace, catalogue, settings), contents.read_original
            files = (
                try_reading(
                    partial(load, workspace, e.sha256, e.name),
                    e.name,
                    settings,
                    markers,
                    geometry.finder_for(e.sha256),
                )
                for e in batch
            )
            verdicts = validate(files, stored_surveys(catalogue), settings, engine, suites)
            for entry, verdict in zip(batch, verdicts, strict=True):
                judged = recorded(workspace, entry.unread(tried_with=trial), verdict)
                judged.suites, judged.placed_with = (
                    catalogue.suites_for(judged),
                    geometry.key_for(entry.sha256),
                )
                catalogue.files.append(judged)
            has_new_surveys = any(verdict.surveys for verdict in verdicts)
        catalogue.files.sort(key=_arrival)

    while entries := _outdated(workspace, catalogue, settings, engine.keeps_results):
        judge([entry for entry in entries if "markers" in entry.valid], MarkerTable())
        tables = Catalogue(files=catalogue.accepted("markers"))
        apply_corrections(workspace, tables, settings)
        catalogue.read_with = catalogue.reading_key(settings)
        judge(entries, MarkerTable(Store(workspace, tables).markers()))
    catalogue.read_with = catalogue.reading_key(settings)


def _arrival(entry: StoredFile) -> tuple[int, str, str]:
    return entry.batch, entry.name, entry.sha256


def _report(before: Catalogue, after: Catalogue, dropped: set[str], outcome: IngestOutcome) -> None:
    """A refusal counts once: when the file is dropped, or when new settings turn it out of the store."""
    for kind in sorted({*before.suites, *after.suites}):
        if before.accepted(kind) and before.suites.get(kind) != after.suites.get(kind):
            outcome.messages.append(Message("intake.suite_changed", suite=f"expectations/{kind}.json").en)
    outcome.messages += [notice.en for notice in after.reread if before.reader != after.reader]
    earlier = {entry.sha256: entry for entry in before.files}
    for entry in after.files:
        old = earlier.get(entry.sha256, entry.unread())
        if entry.status == "accepted" and old.status != "accepted":
            outcome.accepted.append(entry.name)
        if entry.status == "accepted" and (old.status, old.rows) != (entry.status, entry.rows):
            outcome.messages.append(Message("intake.accepted", file=entry.name, summary=entry.description).en)
        elif entry.status == "refused" and (entry.sha256 in dropped or old.status != "refused"):
            outcome.refuse(Message("file_refused", file=entry.name, reason=entry.refusal))
        elif entry.status == "refused" and entry.reason != old.reason:
            outcome.messages.append(Message("intake.still_refused", file=entry.name, reason=entry.refusal).en)
        outcome.messages += [str(notice) for notice in entry.corrections if notice not in old.corrections]
    outcome.changed = _contents(before) != _contents(after)


def _contents(catalogue: Catalogue) -> list[object]:
    return [(entry.sha256, entry.current) for entry in catalogue.accepted()]
