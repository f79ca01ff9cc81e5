"""What each sheet of the workbook holds."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from wearline.reports.changes import Changes
from wearline.reports.content.money import year_rows
from wearline.reports.content.pipes import ranked_pipes
from wearline.reports.content.season import why
from wearline.reports.plan import PublishedPlan, Row, length_m
from wearline.reports.teams import unowned_parts
from wearline.reports.words import Words
from wearline.reports.works import PlannedWorks, in_order_of_work
from wearline.tables.plan import ZONES


class Field(NamedTuple):
    """A column of a sheet. `kind` names its cell format. An optional one is left out if all blank."""

    header: str
    kind: str
    value: Callable[[Row], Any]
    is_optional: bool = False


class WorkbookSheet(NamedTuple):
    name: str
    fields: list[Field]
    rows: list[Row]


def sheets(plan: PublishedPlan, changes: Changes | None) -> Iterator[WorkbookSheet]:
    make = _Fields(plan.words)
    yield from (_pipe_sheets if plan.is_pipes else _line_sheets)(plan, changes, make)
    words = plan.words
    about = [words("subtitle", day=words.day(plan.as_of)), words("footer", run=plan.manifest["run"])]
    about += [words("what_if")] * plan.manifest["what_if"]
    rows = [*({"text": text} for text in about), *plan.notices()]
    yield WorkbookSheet(
        words("notices_title"), [make("line", "text", optional=True), make("notice", "long", "text")], rows
    )


class _Fields:
    """Makes the columns of sheets, with their headers in the reader's language."""

    def __init__(self, words: Words) -> None:
        self.words = words

    def __call__(
        self,
        key: str,
        kind: str,
        source: str | Callable[[Row], Any] = "",
        optional: bool = False,
        unit: str = "",
    ) -> Field:
        """`key` is the header's phrase. `source` is a function of the row, or a column: by default `key`."""
        unit = unit or (self.words.currency if kind == "money" else "")
        header = f"{self.words(key)} ({unit})" if unit else self.words(key)
        return Field(
            header, kind, source if callable(source) else lambda row: row.get(source or key), optional
        )

    def term(self, key: str, kind: str, column: str) -> Field:
        return self(key, "text", lambda row: row[column] and self.words.term(kind, row[column]))

    def distance(self, key: str, metres: Callable[[Row], float | None], optional: bool = False) -> Field:
        def value(row: Row) -> float | None:
            return None if (found := metres(row)) is None else round(found / self.words.metres_per_unit, 6)

        return self(key, "decimal", value, optional, self.words.distance_unit)

    def place(self) -> list[Field]:
        return [
            self("line", "text"),
            self("from", "text", "from_marker", optional=True),
            self("to", "text", "to_marker", optional=True),
            self.distance("from", lambda row: row["from_m"]),
            self.distance("to", lambda row: row["to_m"]),
            self.distance("length", lambda row: length_m([row])),
        ]

    def note(self) -> Field:
        return self("note", "long", self.words.written, optional=True)


def _line_sheets(plan: PublishedPlan, changes: Changes | None, make: _Fields) -> Iterator[WorkbookSheet]:
    words, works = plan.words, PlannedWorks(plan)
    fields = _work_fields(plan, make)
    yield WorkbookSheet(words("this_season"), fields, works.this_season)
    yield WorkbookSheet(words("sheet_sections"), fields, works.sections)
    if works.programme:
        programme = [
            make("year", "whole"),
            *make.place(),
            make("planned_for", "day", "planned"),
            make("due", "day"),
        ]
        programme += [make.term("timing", "timing", "timing"), make("cost", "money")]
        yield WorkbookSheet(
            words("sheet_programme"), programme, sorted(works.programme, key=in_order_of_work)
        )
    if works.deferred:
        yield WorkbookSheet(words("sheet_deferred"), _deferred_fields(make), works.deferred)
    if years := year_rows(plan, works):
        yield WorkbookSheet(words("sheet_years"), _year_fields(make), years)
    if changes and changes.rows:
        moved = [
            *make.place(),
            make.term("change", "change", "kind"),
            make("before", "day"),
            make("now", "day"),
        ]
        yield WorkbookSheet(words("changes_short"), moved, changes.rows)
    if plan.settings.teams and (unowned := unowned_parts(works.sections, plan.settings.teams)):
        yield WorkbookSheet(words("sheet_unowned"), fields, unowned)
    yield WorkbookSheet(words("sheet_zones"), _zone_fields(make), plan.rows(ZONES))


def _work_fields(plan: PublishedPlan, make: _Fields) -> list[Field]:
    words = plan.words
    fields = [
        *make.place(),
        *([make("planned_for", "day", "planned")] if plan.has_budget else []),
        make("due" if plan.has_budget else "by_when", "day", "due"),
        make("why", "text", lambda row: row["reason"] and why(row, words)),
        make("cost", "money"),
        make("past_limit_now", "share", "failed_share"),
        make("zone", "text"),
        make("safe_until", "day"),
    ]
    if len(plan.settings.indicators) == 2:
        for one, column in zip(
            plan.settings.indicators, ("safe_until_first", "safe_until_second"), strict=True
        ):
            header = words("safe_alone", indicator=words.indicator(one.name))
            fields.append(make("safe_until", "day", column)._replace(header=header))
        fields.append(make("safe_independent", "day", "safe_until_independent"))
        fields.append(make("driver", "text", lambda row: words.indicator(row.get("driver"))))
    return [*fields, make("expected_surcharge", "money", optional=True), make.note()]


def _deferred_fields(make: _Fields) -> list[Field]:
    return [
        *make.place(),
        make("due", "day"),
        make("planned_for", "day", "planned"),
        make("cost", "money"),
        make("share_by_then", "share", "share_past_limit"),
        make("exposure", "decimal", "past_limit_km_years"),
    ]


def _year_fields(make: _Fields) -> list[Field]:
    return [
        make("year", "whole"),
        make("budget", "money", optional=True),
        make("need", "money", optional=True),
        make("spend", "money"),
        make.distance("renewed_length", lambda row: row["renewed_km"] and 1000 * row["renewed_km"]),
        make.distance(
            "deferred_length", lambda row: row["deferred_km"] and 1000 * row["deferred_km"], optional=True
        ),
        make("share_past_limit", "share", optional=True),
    ]


def _zone_fields(make: _Fields) -> list[Field]:
    words = make.words

    def with_interval(key: str, kind: str, column: str, value: Callable[[Any], Any]) -> list[Field]:
        def field(end: str) -> Field:
            header = words(f"interval{end}", name=words(key)) if end else words(key)
            return Field(header, kind, lambda row: value(row[column + end]), is_optional=bool(end))

        return [field(end) for end in ("", "_low", "_high")]

    return [
        make("line", "text"),
        make("zone", "text"),
        make("indicator", "text", lambda row: words.indicator(row["indicator"], row["unit"])),
        make.distance("length", lambda row: row["length_m"]),
        make("rule", "text", lambda row: words.term("policy", row["recommended_policy"] or "none")),
        make("limit", "number"),
        *with_interval("threshold", "decimal", "threshold", lambda level: level),
        *with_interval(
            "age_months",
            "whole",
            "replacement_age_months",
            lambda age: words("no_age") if age == math.inf else age,
        ),
        *with_interval("next_due", "day", "next_intervention", lambda day: day),
        make.term("rests_on", "basis", "basis"),
        make.note(),
    ]


def _pipe_sheets(plan: PublishedPlan, changes: Changes | None, make: _Fields) -> Iterator[WorkbookSheet]:
    words = plan.words
    pipe = [
        make("pipe", "text", "id"),
        *([make("district", "text", "line")] if plan.settings.pipes.line else []),
    ]
    fields = [
        make("rank", "whole"),
        *pipe,
        make("laid", "day"),
        make("length", "metres", "length_m", unit="m"),
        make("past_failures", "whole"),
        make("last_failure", "day"),
        make("p_failure", "share"),
        make("expected_failures", "decimal"),
        make("per_km_year", "decimal", "expected_per_km_year"),
        make.note(),
    ]
    yield WorkbookSheet(words("ranking"), fields, ranked_pipes(plan))
    if changes and changes.rows:
        moved = [
            *pipe,
            make.term("change", "change", "kind"),
            make("rank_before", "whole", "before"),
            make("rank_now", "whole", "now"),
        ]
        yield WorkbookSheet(words("changes_short"), moved, changes.rows)
