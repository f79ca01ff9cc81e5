"""The works of a plan, and which of them fall in this season."""

import calendar
from bisect import bisect_right
from collections.abc import Collection
from datetime import date, timedelta
from itertools import accumulate

from wearline.planning.season import first_start
from wearline.programme.sites import site_of
from wearline.reports.plan import PublishedPlan, Row, grouped, length_m
from wearline.reports.words import Words
from wearline.settings import Settings
from wearline.tables.plan import SECTIONS
from wearline.tables.programme import DEFERRED, PROGRAMME

# Where crews work all year, a year with less than a quarter left is joined to the next as "this season".
SHORTEST_SEASON = timedelta(days=90)


class PlannedWorks:
    """A plan's sections and works.

    Each row gains `when`: its date in the programme if there is a budget, and otherwise its `due`.
    """

    def __init__(self, plan: PublishedPlan, lines: Collection[str] | None = None) -> None:
        self._has_budget = plan.has_budget
        self.start = first_start(plan.settings, plan.as_of)
        self.end = season_end(plan.settings, self.start)
        self.sections = dated_sections(plan, lines)
        self.sections_of = grouped(self.sections, "line")
        self.programme = [self._explained(row) for row in plan.rows(PROGRAMME, lines)]
        self.deferred = sorted(
            plan.rows(DEFERRED, lines),
            key=lambda row: (self.wait({"when": row["due"]}) != 0, -(row["past_limit_km_years"] or 0)),
        )
        # A run from before sites were ranked has this season's works in its programme only under a budget.
        self.is_ranked = any(row.get("site") for row in self.programme)
        works = self.programme if plan.has_budget or self.is_ranked else self.sections
        self.this_season = sorted((row for row in works if self.wait(row) == 0), key=in_order_of_work)

    def wait(self, row: Row) -> int | None:
        """Seasons from this one to the works; None if there is no date."""
        if (day := row["when"]) is None:
            return None
        return max(day.year - self.end.year + (day.month > self.end.month), 0)

    def season_names(self, words: Words) -> list[str]:
        """Legend labels: this season, each of the next three, all later ones, and no date."""
        year = self.end.year
        years = [words("this_season"), *map(str, range(year + 1, year + 4)), words("or_later", year=year + 4)]
        return [*years, words("not_planned" if self._has_budget else "no_date")]

    def _explained(self, row: Row) -> Row:
        section = covering(self.sections_of[row["line"]], (row["from_m"] + row["to_m"]) / 2)
        if section is None or row["renewal"] > 1:
            section = {"reason": "again"}
        elif (section["from_m"], section["to_m"]) != (row["from_m"], row["to_m"]):
            section = section | {"failed_share": None, "expected_surcharge": None}  # They are the whole's.
        return section | row | {"when": row["planned"]}


def dated_sections(plan: PublishedPlan, lines: Collection[str] | None = None) -> list[Row]:
    column = "planned" if plan.has_budget else "due"
    sections = [row | {"when": row[column]} for row in plan.rows(SECTIONS, lines)]
    return sorted(sections, key=lambda row: (row["line"], row["from_m"]))


def sites_of(rows: list[Row], words: Words, *, by_line: bool = False) -> list[Row]:
    """The sites of some works, in their order, each with `when`, `why` and the `running_total` of cost.

    `by_line` gives a row for each unbroken run on one line instead. Works with no rank are a site each.
    """
    groups: list[list[Row]] = []
    for row in rows:
        last = groups[-1][-1] if groups else {}
        is_same_run = (last.get("line"), last.get("to_m")) == (row["line"], row["from_m"])
        # Committed works keep a row of their own, with their own day.
        is_same_run &= (last.get("reason") == "committed") == (row["reason"] == "committed")
        if row.get("site") and row["site"] == last.get("site") and (is_same_run or not by_line):
            groups[-1].append(row)
        else:
            groups.append([row])
    sites = [_site(group, words) for group in groups]
    totals = accumulate(site["cost"] or 0 for site in sites)
    return [site | {"running_total": total} for site, total in zip(sites, totals, strict=True)]


def why(row: Row, words: Words) -> str:
    """A section's reason, in a few words."""
    if row.get("timing") == "early":
        return words("reason_early")
    if row["reason"] == "failed" and row.get("failed_share") == 0:
        return words("reason_likely_failed")
    return words.term("reason", row["reason"])


def _site(rows: list[Row], words: Words) -> Row:
    """Its dates and its deciding indicator are those of its most urgent section."""
    first = {"timing": None, "driver": None, "failed_share": None} | min(
        rows, key=lambda row: row["due"] or date.max
    )
    if not first.get("site"):
        names = {"rank": None, "road": first["line"], "lines": first["line"], "reason_code": first["reason"]}
        return first | names | {"length_m": length_m(rows), "why": why(first, words)}
    site = site_of(rows)
    failed_m = sum((row["failed_share"] or 0) * length_m([row]) for row in rows)
    return (
        first
        | site
        | {
            "when": site["planned"],
            "why": words.written(site, "reason"),
            "zone": ", ".join(sorted({row["zone"] for row in rows})),
            "failed_share": failed_m / site["length_m"],
            "safe_until": min(filter(None, (row.get("safe_until") for row in rows)), default=None),
        }
    )


def in_order_of_work(row: Row) -> tuple:
    return row.get("site") or 0, row["when"] or date.max, row["line"], row["from_m"]


def covering(sections: list[Row], position_m: float) -> Row | None:
    """The section that holds a position, among one line's sections in order."""
    index = bisect_right(sections, position_m, key=lambda one: one["from_m"]) - 1
    return sections[index] if index >= 0 and position_m < sections[index]["to_m"] else None


def season_end(settings: Settings, start: date) -> date:
    """The last day of the working season. With no closed season, of the year, unless it is nearly over."""
    first, last = settings.works.season
    if (last + 1 - first) % 12 == 0:
        return date((start + SHORTEST_SEASON).year, 12, 31)
    year = start.year + (start.month > last)
    return date(year, last, calendar.monthrange(year, last)[1])
