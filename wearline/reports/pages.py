"""The HTML pages of a plan: one page, or an index and a page per line."""

from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from wearline.reports.blocks import Block, Blocks, Cell, Entry, Folded, Heading, Text, grid, titled
from wearline.reports.changes import Changes
from wearline.reports.charts.network_map import content_policy
from wearline.reports.content import money, network, quality, season, statistics
from wearline.reports.content.inputs import input_blocks
from wearline.reports.content.line import LineTables, line_blocks, read_lines
from wearline.reports.content.pipes import pipe_blocks
from wearline.reports.content.sites import FIRST_SITES, Linker
from wearline.reports.maps import line_map_blocks
from wearline.reports.names import file_stem
from wearline.reports.plan import PublishedPlan, Row, grouped, length_m
from wearline.reports.works import PlannedWorks
from wearline.tables.inputs import SET_ASIDE
from wearline.tables.plan import BACKTEST

PAGE = "report.html"
LINE_PAGES = "lines"
# Lines whose tables are read together: few enough to bound memory, enough to make few reads.
LINES_PER_READ = 25


def write_page(plan: PublishedPlan, changes: Changes | None) -> Path:
    """Write the plan's one page, or its index, into its folder."""
    blocks = pipe_blocks(plan, changes) if plan.is_pipes else _network_blocks(plan, changes)
    return _write(plan.folder / PAGE, plan, page_title(plan), [*blocks, *input_blocks(plan)])


def write_line_pages(plan: PublishedPlan, lines: Sequence[str]) -> None:
    """Write these lines' own pages, if the network is too large for one."""
    names = sorted(set(lines) & set(plan.lines)) if plan.has_line_pages else []
    for start in range(0, len(names), LINES_PER_READ):
        batch = names[start : start + LINES_PER_READ]
        works, notices = PlannedWorks(plan, batch), grouped(plan.notices(), "line")
        set_aside = SET_ASIDE.read(plan.folder, lines=batch)
        for line in read_lines(plan, batch):
            blocks = _line_page_blocks(
                line, plan, works, notices[line.name], set_aside[set_aside["line"] == line.name]
            )
            back = [(f"../{PAGE}", plan.words("all_lines_back"))]
            _write(
                plan.folder / _line_page(line.name),
                plan,
                plan.words("line_title", line=line.name),
                blocks,
                back,
            )


def page_title(plan: PublishedPlan) -> str:
    title = plan.words(f"title_{plan.settings.asset}")
    if plan.team:
        return f"{title} – {plan.words('team', team=plan.team)}"
    return f"{title} – {plan.lines[0]}" if len(plan.lines) == 1 and not plan.is_pipes else title


def _network_blocks(plan: PublishedPlan, changes: Changes | None) -> Blocks:
    words, works = plan.words, PlannedWorks(plan)
    addresses = {
        name: _line_page(name) if plan.has_line_pages else f"#{_anchor(name)}" for name in plan.lines
    }

    def link(name: str) -> str | Cell:
        return "" if plan.lines == [name] else Cell(name, link=addresses.get(name, ""))

    # A line's notices are on its own page, unless it has none.
    notices = [one for one in plan.notices() if not (plan.has_line_pages and one["line"] in addresses)]
    yield from season.season_blocks(plan, works, None, link, _warning_count(notices))
    yield from line_map_blocks(plan, works, link)
    yield from network.decided_blocks(plan)
    yield from network.progress_blocks(plan)
    yield from season.change_blocks(changes, words, link)
    yield from money.year_blocks(plan, works)
    yield from network.target_blocks(plan)
    yield from network.condition_blocks(plan)
    yield from network.treatment_blocks(plan)
    yield from money.strategy_blocks(plan, works)
    yield from season.notice_blocks(notices, words, name_lines=len(plan.lines) > 1)
    if len(plan.lines) > 1:
        yield from titled(Heading(2, words("lines_title"), "lines"), _index(plan, works, link))
    lines = [] if plan.has_line_pages else list(read_lines(plan, plan.lines))
    for line in lines:
        yield Heading(2, words("line_title", line=line.name), _anchor(line.name), line.name)
        yield from line_blocks(line, plan, works)
    yield from quality.forecast_blocks(
        quality.pooled(plan.rows(BACKTEST), plan.lines),
        words,
        quality.network_forecasts(plan),
        quality.is_off(plan),
    )
    yield from quality.set_aside_blocks(SET_ASIDE.read(plan.folder), words)
    yield from _statistics(lines, plan)


def _line_page_blocks(
    line: LineTables, plan: PublishedPlan, works: PlannedWorks, notices: list[Row], set_aside: pd.DataFrame
) -> Blocks:
    words = plan.words
    yield from season.season_blocks(plan, works, line.name, lambda _: "", _warning_count(notices))
    yield from season.notice_blocks(notices, words, name_lines=False)
    yield Heading(2, words("state_title"), "state")
    yield from line_blocks(line, plan, works)
    yield from quality.forecast_blocks(line.backtest, words, line.forecasts, quality.is_off(plan))
    yield from quality.set_aside_blocks(set_aside, words)
    yield from _statistics([line], plan)


def _statistics(lines: list[LineTables], plan: PublishedPlan) -> Blocks:
    words = plan.words
    blocks: list[Block] = []
    for line in lines:
        found = statistics.line_statistics(line, words)
        blocks += titled(Heading(3, words("line_title", line=line.name)), found) if len(lines) > 1 else found
    yield from statistics.glossary(words)
    yield from titled(Heading(2, words("statistics_title"), "statistics"), blocks)


def _index(plan: PublishedPlan, works: PlannedWorks, link: Linker) -> Blocks:
    words, now = plan.words, grouped(works.this_season, "line")
    notices = grouped(plan.notices(), "line")
    entries: list[Entry] = []
    for name in plan.lines:
        sections, warnings = works.sections_of[name], _warning_count(notices[name])
        entries.append(
            {
                "line": link(name),
                "#length": words.length(length_m(sections)),
                "#past_limit_now": words.length(season.failed_length_m(sections)),
                "#this_season": words.length(length_m(now[name])),
                "#cost": words.money(sum(row["cost"] or 0 for row in now[name])),
                "next_works": words.day(min((row["when"] for row in sections if row["when"]), default=None)),
                "#warnings": words.number(warnings, 0) if warnings else "",
            }
        )
    table = grid(words, entries, cards=True)
    yield from (
        table
        if len(entries) <= FIRST_SITES
        else [Folded(words("all_lines_folded", count=len(entries)), list(table))]
    )


def _warning_count(notices: list[Row]) -> int:
    return sum(not season.is_covariate_effect(one) for one in notices)


def _line_page(name: str) -> str:
    return f"{LINE_PAGES}/{file_stem(name)}.html"


def _anchor(name: str) -> str:
    return f"line-{file_stem(name)}"


def _write(
    path: Path,
    plan: PublishedPlan,
    title: str,
    content: Iterable[Block],
    links: Sequence[tuple[str, str]] = (),
) -> Path:
    words = plan.words
    blocks = [*([Text(words("what_if"), "warning")] if plan.manifest["what_if"] else []), *content]
    headings = (block for block in blocks if isinstance(block, Heading) and block.anchor)
    html = _template().render(
        language=words.language,
        title=title,
        policy=content_policy(blocks),
        subtitle=words("subtitle", day=words.day(plan.as_of)),
        menu=[*links, *((f"#{one.anchor}", one.short or one.text) for one in headings)],
        blocks=blocks,
        footer=words("footer", run=plan.manifest["run"]),
    )
    path.parent.mkdir(exist_ok=True)
    path.write_text(html, encoding="utf-8", errors="replace")
    return path


@cache
def _template() -> Template:
    loader = PackageLoader("wearline.reports")
    engine = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    return engine.get_template("page.html")
