"""The one file that says what the store holds. Replacing it is what commits an ingest."""

import hashlib
import json
from datetime import date
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from wearline.errors import WorkspaceError
from wearline.messages import Notice
from wearline.settings import Settings
from wearline.storage import atomic
from wearline.storage.workspace import Workspace

FORMAT = 1
# Raise this when the same original would be read or judged differently: stores are then read again.
READER = 1
CATALOGUE = "catalogue.json"

Kind = Literal["campaign", "works", "markers", "pipes", "failures"]
KIND_NAMES: dict[Kind, str] = {
    "campaign": "campaign",
    "works": "works log",
    "markers": "marker table",
    "pipes": "pipe inventory",
    "failures": "pipe failures",
}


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
    reason: str = ""
    tried_with: str = ""
    # False for a file that was too large, or could not be opened.
    is_kept: bool = True
    # Files of store/tables: the valid rows of each kind, then the same without what was corrected since.
    valid: dict[Kind, str] = {}
    current: dict[Kind, str] = {}
    set_aside: str | None = None
    anchors: str | None = None
    rows: int = 0
    rows_set_aside: int = 0
    columns: list[str] = []
    filters: list[str] = []
    names: dict[str, str] = {}
    surveys: list[Survey] = []
    # First and last day of its valid readings, and a digest of their values alone.
    period: tuple[date, date] | None = None
    values: str = ""
    newest_failure: date | None = None
    compared_with: list[str] = []
    notices: list[Notice] = []
    corrections: list[Notice] = []

    @property
    def tables(self) -> set[str]:
        return {*self.valid.values(), *self.current.values(), *filter(None, (self.set_aside, self.anchors))}

    @property
    def summary(self) -> str:
        kinds = " and ".join(KIND_NAMES[kind] for kind in self.valid)
        return f"{kinds}, {self.rows:,} rows" + f", {self.rows_set_aside:,} set aside" * bool(
            self.rows_set_aside
        )

    def unread(self, **changes: Any) -> "StoredFile":
        """The same file, with all that came of reading it forgotten."""
        return StoredFile(**self.model_dump(include={"sha256", "name", "batch", "is_kept"}), **changes)


class Catalogue(BaseModel):
    """`read_with` is the `reading_key` under which every accepted file was read, `parsed_with` likewise.

    `seen` maps the inbox's paths to their size and times when they were taken in.
    """

    format: int = FORMAT
    read_with: str = ""
    parsed_with: str = ""
    indicators: list[str] = []
    covariates: list[str] = []
    files: list[StoredFile] = []
    notices: list[Notice] = []
    seen: dict[str, str] = {}

    def accepted(self, kind: Kind | None = None) -> list[StoredFile]:
        """Accepted files, earlier batches first, in an order that does not depend on their arrival in one."""
        files = (entry for entry in self.files if entry.status == "accepted")
        return sorted(
            (entry for entry in files if kind is None or kind in entry.valid),
            key=lambda entry: (entry.batch, entry.name, entry.sha256),
        )

    def reading_key(self, settings: Settings) -> str:
        """A digest of all that decides how a file is read and judged."""
        judging = (settings.line.step_m, settings.campaigns.gap_days, settings.works.month)
        return _digest(self.parsing_key(settings, has_works=False), judging)

    def parsing_key(self, settings: Settings, has_works: bool) -> str:
        """The same without what a what-if may change, as it alters no stored value."""
        every_indicator = {"__all__": {"name", "column", "worsens", "minimum", "maximum"}}
        governing: dict[str, Any] = {
            "columns": True,
            "files": {"encoding", "decimal", "date_order", "sheets"},
            "filters": True,
            "validation": True,
            "indicators": every_indicator,
            "campaigns": {"month"},
            "works": {"month"} if has_works else set(),
        }
        markers = [entry.sha256 for entry in self.accepted("markers")]
        return _digest(READER, settings.asset == "pipe", settings.model_dump(include=governing), markers)

    def trial_key(self, settings: Settings) -> str:
        """A digest of all that could change the verdict on a refused file."""
        withdrawn = sorted(entry.sha256 for entry in self.files if entry.status == "withdrawn")
        return _digest(self.reading_key(settings), [one.limit for one in settings.indicators], withdrawn)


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
            f"{workspace.store} is in format version {stored['format']}, written by a newer Wearline; "
            f"this one reads version {FORMAT}. Upgrade Wearline. Nothing was changed."
        )
    try:
        return Catalogue.model_validate(stored)
    except ValidationError:
        raise _damaged(workspace, "damaged") from None


def save_catalogue(workspace: Workspace, catalogue: Catalogue) -> None:
    atomic.write_text(workspace.store / CATALOGUE, catalogue.model_dump_json())


def _damaged(workspace: Workspace, how: str) -> WorkspaceError:
    return WorkspaceError(
        f"{workspace.store / CATALOGUE} is {how}. Restore it from a backup, "
        f"or run the files of {workspace.store / 'originals'} in a new workspace."
    )


def _digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]
