"""Reading from the store: validated input, with withdrawn files out and corrections applied."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from datetime import date
from functools import cached_property
from pathlib import Path

import pandas as pd
from numpy.typing import ArrayLike

from wearline.notices import Notice
from wearline.settings import Settings
from wearline.storage import anchors
from wearline.storage.catalogue import Entry, Kind, load_catalogue
from wearline.storage.contents import read_table
from wearline.storage.names import JOINER, line_key, road_key
from wearline.storage.workspace import Workspace
from wearline.tables.inputs import SET_ASIDE

DAY = "datetime64[ms]"
COLUMNS: dict[Kind, dict[str, type | str]] = {
    "campaign": {"line": str, "position_m": float, "end_m": float, "date": DAY},
    "works": {"line": str, "from_m": float, "to_m": float, "date": DAY},
    "markers": {"line": str, "department": str, "marker": float, "offset_m": float, "position_m": float},
    "pipes": {"id": str, "laid": DAY, "length_m": float},
    "failures": {"id": str, "date": DAY, "file": str, "row": "int64"},
}


class Store:
    """The store as last committed. No frame's order depends on the order of rows or of files."""

    def __init__(self, workspace: Workspace | Path) -> None:
        self.workspace = workspace if isinstance(workspace, Workspace) else Workspace(workspace)
        self.catalogue = load_catalogue(self.workspace)

    def is_read_with(self, settings: Settings) -> bool:
        """Whether these settings would read the originals as they were read. If not, ingest comes first."""
        return not self.catalogue.files or self.catalogue.read_with == self.catalogue.reading_key(settings)

    def lines(self) -> dict[str, int]:
        """The number of readings of each line, in order of name."""
        counts: Counter[str] = Counter()
        for entry in self.catalogue.accepted("campaign"):
            for survey in entry.surveys:
                counts[self._names[survey.line]] += survey.readings
        return dict(sorted(counts.items()))

    def newest_date(self) -> date | None:
        """The day of the newest reading or pipe failure."""
        return max((entry.newest for entry in self.catalogue.accepted() if entry.newest), default=None)

    def inputs(self) -> list[dict[str, str]]:
        files = sorted((entry.name, entry.sha256) for entry in self.catalogue.accepted())
        return [{"name": name, "sha256": sha256} for name, sha256 in files]

    def notices(self) -> list[Notice]:
        """What was assumed, set aside, corrected or refused."""
        files = sorted(self._in_force, key=lambda entry: entry.name)
        found = [notice for entry in files for notice in (*entry.notices, *entry.corrections)]
        return list(
            dict.fromkeys(
                replace(notice, line=self._name(notice.line)) if notice.line else notice
                for notice in (*found, *self.catalogue.notices)
            )
        )

    def set_aside(self) -> pd.DataFrame:
        """The rows of the SET_ASIDE table."""
        frames = [SET_ASIDE.schema.empty_table().to_pandas()]
        for entry in self._in_force:
            if entry.status == "refused":
                frames.append(pd.DataFrame([{"file": entry.name, "code": "refused", "reason": entry.reason}]))
            elif entry.set_aside:
                frames.append(read_table(self.workspace, entry.set_aside).assign(file=entry.name))
        rows = _joined(frames).astype({"row": "Int64"})
        rows["line"] = rows["line"].map({name: self._name(name) for name in rows["line"].dropna().unique()})
        return rows.sort_values(["line", "file", "row", "code", "reason"], ignore_index=True)

    def readings(self, lines: Collection[str] | None = None, as_of: date | None = None) -> pd.DataFrame:
        """Columns line, position_m, end_m, date, the indicators, traffic if carried, and the covariates."""
        carried = any("traffic" in entry.columns for entry in self.catalogue.accepted("campaign"))
        values = [*self.catalogue.indicators, *["traffic"] * carried, *self.catalogue.covariates]
        rows = self._rows("campaign", lines, as_of)
        rows = rows.reindex(columns=list(dict.fromkeys([*COLUMNS["campaign"], *values])))
        return _sorted(rows, ["line", "date", "position_m"])

    def works(self, lines: Collection[str] | None = None, as_of: date | None = None) -> pd.DataFrame:
        """Columns line, from_m, to_m, date."""
        rows = self._rows("works", lines, as_of)[list(COLUMNS["works"])]
        return _sorted(rows.drop_duplicates(), ["line", "date"])

    def pipes(self) -> pd.DataFrame:
        """Columns id, laid, length_m, then the inventory's others. One row per pipe."""
        return _sorted(self._rows("pipes").drop(columns="row", errors="ignore"), ["id"])

    def failures(self) -> pd.DataFrame:
        """Columns id, date, file, row, then the log's others."""
        return _sorted(self._rows("failures"), ["id", "date"])

    def markers(self) -> pd.DataFrame:
        """Columns line, department, marker, offset_m, position_m: the true distance of known places."""
        return _sorted(self._rows("markers")[list(COLUMNS["markers"])].drop_duplicates(), ["line"])

    def marker_labels(self, line: str, positions_m: ArrayLike) -> list[str | None]:
        """Positions as "PR 11+500", or None for a line whose files and marker tables name no marker."""
        key = line_key(line)
        for wanted in (key, road_key(key), road_key(key.partition(JOINER)[0])):
            if wanted in self._anchors:
                return anchors.labels(self._anchors[wanted], positions_m)
        return anchors.labels(pd.DataFrame(), positions_m)

    @cached_property
    def _in_force(self) -> list[Entry]:
        """Accepted files, and refused ones until a later file of the same name is accepted."""
        accepted = self.catalogue.accepted()
        newest = {entry.name: entry.batch for entry in accepted}
        refused = (entry for entry in self.catalogue.files if entry.status == "refused")
        return accepted + [entry for entry in refused if newest.get(entry.name, 0) <= entry.batch]

    @cached_property
    def _names(self) -> dict[str, str]:
        """A line keeps the spelling most used by the first campaign files that had it."""
        votes: Counter[tuple[bool, int, str, str]] = Counter()
        for entry in self.catalogue.accepted():
            votes.update(("campaign" not in entry.valid, entry.batch, *pair) for pair in entry.names.items())
        ranked = sorted(votes, key=lambda vote: (vote[:2], -votes[vote], vote[3]), reverse=True)
        return {key: name for _, _, key, name in ranked}

    @cached_property
    def _anchors(self) -> dict[str, pd.DataFrame]:
        names = [entry.anchors for entry in self.catalogue.accepted() if entry.anchors]
        if not names:
            return {}
        return dict(iter(pd.concat([read_table(self.workspace, name) for name in names]).groupby("line")))

    def _name(self, line: str) -> str:
        return self._names.get(line_key(line), line)

    def _rows(
        self, kind: Kind, lines: Collection[str] | None = None, as_of: date | None = None
    ) -> pd.DataFrame:
        keys = None if lines is None else {line_key(line) for line in lines}
        frames = [pd.DataFrame({name: pd.Series(dtype=dtype) for name, dtype in COLUMNS[kind].items()})]
        for entry in self.catalogue.accepted(kind):
            if keys is None or not keys.isdisjoint(entry.names):
                frame = read_table(self.workspace, entry.current[kind], keys)
                frames.append(frame.assign(file=entry.name) if kind == "failures" else frame)
        rows = _joined(frames)
        if as_of is not None:
            rows = rows[rows["date"] <= pd.Timestamp(as_of)]
        if "line" in rows and len(rows):
            codes, found = pd.factorize(rows["line"])
            rows = rows.assign(line=pd.Index([self._names[key] for key in found]).take(codes))
        return rows


def _joined(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Frames end to end, after the first, which is empty and gives the leading columns.

    A column that is numbers in one file and text in another becomes text.
    """
    full = [frame for frame in frames if len(frame)]
    if not full:
        return frames[0]
    is_number = pd.api.types.is_numeric_dtype
    text = {name for frame in full for name in frame if not is_number(frame[name])}
    for index, frame in enumerate(full):
        for name in (name for name in frame if name in text and is_number(frame[name])):
            full[index] = full[index].assign(**{name: frame[name].map("{:.15g}".format, na_action="ignore")})
    rows = pd.concat(full, ignore_index=True)
    return rows.reindex(columns=list(dict.fromkeys([*frames[0], *rows])))


def _sorted(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """In order of `keys`, and of every other column where those tie."""
    if rows.duplicated(keys).any():
        keys = keys + [name for name in rows if name not in keys]
    return rows.sort_values(keys, ignore_index=True)
