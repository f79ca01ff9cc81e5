"""The one file that says what the store holds. Replacing it is what commits an ingest."""

import hashlib
import json
from datetime import date
from typing import Any, Literal, get_args

from pydantic import BaseModel, ValidationError

from wearline.errors import WorkspaceError
from wearline.messages import Message, Notice, verbatim
from wearline.settings import Settings
from wearline.storage import atomic
from wearline.storage.workspace import Workspace

# Format 2 added validation results and French reasons. It reads format 1, which only lacks fields.
FORMAT = 2
# Raise this when the same original would be read or judged differently: stores are then read again.
READER = 2
CATALOGUE = "catalogue.json"

Kind = Literal["campaign", "works", "register", "markers", "pipes", "failures", "geometry"]
# The statuses of works that are still to come: our own, and someone else's.
DECIDED = ("committed", "external")
KIND_NAMES: dict[Kind, str] = {kind: Message(f"store.kind.{kind}").en for kind in get_args(Kind)}


class Survey(BaseModel):
    """One file's readings of one line in one campaign. `levels` holds each indicator's median."""

    line: str
    first: date
    last: date
    readings: int
    points: int
    from_m: float
    to_m: float
    levels: dict[str, float]


class StoredFile(BaseModel):
    """One input file. `batch` numbers the ingest that brought it; a later batch can correct an earlier."""

    sha256: str
    name: str
    batch: int
    status: Literal["waiting", "accepted", "refused", "withdrawn"] = "waiting"
    # Why it is refused, and the `trial_key` under which it was last judged.
    reason: str = ""
    reason_fr: str = ""
    tried_with: str = ""
    # False for a file that was too large, or could not be opened.
    is_kept: bool = True
    # Files of store/tables: the valid rows of each kind, then the same without what was corrected since.
    valid: dict[Kind, str] = {}
    current: dict[Kind, str] = {}
    set_aside: str | None = None
    anchors: str | None = None
    # How it was understood: the rows of the FILES table, without the file's name.
    account: list[tuple[str, str, str, str, bool]] = []
    # Great Expectations' results, and the digests of the operator's suites that applied to it.
    results: str | None = None
    suites: dict[Kind, str] = {}
    rows: int = 0
    rows_set_aside: int = 0
    columns: list[str] = []
    filters: list[str] = []
    # The file's spelling of each line, by key.
    names: dict[str, str] = {}
    # By key, the road, direction and marking of each line whose name was joined from several columns.
    line_parts: dict[str, dict[str, str]] = {}
    surveys: list[Survey] = []
    # First and last day of its valid readings, and a digest of their values alone.
    period: tuple[date, date] | None = None
    values: str = ""
    newest_failure: date | None = None
    # The last works that it declares done, in a status column or as a returned work list.
    newest_done: date | None = None
    # Whether it has shapes or coordinates; and if it was placed by its coordinates, the `geometry_key` then.
    has_geometry: bool = False
    placed_with: str = ""
    # The later files whose corrections `current` already takes into account.
    compared_with: list[str] = []
    notices: list[Notice] = []
    corrections: list[Notice] = []

    @property
    def tables(self) -> set[str]:
        others = (self.set_aside, self.anchors, self.results)
        return {*self.valid.values(), *self.current.values(), *filter(None, others)}

    @property
    def refusal(self) -> Message:
        return verbatim(self.reason, self.reason_fr)

    @property
    def description(self) -> Message:
        """Its kind and size, such as "campaign, 1,200 rows, 3 set aside"."""
        kinds = [Message(f"store.kind.{kind}") for kind in self.valid]
        items = [Message("store.both", first=kinds[0], second=kinds[1])] if len(kinds) == 2 else kinds
        items.append(Message("store.rows", count=self.rows))
        if self.rows_set_aside:
            items.append(Message("store.rows_aside", count=self.rows_set_aside))
        return Message("store.listed", items=items)

    @property
    def summary(self) -> str:
        return self.description.en

    def unread(self, **changes: Any) -> "StoredFile":
        """The same file as it was on arrival, before it was read."""
        return StoredFile(**self.model_dump(include={"sha256", "name", "batch", "is_kept"}), **changes)


class Catalogue(BaseModel):
    """Every file that the store has received, and the conditions under which they were read.

    `read_with` and `parsed_with` are the `reading_key` and `parsing_key` that hold for every accepted file.
    `suites` has the digest of each operator's suite at the last ingest. `seen` maps the inbox's paths to
    their size and times when they were taken in.
    """

    format: int = FORMAT
    read_with: str = ""
    parsed_with: str = ""
    indicators: list[str] = []
    covariates: list[str] = []
    files: list[StoredFile] = []
    notices: list[Notice] = []
    seen: dict[str, str] = {}
    suites: dict[Kind, str] = {}
    # The `READER` that last read the files, and what that changed, which is told until new files come.
    reader: int = 1
    reread: list[Notice] = []

    def accepted(self, kind: Kind | None = None) -> list[StoredFile]:
        """Accepted files, earlier batches first, in an order that does not depend on their arrival in one."""
        files = (entry for entry in self.files if entry.status == "accepted")
        return sorted(
            (entry for entry in files if kind is None or kind in entry.valid),
            key=lambda entry: (entry.batch, entry.name, entry.sha256),
        )

    def reading_key(self, settings: Settings) -> str:
        """A digest of the settings and marker tables that decide how a file is read and validated."""
        judging = (settings.line.step_m, settings.campaigns.gap_days, settings.works.month)
        return _digest(self.parsing_key(settings, has_works=False), judging)

    def parsing_key(self, settings: Settings, has_works: bool) -> str:
        """Like `reading_key`, without the settings that alter no stored value, which a what-if may change."""
        every_indicator = {"__all__": {"name", "column", "worsens", "minimum", "maximum"}}
        governing: dict[str, Any] = {
            "columns": True,
            "files": {"crs", "encoding", "decimal", "date_order", "sheets", "line", "blocks"},
            "filters": True,
            "validation": True,
            "indicators": every_indicator,
            "campaigns": {"month"},
            "works": {"month"} if has_works else set(),
        }
        if settings.aliases:
            governing["aliases"] = True
        markers = [entry.sha256 for entry in self.accepted("markers")]
        markers += [self.suites["markers"]] if markers and "markers" in self.suites else []
        return _digest(READER, settings.asset == "pipe", settings.model_dump(include=governing), markers)

    def trial_key(self, settings: Settings) -> str:
        """A digest of all that could change the verdict on a refused file."""
        withdrawn = sorted(entry.sha256 for entry in self.files if entry.status == "withdrawn")
        limits = [one.limit for one in settings.indicators]
        return _digest(self.reading_key(settings), limits, withdrawn + sorted(self.suites.values()))

    def geometry_sources(self) -> list[StoredFile]:
        """The files on whose geometry a campaign that has only coordinates is placed."""
        return [entry for entry in self.accepted() if entry.has_geometry and not entry.placed_with]

    def geometry_key(self) -> str:
        return _digest([(entry.sha256, entry.batch, entry.valid) for entry in self.geometry_sources()])

    def suites_for(self, entry: StoredFile) -> dict[Kind, str]:
        """The digests of the operator's suites that apply to an accepted file."""
        return {kind: digest for kind, digest in self.suites.items() if kind in entry.valid}


def load_catalogue(workspace: Workspace) -> Catalogue:
    """The catalogue as last committed; empty for a new store."""
    path = workspace.store / CATALOGUE
    if not path.exists():
        if any((workspace.store / "tables").glob("*.parquet")):
            raise _damaged(workspace, "missing")
        return Catalogue()
    try:
        stored = json.loads(path.read_bytes())
        is_newer = stored["format"] > FORMAT
    except (ValueError, KeyError, TypeError):
        raise _damaged(workspace, "damaged") from None
    if is_newer:
        raise WorkspaceError(
            Message("store.newer", store=workspace.store, found=stored["format"], known=FORMAT)
        )
    try:
        return Catalogue.model_validate(stored | {"format": FORMAT})
    except ValidationError:
        raise _damaged(workspace, "damaged") from None


def save_catalogue(workspace: Workspace, catalogue: Catalogue) -> None:
    atomic.write_text(workspace.store / CATALOGUE, catalogue.model_dump_json())


def _damaged(workspace: Workspace, how: str) -> WorkspaceError:
    paths = {"path": workspace.store / CATALOGUE, "originals": workspace.store / "originals"}
    return WorkspaceError(Message(f"store.catalogue_{how}", **paths))


def _digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]
