"""Reading from the store: validated input, with withdrawn files out and corrections applied."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from datetime import date
from functools import cached_property
from pathlib import Path

import pandas as pd
from numpy.typing import ArrayLike

from wearline.messages import Notice, in_columns
from wearline.network import anchors
from wearline.network.classes import LineRegister
from wearline.network.names import JOINER, line_key, match_leading_zeros, road_key
from wearline.network.roads import Roads, parts_of_name
from wearline.settings import Settings
from wearline.storage.catalogue import DECIDED, Catalogue, Kind, StoredFile, load_catalogue
from wearline.storage.contents import read_table
from wearline.storage.frames import in_order, joined
from wearline.storage.workspace import Workspace
from wearline.tables.inputs import SET_ASIDE

DAY = "datetime64[ms]"
COLUMNS: dict[Kind, dict[str, type | str]] = {
    "campaign": {"line": str, "position_m": float, "end_m": float, "date": DAY},
    "works": {"line": str, "from_m": float, "to_m": float, "date": DAY},
    "register": {"line": str, "from_m": float, "to_m": float},
    "markers": {"line": str, "department": str, "marker": float, "offset_m": float, "position_m": float},
    "pipes": {"id": str, "laid": DAY, "length_m": float},
    "failures": {"id": str, "date": DAY, "file": str, "row": "int64"},
}


class Store:
    """The store as last committed. No frame's order depends on the order of rows or of files."""

    def __init__(self, workspace: Workspace | Path, catalogue: Catalogue | None = None) -> None:
        self.workspace = workspace if isinstance(workspace, Workspace) else Workspace(workspace)
        self.catalogue = catalogue or load_catalogue(self.workspace)

    def is_read_with(self, settings: Settings) -> bool:
        """Whether these settings would read the same values from the originals. If not, ingest first."""
        catalogue = self.catalogue
        key = catalogue.parsing_key(settings, has_works=bool(catalogue.accepted("works")))
        return not catalogue.files or catalogue.parsed_with == key

    def lines(self) -> dict[str, int]:
        """The number of readings of each line, in order of name."""
        counts: Counter[str] = Counter()
        for entry in self.catalogue.accepted("campaign"):
            for survey in entry.surveys:
                counts[self._names[survey.line]] += survey.readings
        return dict(sorted(counts.items()))

    def newest_date(self) -> date | None:
        """The day of the newest reading or pipe failure, or of later works that are declared done."""
        files = self.catalogue.accepted()
        days = [survey.last for entry in files for survey in entry.surveys]
        days += [entry.newest_done for entry in files if entry.newest_done and days]
        return max(filter(None, [*days, *(entry.newest_failure for entry in files)]), default=None)

    def inputs(self) -> list[dict[str, str]]:
        """The name and checksum of each file that a plan rests on."""
        files = sorted((entry.name, entry.sha256) for entry in self.catalogue.accepted())
        return [{"name": name, "sha256": sha256} for name, sha256 in files]

    def suites(self) -> dict[Kind, str]:
        """The digest of each operator's suite under which the files were validated."""
        return dict(self.catalogue.suites)

    def notices(self) -> list[Notice]:
        """What was assumed, set aside, corrected or refused."""
        files = sorted(self.files_in_force, key=lambda entry: entry.name)
        found = [notice for entry in files for notice in (*entry.notices, *entry.corrections)]
        return list(
            dict.fromkeys(
                replace(notice, line=self._name(notice.line)) if notice.line else notice
                for notice in (*found, *self.catalogue.reread, *self.catalogue.notices)
            )
        )

    def set_aside(self) -> pd.DataFrame:
        """The rows of the SET_ASIDE table."""
        frames = [SET_ASIDE.schema.empty_table().to_pandas()]
        for entry in self.files_in_force:
            if entry.status == "refused":
                refusal = {"file": entry.name, "code": "refused"} | in_columns("reason", entry.refusal)
                frames.append(pd.DataFrame([refusal]))
            elif entry.set_aside:
                frames.append(read_table(self.workspace, entry.set_aside).assign(file=entry.name))
        rows = joined(frames).astype({"row": "Int64"})
        # Tables of format 1 have no French until their file is read again.
        rows["reason_fr"] = rows["reason"].where(rows["reason_fr"].isna(), rows["reason_fr"])
        rows["line"] = rows["line"].map({name: self._name(name) for name in rows["line"].dropna().unique()})
        return rows.sort_values(["line", "file", "row", "code", "reason"], ignore_index=True)

    def readings(self, lines: Collection[str] | None = None, as_of: date | None = None) -> pd.DataFrame:
        """Columns line, position_m, end_m, date, the indicators, traffic if carried, and the covariates."""
        carried = any("traffic" in entry.columns for entry in self.catalogue.accepted("campaign"))
        values = [*self.catalogue.indicators, *["traffic"] * carried, *self.catalogue.covariates]
        rows = self._rows("campaign", lines, as_of)
        rows = rows.reindex(columns=list(dict.fromkeys([*COLUMNS["campaign"], *values])))
        return in_order(rows, ["line", "date", "position_m"])

    def works(
        self, lines: Collection[str] | None = None, as_of: date | None = None, files: bool = False
    ) -> pd.DataFrame:
        """Works that are done: columns line, from_m, to_m, date, treatment if a log names any and, with
        `files`, the `file` of each.
        """
        rows = self._works(lines, as_of)
        rows = rows[~rows["status"].isin(DECIDED)].drop(columns=["status", *["file"] * (not files)])
        rows = in_order(rows, ["line", "date"]).drop_duplicates(list(COLUMNS["works"]), ignore_index=True)
        return rows if rows["treatment"].notna().any() else rows.drop(columns="treatment")

    def decided_works(self, lines: Collection[str] | None = None) -> pd.DataFrame:
        """Works logged as committed or external: columns line, from_m, to_m, date, status and treatment."""
        rows = self._works(lines).drop(columns="file")
        return in_order(rows[rows["status"].isin(DECIDED)].drop_duplicates(), ["line", "date"])

    def register(self, lines: Collection[str] | None = None) -> pd.DataFrame:
        """Columns line, from_m, to_m, then the attributes. Where two rows overlap, the later one holds.

        That is the row of the later file, else the one that names fewer lines, else the shorter stretch.
        """
        rows = self._by_line("register", lines)
        rows["~length"] = rows["to_m"] - rows["from_m"]
        order = ["line", "~batch", "~lines", "~length"]
        rows = in_order(rows.assign(**{name: -rows[name] for name in order[2:]}), order)
        return rows.drop(columns=order[1:])

    def line_registers(self, lines: Collection[str]) -> dict[str, LineRegister]:
        """What is known of each of these measured lines beside its readings."""
        rows = dict(iter(self.register(lines).groupby("line")))
        return {line: LineRegister(line, self.roads.parts[line], rows.get(line)) for line in lines}

    @cached_property
    def roads(self) -> Roads:
        """The measured lines, and the road of each."""
        files = reversed(self.catalogue.accepted("campaign"))
        given = {key: parts for entry in files for key, parts in entry.line_parts.items()}
        return Roads({line: parts_of_name(line, given.get(line_key(line))) for line in self.lines()})

    def pipes(self) -> pd.DataFrame:
        """Columns id, laid, length_m, then the inventory's others. One row per pipe."""
        return in_order(self._rows("pipes").drop(columns="row", errors="ignore"), ["id"])

    def failures(self) -> pd.DataFrame:
        """Columns id, date, file, row, then the log's others."""
        rows = self._rows("failures")
        if matched := self.matched_identifiers():
            rows["id"] = rows["id"].map(matched).fillna(rows["id"]).astype(rows["id"].dtype)
        return in_order(rows, ["id", "date"])

    def matched_identifiers(self) -> dict[str, str]:
        """For the failures' identifiers that match a pipe's but for leading zeros, that pipe's."""
        return match_leading_zeros(self._rows("failures")["id"].unique(), self._rows("pipes")["id"].tolist())

    def markers(self) -> pd.DataFrame:
        """Columns line, department, marker, offset_m, position_m: the true distance of known places."""
        return in_order(self._rows("markers")[list(COLUMNS["markers"])].drop_duplicates(), ["line"])

    def marker_labels(self, line: str, positions_m: ArrayLike) -> list[str | None]:
        """Positions as "PR 11+500", or None for a line whose files and marker tables name no marker."""
        key = line_key(line)
        for wanted in (key, road_key(key), road_key(key.partition(JOINER)[0])):
            if wanted in self._anchors:
                return anchors.labels(self._anchors[wanted], positions_m)
        return anchors.labels(pd.DataFrame(), positions_m)

    @cached_property
    def files_in_force(self) -> list[StoredFile]:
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

    def _works(self, lines: Collection[str] | None, as_of: date | None = None) -> pd.DataFrame:
        rows = self._by_line("works", lines).reindex(
            columns=[*COLUMNS["works"], "status", "treatment", "file"]
        )
        return rows if as_of is None else rows[rows["date"] <= pd.Timestamp(as_of)]

    def _by_line(self, kind: Kind, lines: Collection[str] | None) -> pd.DataFrame:
        """Rows that name a road, repeated for each of its lines. A name that means no line is left as it is.

        A returned work list names single lines, even one that is called as its road is.
        """
        frames = [_empty(kind).assign(**{"~batch": 0, "~lines": 0})]
        for entry in self.catalogue.accepted(kind):
            rows = read_table(self.workspace, entry.current[kind])
            meant = {key: self.roads.lines_of(key) or [self._name(key)] for key in rows["line"].unique()}
            if kind == "works" and "planned" in rows:
                meant |= {key: [line] for key in meant if (line := self.roads.line_named(key))}
            rows["line"] = rows["line"].astype(object).map(meant)
            rows = rows.assign(**{"~batch": entry.batch, "~lines": rows["line"].map(len)})
            rows = rows.assign(file=entry.name) if kind == "works" else rows
            frames.append(rows.explode("line").astype({"line": str}))
        rows = joined(frames)
        return rows if lines is None else rows[rows["line"].isin([self._name(line) for line in lines])]

    def _rows(
        self, kind: Kind, lines: Collection[str] | None = None, as_of: date | None = None
    ) -> pd.DataFrame:
        keys = None if lines is None else {line_key(line) for line in lines}
        frames = [_empty(kind)]
        for entry in self.catalogue.accepted(kind):
            if keys is None or not keys.isdisjoint(entry.names):
                frame = read_table(self.workspace, entry.current[kind], keys)
                frames.append(frame.assign(file=entry.name) if kind == "failures" else frame)
        rows = joined(frames)
        if as_of is not None:
            rows = rows[rows["date"] <= pd.Timestamp(as_of)]
        if "line" in rows and len(rows):
            codes, found = pd.factorize(rows["line"])
            rows = rows.assign(line=pd.Index([self._names.get(key, key) for key in found]).take(codes))
        return rows


def _empty(kind: Kind) -> pd.DataFrame:
    return pd.DataFrame({name: pd.Series(dtype=dtype) for name, dtype in COLUMNS[kind].items()})
