"""What each sheet of the workbook holds."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from wearline.reports.changes import Changes
from wearline.reports.content.money import year_rows
from wearline.reports.content.sites import money_runs_out
from wearline.reports.fields import Field, Fields, WorkbookSheet
from wearline.reports.maps import COORDINATES, with_coordinates
from wearline.reports.pipe_sheets import pipe_sheets
from wearline.reports.plan import PublishedPlan
from wearline.reports.teams import unowned_parts
from wearline.reports.works import PlannedWorks, in_order_of_work, sites_of, why
from wearline.tables.plan import ZONES


def sheets(plan: PublishedPlan, changes: Changes | None) -> Iterator[WorkbookSheet]:
    make = Fields(plan.words)
    own = (pipe_sheets if plan.is_pipes else _line_sheets)(plan, changes, make)
    yield (first := next(own))
    yield from own
    words = plan.words
    about = [words("subtitle", day=words.day(plan.as_of)), words("footer", run=plan.manifest["run"])]
    about += [words("placeholder.warning")] * (words.placeholder_costs and not plan.is_pipes)
    about += [words("what_if")] * plan.manifest["what_if"]
    about += [words("send_back")] * any(field.header == words("done_on") for field in first.fields)
    rows = [*({"text": text} for text in about), *plan.notices()]
    yield WorkbookSheet(
        words("notices_title"), [make("line", "text", optional=True), make("notice", "long", "text")], rows
    )


def _line_sheets(plan: PublishedPlan, changes: Changes | None, make: Fields) -> Iterator[WorkbookSheet]:
    words, works = plan.words, PlannedWorks(plan)
    fields = _work_fields(plan, make)
    if works.is_ranked:
        sites = sites_of(works.this_season, words, by_line=True)
        if sites:
            sites[-1]["shortfall"] = money_runs_out(works, works.deferred, words)
        yield WorkbookSheet(words("this_season"), _site_fields(plan, make), with_coordinates(plan, sites))
    else:
        yield WorkbookSheet(words("this_season"), fields, works.this_season)
    yield WorkbookSheet(words("sheet_sections"), fields, works.sections)
    if works.programme:
        programme = [
            make("year", "whole"),
            *make.place(),
            make("planned_for", "day", "planned"),
            make("due", "day"),
        ]
        programme += [make.term("timing", "timing", "timing"), make("rank", "whole", "site", optional=True)]
        programme += [make("treatment", "text", optional=True), make("cost", "money")]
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


def _site_fields(plan: PublishedPlan, make: Fields) -> list[Field]:
    """One row for each line of each site. The last says what is left undone where the money runs out."""
    words, has_two = plan.words, len(plan.settings.indicators) == 2
    return [
        make("rank", "whole"),
        make("road", "text", lambda row: row["road"] if row["road"] != row["line"] else None, optional=True),
        *make.place(),
        make("planned_for", "day", "planned") if plan.has_budget else make("by_when", "day", "planned"),
        make("done_on", "day", lambda _: None),
        make("why", "long"),
        make("treatment", "text", optional=True),
        make("cost", "money"),
        make("saving", "money"),
        make("running_total", "money"),
        make("past_limit_now", "share", "failed_share"),
        make("zone", "text"),
        make("safe_until", "day"),
        make(
            "driver", "text", lambda row: (has_two and words.indicator(row["driver"])) or None, optional=True
        ),
        make(
            "note",
            "long",
            lambda row: " ".join(filter(None, [words.written(row), row.get("shortfall")])),
            optional=True,
        ),
        *(make(f"map.{name}", "number", name, optional=True) for name in COORDINATES),
    ]


def _work_fields(plan: PublishedPlan, make: Fields) -> list[Field]:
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


def _deferred_fields(make: Fields) -> list[Field]:
    return [
        *make.place(),
        make("due", "day"),
        make("planned_for", "day", "planned"),
        make("cost", "money"),
        make("share_by_then", "share", "share_past_limit"),
        make("exposure", "decimal", "past_limit_km_years"),
    ]


def _year_fields(make: Fields) -> list[Field]:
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


def _zone_fields(make: Fields) -> list[Field]:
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
