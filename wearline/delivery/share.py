"""A team's share of a run: the same tables and manifest, holding only its own lines or stretch."""

import hashlib
import json
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds
import pyarrow.parquet as pq

from wearline.delivery.stretch import narrow_to_stretch
from wearline.programme.sites import site_rows
from wearline.reports import maps
from wearline.reports.plan import PublishedPlan, Row, grouped
from wearline.reports.teams import extent, has_line, has_stretch, own_parts, takes_everything
from wearline.settings.delivery import Reports, Team
from wearline.storage.runs import MANIFEST
from wearline.tables.inputs import FILES, SET_ASIDE, VALIDATION
from wearline.tables.network import CONDITION, TREATMENTS
from wearline.tables.pipes import COHORTS, HAZARD_RATIOS, KAPLAN_MEIER, PIPE_BACKTEST, PIPES, PROJECTS
from wearline.tables.plan import MERGES, SECTIONS, ZONES
from wearline.tables.programme import PROGRAMME, PROGRAMME_YEARS, SITES

# Tables with no line that describe a model, not a place. Any other such table stays with the operator.
FOR_EVERYONE = {TREATMENTS.file, COHORTS.file, HAZARD_RATIOS.file, KAPLAN_MEIER.file, PIPE_BACKTEST.file}
# Tables that cannot be cut to a stretch, so go only to teams that have whole lines.
FOR_WHOLE_LINES = {MERGES.file, PROGRAMME_YEARS.file, SET_ASIDE.file}
OPERATOR_SETTINGS = ("teams", "mail", "compute", "schedule")
# What a team acts on. A run that changes none of it is not a new plan.
DECISIONS = {
    SECTIONS: ("line", "from_m", "to_m", "due", "reason", "cost", "planned", "failed_share"),
    PROGRAMME: ("line", "from_m", "to_m", "planned", "cost"),
    ZONES: ("line", "zone", "limit", "threshold", "replacement_age_months", "recommended_policy"),
    PIPES: ("id", "rank", "expected_failures"),
    PROJECTS: ("project", "rank", "planned", "length_m", "cost"),
}

MarkerLabels = Callable[[str, list[float]], list[str | None]]


@dataclass(frozen=True)
class Share:
    """The part of `run` that belongs to `team`. `reports` holds the team's own language."""

    run: PublishedPlan
    team: Team
    reports: Reports

    @cached_property
    def lines(self) -> list[str]:
        """The team's lines that the run has planned."""
        lines = [line for line in self.run.lines if has_line(self.team, line)]
        if has_stretch(self.team) and not self.run.is_pipes:
            return sorted({row["line"] for row in own_parts(self.run.rows(SECTIONS, lines), self.team)})
        return lines

    def fingerprint(self) -> str:
        """A hash, equal for any two runs that tell this team the same thing in the same language."""
        digest = hashlib.sha256(self.reports.language.encode())
        sections = own_parts(self.run.rows(SECTIONS, self.lines), self.team)
        zones = {(row["line"], row["zone"]) for row in sections}
        tables = {
            SECTIONS: sections,
            PROGRAMME: own_parts(self.run.rows(PROGRAMME, self.lines), self.team),
            ZONES: [row for row in self.run.rows(ZONES, self.lines) if (row["line"], row["zone"]) in zones],
            PIPES: self.run.rows(PIPES, self.lines),
            PROJECTS: self.run.rows(PROJECTS, self.lines),
        }
        for table, rows in tables.items():
            for row in rows:
                digest.update(repr([_rounded(name, row[name]) for name in DECISIONS[table]]).encode())
        return digest.hexdigest()

    def write(self, folder: Path, labels: MarkerLabels) -> PublishedPlan:
        """Write the tables, GIS files and manifest into `folder`. `labels` names a cut section's ends."""
        for source in sorted(self.run.folder.glob("*.parquet")):
            if source.name in (VALIDATION.file, FILES.file):
                continue
            columns = pq.read_schema(source).names
            if takes_everything(self.team) or ("line" not in columns and source.name in FOR_EVERYONE):
                shutil.copyfile(source, folder / source.name)
            elif "line" in columns and not (has_stretch(self.team) and source.name in FOR_WHOLE_LINES):
                self._write_own_rows(source, folder / source.name, labels)
            elif source.name == CONDITION.file:
                self._write_own_condition(folder)
        if has_stretch(self.team) and not self.run.is_pipes:
            narrow_to_stretch(folder, self.run.settings.line.step_m)
            maps.keep_stretch(folder, *extent(self.team))
        if works := [row for row in PublishedPlan(folder).rows(PROGRAMME) if row.get("site")]:
            SITES.write(folder, site_rows(works))
        manifest = json.dumps(self._manifest(), indent=1, ensure_ascii=False)
        (folder / MANIFEST).write_text(manifest, encoding="utf-8")
        maps.write_gis_files(part := PublishedPlan(folder))
        return part

    def _write_own_condition(self, folder: Path) -> None:
        """The run added it up by team, so it holds only if this team still has the same points."""
        own = {"name", "lines", "from_m", "to_m"}
        if self.team.model_dump(include=own) in [
            one.model_dump(include=own) for one in self.run.settings.teams
        ]:
            rows = self.run.rows(CONDITION)
            CONDITION.write(folder, [row for row in rows if f", {self.team.name}, " in f", {row['team']}, "])

    def _write_own_rows(self, source: Path, target: Path, labels: MarkerLabels) -> None:
        table = ds.dataset(source)
        wanted = pc.field("line").isin(pa.array(self.lines, pa.string()))
        if "position_m" in table.schema.names:
            start, end = extent(self.team)
            wanted &= (pc.field("position_m") >= start) & (pc.field("position_m") < end)
        if "from_m" in table.schema.names and has_stretch(self.team):
            rows = own_parts(table.to_table(filter=wanted).to_pylist(), self.team)
            _label_cut_ends(rows, labels)
            pq.write_table(pa.Table.from_pylist(rows, table.schema), target)
            return
        with pq.ParquetWriter(target, table.schema) as writer:
            for batch in table.to_batches(filter=wanted, batch_readahead=1):
                if batch.num_rows:
                    writer.write_batch(batch)

    def _manifest(self) -> dict[str, Any]:
        whole = self.run.manifest
        kept = self._concern_the_team(whole["notices"])
        settings = {name: value for name, value in whole["settings"].items() if name not in OPERATOR_SETTINGS}
        return whole | {
            "team": self.team.name,
            "is_part": not takes_everything(self.team),
            "settings": settings | {"reports": self.reports.model_dump(mode="json")},
            "inputs": whole["inputs"] if takes_everything(self.team) else [],
            **{key: list(compress(whole[key], kept)) for key in ("notices", "warnings")},
        }

    def _concern_the_team(self, notices: list[Row]) -> list[bool]:
        """Whether the team sees each notice.

        One on the whole network is for all, unless it names an input file, which may be another team's.
        """
        files = {one["name"] for one in self.run.manifest["inputs"]}
        for path in (self.run.folder / SET_ASIDE.file, self.run.folder / VALIDATION.file):
            if path.exists():
                files.update(filter(None, pq.read_table(path, columns=["file"])["file"].unique().to_pylist()))
        return [
            has_line(self.team, one["line"])
            if one["line"]
            else takes_everything(self.team) or not any(file in one["en"] for file in files)
            for one in notices
        ]


def _rounded(column: str, value: object) -> object:
    """A value as it is hashed: rounded, as two machines may differ in an estimate's last digits."""
    return f"{value:.{10 if column.endswith('_m') else 5}g}" if isinstance(value, float) else value


def _label_cut_ends(rows: list[Row], labels: MarkerLabels) -> None:
    for line, parts in grouped(rows, "line").items():
        for end in ("from", "to"):
            if cut := [row for row in parts if row.get(f"{end}_marker", "") is None]:
                for row, label in zip(cut, labels(line, [row[f"{end}_m"] for row in cut]), strict=True):
                    row[f"{end}_marker"] = label
