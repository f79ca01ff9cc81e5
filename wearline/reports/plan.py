"""A published plan, or a team's part of one, as the pages and the workbook read it."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from wearline.errors import WorkspaceError
from wearline.network.roads import LineParts, Roads
from wearline.network.teams import with_roads_spelt_out
from wearline.reports.words import Words
from wearline.settings import Settings
from wearline.storage.runs import read_manifest
from wearline.tables.network import LINES
from wearline.tables.pipes import PIPES
from wearline.tables.plan import ZONES
from wearline.tables.schema import Table

Row = dict[str, Any]


@dataclass(frozen=True)
class PublishedPlan:
    """The tables and manifest in `folder`.

    Reports are made from these alone, so a team's report cannot show another team's data.
    """

    folder: Path

    @cached_property
    def manifest(self) -> dict[str, Any]:
        return read_manifest(self.folder)

    @cached_property
    def settings(self) -> Settings:
        try:
            return self.with_own_lines(Settings.model_validate(self.manifest["settings"]))
        except ValidationError:
            raise WorkspaceError(
                f"{self.folder} is from another version of Wearline. Make a new run with `wearline refit`."
            ) from None

    def with_own_lines(self, settings: Settings) -> Settings:
        """The settings, with each road that a team names replaced by its lines in this plan."""
        if not settings.teams:
            return settings
        roads = Roads({row.pop("line"): LineParts(**row) for row in self.rows(LINES)})
        return settings.model_copy(
            update={"teams": with_roads_spelt_out(settings.teams, roads, settings.aliases)}
        )

    @cached_property
    def words(self) -> Words:
        return Words.of(self.settings)

    @property
    def as_of(self) -> date:
        return date.fromisoformat(self.manifest["as_of"])

    @property
    def team(self) -> str | None:
        return self.manifest.get("team")

    # These two do without `settings`, so that a plan can be compared with one from an older version.
    @property
    def is_pipes(self) -> bool:
        return self.manifest["settings"]["asset"] == "pipe"

    @property
    def has_budget(self) -> bool:
        return self.manifest["settings"]["budget"]["per_year"] is not None

    @cached_property
    def lines(self) -> list[str]:
        return sorted(set((PIPES if self.is_pipes else ZONES).read(self.folder, columns=["line"])["line"]))

    @property
    def has_line_pages(self) -> bool:
        return not self.is_pipes and len(self.lines) > self.settings.reports.lines_on_one_page

    def rows(self, table: Table, lines: Collection[str] | None = None) -> list[Row]:
        """A table's rows, with None for null; none if the run does not have the table."""
        return table.read_arrow(self.folder, lines=lines).to_pylist()

    def notices(self) -> list[Row]:
        """The run's notices, each with its `code`, its `line` and its `text` in the reader's language."""
        notices = [one | {"text": one[self.words.language]} for one in self.manifest["notices"]]
        for one in notices:
            if self.manifest.get("is_part") and not one["line"]:
                one["text"] = self.words("on_network", text=one["text"])
        return notices


def grouped(rows: Iterable[Row], key: str) -> defaultdict[Any, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[row[key]].append(row)
    return groups


def length_m(sections: Iterable[Row]) -> float:
    return sum(one["to_m"] - one["from_m"] for one in sections)
