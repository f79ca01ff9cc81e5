"""This season's work sites on a page: their totals, their ranked list, and where the money runs out."""

from collections.abc import Callable

from wearline.reports.blocks import UNDER, Blocks, Cell, Entry, Folded, Heading, Text, grid, titled
from wearline.reports.plan import PublishedPlan, Row, grouped, length_m
from wearline.reports.teams import own_parts
from wearline.reports.words import Words
from wearline.reports.works import PlannedWorks, sites_of

# Sites that a page opens on, about one screen, and those that a click unfolds. The work list has them all.
FIRST_SITES, MOST_SITES = 20, 300
# Roads shown before the rest are folded away.
FIRST_ROADS = 10

# From a line's name, a cell that links to its page; empty where the page has one line.
Linker = Callable[[str], str | Cell]


def total_blocks(plan: PublishedPlan, rows: list[Row], link: Linker) -> Blocks:
    """The season's works by road, dearest first, and by team."""
    words = plan.words
    roads = grouped((row | {"road": row.get("road") or row["line"]} for row in rows), "road")
    by_cost = sorted(roads.items(), key=lambda item: (-sum(row["cost"] or 0 for row in item[1]), item[0]))
    entries = [{"road": link(road) or road} | _totals(own, words) for road, own in by_cost]
    if len(entries) > 1:
        yield Heading(3, words("by_road_title"))
        yield from _first_then_folded(entries, FIRST_ROADS, "more_roads", words)
    by_team = (
        {"team_column": team.name} | _totals(own_parts(rows, team), words) for team in plan.settings.teams
    )
    yield from titled(Heading(3, words("by_team_title")), grid(words, by_team, cards=True))


def site_blocks(plan: PublishedPlan, works: PlannedWorks, rows: list[Row], link: Linker) -> Blocks:
    """The sites of these rows of the programme, in order of rank."""
    words, sites = plan.words, sites_of(rows, plan.words)
    if not sites:
        return
    if is_ranked := bool(sites[0]["rank"]):
        yield Heading(3, words("sites_title"))
    entries = [_site(site, plan, works, link) for site in sites[:MOST_SITES]]
    yield from _first_then_folded(entries, FIRST_SITES, "more_sites", words)
    if len(sites) > MOST_SITES:
        yield Text(words("more_rows", count=len(sites) - MOST_SITES), "quiet")
    if is_ranked:
        yield Text(words("sites_intro"), "quiet")
    elif plan.settings.costs.per_site and not plan.has_budget:
        yield Text(words("site_cost_apart"), "quiet")


def money_runs_out(works: PlannedWorks, deferred: list[Row], words: Words) -> str | None:
    """What this season's budget leaves undone, of the `deferred` sections; None if nothing."""
    waiting = [row for row in deferred if works.wait({"when": row["due"]}) == 0]
    if not waiting:
        return None
    cost = words.money(sum(row["cost"] or 0 for row in waiting))
    return words("money_runs_out", length=words.length(length_m(waiting)), cost=cost)


def _first_then_folded(entries: list[Entry], first: int, more: str, words: Words) -> Blocks:
    yield from grid(words, entries[:first], cards=True)
    if rest := entries[first:]:
        yield Folded(words(more, count=len(rest)), list(grid(words, rest, cards=True)))


def _totals(rows: list[Row], words: Words) -> Entry:
    ranks = {row["site"] for row in rows if row.get("site")}
    return {
        "#sites_count": words.number(len(ranks) or len(rows), 0),
        "#length": words.length(length_m(rows)),
        "#cost": words.money(sum(row["cost"] or 0 for row in rows)),
        "#saving": words.money(sum(row["saving"] for row in rows)) if ranks else "",
        "#best_rank": words.number(min(ranks), 0) if ranks else "",
    }


def _site(site: Row, plan: PublishedPlan, works: PlannedWorks, link: Linker) -> Entry:
    words, remark = plan.words, ""
    if site["timing"] == "deferred":
        remark = words("was_due", day=words.day(site["due"]))
    elif site["reason_code"] == "failed" and site["due"] == works.start:
        remark = words("at_once")
    has_driver = site["driver"] and len(plan.settings.indicators) == 2
    driver = words("driven_by", indicator=words.indicator(site["driver"])) if has_driver else ""
    is_line = site["lines"] == site["road"]
    lines = ", ".join(line.removeprefix(f"{site['road']}-") for line in site["lines"].split(", "))
    return {
        "#rank": words.number(site["rank"], 0) if site["rank"] else "",
        "road" if site["rank"] else "line": link(site["road"]) if is_line else Cell(site["road"], lines),
        "where": Cell(words.stretch(site), tone="unbroken"),
        "#length": words.length(site["length_m"]),
        "planned_for" if plan.has_budget or site["rank"] else "by_when": Cell(
            words.day(site["when"]), remark, tone="strong"
        ),
        "why": Cell(site["why"], driver, tone="urgent" if site["reason_code"] == "failed" else "plain"),
        "treatment": site.get("treatment") or "",
        UNDER: words.written(site) if site.get("treatment") else "",
        "#past_limit": words.percent(site["failed_share"])
        if site["failed_share"] and not site["rank"]
        else "",
        "#cost": words.money(site["cost"]),
        "#saving": words.money(site["saving"]) if site["rank"] else "",
        "#running_total": words.money(site["running_total"]) if site["rank"] else "",
    }
