"""What a page opens with: this season's works, what the budget puts off, and what changed."""

from collections.abc import Iterator

from wearline.programme.sites import stale_length_m
from wearline.reports.blocks import Blocks, Bullets, Cell, Entry, Figures, Heading, Text, grid, titled
from wearline.reports.changes import KINDS, Changes
from wearline.reports.content.sites import FIRST_SITES, Linker, money_runs_out, site_blocks, total_blocks
from wearline.reports.plan import PublishedPlan, Row, grouped, length_m
from wearline.reports.teams import unowned_parts
from wearline.reports.words import Words
from wearline.reports.works import PlannedWorks

# Rows shown of any list but the sites. The work list has the rest.
MOST_ROWS = 15


def season_figures(works: list[Row], sections: list[Row], words: Words) -> list[tuple[str, str]]:
    sites = len({row["site"] for row in works if row.get("site")})
    count = sites or len(works)
    return [
        (words.number(count, 0), words("figure_sites" if sites else "figure_sections", count=count)),
        (words.length(length_m(works)), words("figure_length", total=words.length(length_m(sections)))),
        (words.money(sum(one["cost"] or 0 for one in works)), words.about_money(words("figure_cost"))),
        (words.length(failed_length_m(sections)), words("figure_failed")),
    ]


def failed_length_m(sections: list[Row]) -> float:
    return sum((one["failed_share"] or 0) * length_m([one]) for one in sections)


def season_blocks(
    plan: PublishedPlan, works: PlannedWorks, line: str | None, link: Linker, notice_count: int
) -> Blocks:
    """This season's works and warnings, for one line or, if `line` is None, for the network."""
    words = plan.words
    now, sections, deferred = (
        [row for row in rows if line in (None, row["line"])]
        for rows in (works.this_season, works.sections, works.deferred)
    )
    yield Heading(2, words("season_title"), "season", words("this_season"))
    yield Text(words("season_span", start=words.day(works.start), end=words.day(works.end)))
    yield Figures(season_figures(now, sections, words))
    if warnings := list(_warnings(plan, now, sections, deferred, notice_count)):
        yield Bullets(warnings, "warning")
    if not now:
        later = min((one["when"] for one in sections if one["when"]), default=None)
        yield Text(words("season_next", day=words.day(later)) if later else words("season_empty"), "lead")
    if line is None and now:
        yield from total_blocks(plan, now, link)
    yield from site_blocks(plan, works, now, link)
    if shortfall := money_runs_out(works, deferred, words):
        yield Text(shortfall, "warning")
    if deferred:
        yield from _deferred(deferred, words, link)
    yield from _failed_without_date(sections, words, link)
    if len(plan.settings.indicators) == 2:
        yield from _two_indicators(now, plan, link)


def _warnings(
    plan: PublishedPlan, now: list[Row], sections: list[Row], deferred: list[Row], notice_count: int
) -> Iterator[str]:
    words = plan.words
    if words.placeholder_costs:
        yield words("placeholder.warning")
    if stale_m := stale_length_m(now):
        yield words("warn_stale", length=words.length(stale_m))
    if deferred:
        yield words("warn_deferred", count=len(deferred), length=words.length(length_m(deferred)))
    if undated := [one for one in sections if one["due"] is None and not one.get("external")]:
        yield words("warn_undated", count=len(undated), length=words.length(length_m(undated)))
    if plan.settings.teams and (unowned := unowned_parts(sections, plan.settings.teams)):
        yield words("warn_unowned", where=unowned_text(unowned, words))
    if notice_count:
        yield words("warn_notices", count=notice_count)


def unowned_text(parts: list[Row], words: Words) -> str:
    """The first few lines, each with its length and the span that it lies in."""
    lines = []
    for line, rows in grouped(parts, "line").items():
        span = rows[0] | {key: rows[-1][key] for key in ("to_m", "to_marker")}
        lines.append(f"{line} ({words.length(length_m(rows))}, {words.stretch(span)})")
    return ", ".join(lines[:10]) + (words("and_more_lines", count=len(lines) - 10) if len(lines) > 10 else "")


def _where(row: Row, words: Words, link: Linker) -> Entry:
    return {
        "line": link(row["line"]),
        "where": Cell(words.stretch(row), tone="unbroken"),
        "#length": words.length(length_m([row])),
    }


def _failed_without_date(sections: list[Row], words: Words, link: Linker) -> Blocks:
    rows = [one for one in sections if one["due"] is None and one["failed_share"]]
    rows.sort(key=lambda row: -row["failed_share"])
    entries = (
        _where(row, words, link) | {"#past_limit": words.percent(row["failed_share"])}
        for row in rows[:MOST_ROWS]
    )
    yield from titled(Heading(3, words("watch_title")), grid(words, entries, cards=True))
    yield from more_rows(len(rows) - MOST_ROWS, words)


def _two_indicators(now: list[Row], plan: PublishedPlan, link: Linker) -> Blocks:
    words = plan.words
    first, second = (
        words("safe_alone", indicator=words.indicator(one.name)) for one in plan.settings.indicators
    )
    rows = [row for row in now[:FIRST_SITES] if row.get("safe_until_first") or row.get("safe_until_second")]
    entries: list[Entry] = [
        {
            "line": link(row["line"]),
            "where": Cell(words.stretch(row), tone="unbroken"),
            "safe_jointly": Cell(words.day(row["safe_until"]), tone="strong"),
            f"={first}": words.day(row["safe_until_first"]),
            f"={second}": words.day(row["safe_until_second"]),
            "safe_independent": words.day(row["safe_until_independent"]),
            "driver": words.indicator(row["driver"]),
        }
        for row in rows
    ]
    if entries:
        yield Heading(3, words("two_title"))
        yield Text(words("two_intro", risk=words.percent(plan.settings.plan.risk)), "quiet")
        yield from grid(words, entries, cards=True)


def _deferred(deferred: list[Row], words: Words, link: Linker) -> Blocks:
    yield Heading(3, words("deferred_title"))
    exposure = sum(row["past_limit_km_years"] or 0 for row in deferred) * 1000
    cost = words.money(sum(row["cost"] or 0 for row in deferred))
    yield Text(words("deferred_intro", cost=cost, exposure=words.length(exposure)))
    entries: list[Entry] = [
        {
            **_where(row, words, link),
            "due": words.day(row["due"]),
            "planned_for": words.day(row["planned"]) if row["planned"] else words("not_planned"),
            "#share_by_then": words.percent(row["share_past_limit"]),
            "#cost": words.money(row["cost"]),
        }
        for row in deferred[:MOST_ROWS]
    ]
    yield from grid(words, entries, cards=True)
    yield from more_rows(len(deferred) - MOST_ROWS, words)


def change_blocks(changes: Changes | None, words: Words, link: Linker) -> Blocks:
    yield from change_opening(changes, words)
    if changes and changes.rows:
        kinds = grouped(changes.rows, "kind")
        yield Figures(
            [(words.length(length_m(kinds[kind])), words(f"moved_{kind}")) for kind in KINDS if kinds[kind]]
        )
        entries: list[Entry] = [
            {
                **_where(row, words, link),
                "change": words(f"change_{row['kind']}"),
                "before": words.day(row["before"]),
                "now": words.day(row["now"]),
            }
            for row in changes.rows[:MOST_ROWS]
        ]
        yield from grid(words, entries, cards=True)
        yield from more_rows(len(changes.rows) - MOST_ROWS, words)


def change_opening(changes: Changes | None, words: Words) -> Blocks:
    yield Heading(2, words("changes_title"), "changes", words("changes_short"))
    if changes is None:
        yield Text(words("changes_first"))
    else:
        key = (
            "changes_none" if not changes.rows else "changes_repeat" if changes.is_repeat else "changes_since"
        )
        yield Text(words(key, day=words.day(changes.since)))


def more_rows(count: int, words: Words) -> Blocks:
    if count > 0:
        yield Text(words("more_rows", count=count), "quiet")


def notice_blocks(notices: list[Row], words: Words, name_lines: bool) -> Blocks:
    """Warnings first, then what the covariates do."""
    for is_effect, key in ((False, "notices"), (True, "effects")):
        texts = [
            words("on_line", line=one["line"], text=one["text"])
            if one["line"] and name_lines
            else one["text"]
            for one in notices
            if is_covariate_effect(one) == is_effect
        ]
        yield from titled(Heading(2, words(f"{key}_title"), key), [Bullets(texts)] if texts else [])


def is_covariate_effect(notice: Row) -> bool:
    return notice["code"] == "covariate_effect"
