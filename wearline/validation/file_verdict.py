"""What validation concludes of one file."""

from dataclasses import dataclass, field

import pandas as pd

from wearline.messages import LANGUAGES, Message, Notice
from wearline.parsing.account import Fact
from wearline.storage.catalogue import Kind, Survey
from wearline.storage.frames import joined
from wearline.storage.results import FileResults
from wearline.storage.suites import OperatorSuite
from wearline.validation.engine import ExpectationOutcome

NOTHING_ASIDE = pd.DataFrame(
    {"row": pd.Series(dtype="int64"), "line": "", "code": "", "reason": "", "reason_fr": ""}
)


@dataclass
class Verdict:
    """A validated file. If `refusal` says why it is refused whole, `valid` is empty.

    `aside` lists the rows set aside, with the columns of `NOTHING_ASIDE`. `read` counts the rows that passed
    the filters. `is_foreign` says that its columns are of no kind of file that these settings know.
    `results` holds Great Expectations' results, and is None if the file was checked without it.
    """

    name: str
    refusal: str = ""
    is_foreign: bool = False
    valid: dict[Kind, pd.DataFrame] = field(default_factory=dict)
    aside: pd.DataFrame = field(default_factory=NOTHING_ASIDE.copy)
    read: int = 0
    names: dict[str, str] = field(default_factory=dict)
    surveys: list[Survey] = field(default_factory=list)
    anchors: pd.DataFrame | None = None
    account: list[tuple[str, str]] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    filters: list[str] = field(default_factory=list)
    refusal_fr: str = ""
    results: FileResults | None = None
    line_parts: dict[str, dict[str, str]] = field(default_factory=dict)
    facts: list[Fact] = field(default_factory=list)
    # The lines that have readings such as <50, whose level is then no sign of a wrong unit.
    bounded: set[str] = field(default_factory=set)

    @property
    def used(self) -> int:
        return sum(len(rows) for rows in self.valid.values())

    def refuse(self, reason: Message) -> "Verdict":
        """Refuse the whole file. The first reason given stands."""
        if not self.refusal:
            self.refusal, self.refusal_fr = reason.en.strip(), reason.fr.strip()
        self.valid, self.surveys, self.anchors = {}, [], None
        return self

    def set_aside(self, rows: pd.DataFrame, code: str, reasons: list[Message]) -> None:
        """List these parsed rows as set aside, each with its reason."""
        lines = rows["line"].astype(object).map(self.names) if "line" in rows else None
        found = pd.DataFrame({"row": rows["row"], "line": lines, "code": code}).astype({"line": object})
        distinct = {id(reason): reason for reason in reasons}
        for language, ending in zip(LANGUAGES, ("", "_fr"), strict=True):
            texts = {key: reason.text(language) for key, reason in distinct.items()}
            sheet = rows[f"~sheet{ending}"].astype(str) if f"~sheet{ending}" in rows else ""
            found[f"reason{ending}"] = sheet + pd.Series(
                [texts[id(r)] for r in reasons], rows.index, dtype=str
            )
        self.aside = joined([self.aside, found])

    def record(
        self, kind: Kind, findings: list[ExpectationOutcome], suite: OperatorSuite | None = None
    ) -> None:
        if self.results is not None:
            self.results.add(kind, suite, [finding.result for finding in findings if finding.result])
