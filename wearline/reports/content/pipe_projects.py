"""The renewal plan on the page of a water network: its projects, what they avoid, and the thresholds."""

import math
from datetime import date

import numpy as np

from wearline.arrays import Floats
from wearline.programme.horizon import yearly_budgets
from wearline.programme.pipe_years import programme_days
from wearline.reports.blocks import Blocks, Cell, Entry, Gallery, Text, grid
from wearline.reports.charts.canvas import BLUE, DASHES, GREY, INK, ORANGE, Axis, Chart, padded
from wearline.reports.content.season import more_rows
from wearline.reports.plan import PublishedPlan, Row
from wearline.reports.words import MISSING, Words
from wearline.tables.pipes import COHORTS, PROJECTS

MOST_PROJECTS = 20  # About a screenful. The work list has them all.
SHOWN_SHARE = 0.2  # Of the network's length, on the chart: about a generation of renewals.


def ordered_projects(plan: PublishedPlan) -> list[Row]:
    """By year, decided works first and then by rank; those that are not planned come last."""
    return sorted(plan.rows(PROJECTS), key=lambda row: ((row["planned"] or date.max).year, row["rank"] or 0))


def project_figures(projects: list[Row], plan: PublishedPlan) -> list[tuple[str, str]]:
    """The headline numbers of the programme."""
    words, days = plan.words, programme_days(plan.settings, plan.as_of)
    planned = [row for row in projects if row["planned"] and row["planned"].year <= days[-1].year]
    length, cost, failures = _totals(planned, plan)
    return [
        (
            words.number(len(planned), 0),
            words("figure_projects", count=len(planned), length=words.length(length), year=days[-1].year),
        ),
        (words.money(cost), words.about_money(words("figure_projects_cost"))),
        (words.number(failures), words("figure_avoided")),
    ]


def project_blocks(projects: list[Row], ranked: list[Row], plan: PublishedPlan) -> Blocks:
    """`ranked` are the pipes that have a rank, in its order."""
    words, planned = plan.words, [row for row in projects if row["planned"]]
    if planned:
        yield from grid(words, _years(planned, plan))
    shown = planned or projects
    yield Text(words("projects_intro" if planned else "projects_none"))
    yield from grid(words, (_project(row, plan) for row in shown[:MOST_PROJECTS]), cards=True)
    yield from more_rows(len(shown) - MOST_PROJECTS, words)
    yield Gallery([avoided_chart(projects, ranked, plan)])


def _totals(projects: list[Row], plan: PublishedPlan) -> tuple[float, float, float]:
    """The length, the cost, and the failures avoided in a year."""
    length, cost, failures = (
        sum(row[name] for row in projects) for name in ("length_m", "cost", "expected_failures")
    )
    return length, cost, failures / plan.settings.pipes.horizon_years


def _years(planned: list[Row], plan: PublishedPlan) -> list[Entry]:
    """A team's part of the plan does not show the budget, which is the whole network's."""
    words, settings, entries = plan.words, plan.settings, []
    per_year = None if plan.manifest.get("is_part") else settings.budget.per_year
    for place, day in enumerate(programme_days(settings, plan.as_of)):
        rows = [row for row in planned if row["planned"].year == day.year]
        length, cost, failures = _totals(rows, plan)
        entry: Entry = {
            "project_year": str(day.year),
            "#projects": words.number(len(rows), 0),
            "#length": words.length(length),
            "#project_cost": words.money(cost),
            "#project_budget": words.money(yearly_budgets(settings, per_year)[place]) if per_year else "",
            "#avoided_a_year": words.number(failures),
        }
        entries.append(entry)
    return entries


def _project(row: Row, plan: PublishedPlan) -> Entry:
    words = plan.words
    return {
        "project_year": str(row["planned"].year) if row["planned"] else "",
        "#rank": words.number(row["rank"], 0) if row["rank"] else words.term("project_status", row["status"]),
        "project": Cell(row["project"], words("project_pipes", count=row["pipes"]), tone="strong"),
        "district": row["line"] if len(plan.lines) > 1 else "",
        "#length": words.number(row["length_m"], 0) + "\u00a0m",
        "#project_cost": words.money(row["cost"]),
        "#avoided_a_year": words.number(_totals([row], plan)[2], 2),
        "#saving_per_cost": words.number(row["saving_per_cost"], 2),
        "#economic_year": str(row["economic_year"] or MISSING),
    }


def cumulative(rows: list[Row]) -> tuple[Floats, Floats]:
    """The metres and the expected failures of the first 0, 1, 2... of these pipes or projects."""
    length, failures = (
        np.cumsum([0.0, *(row[name] for row in rows)]) for name in ("length_m", "expected_failures")
    )
    return length, failures


def avoided_chart(projects: list[Row], ranked: list[Row], plan: PublishedPlan) -> Chart:
    """Failures avoided a year against the length renewed: by project, by single pipe, and oldest first."""
    words, horizon, unit = plan.words, plan.settings.pipes.horizon_years, plan.words.metres_per_unit
    by_pipe, oldest = (
        cumulative(ranked),
        cumulative(sorted(ranked, key=lambda row: (row["laid"] or date.max, row["id"]))),
    )
    by_project = cumulative(sorted(projects, key=lambda row: row["rank"] or 0))
    length, _, avoided = _totals([row for row in projects if row["planned"]], plan)
    metres = np.linspace(0, min(max(SHOWN_SHARE * by_pipe[0][-1], 1.2 * length), by_pipe[0][-1]), 201)

    def curve(totals: tuple[Floats, Floats]) -> Floats:
        return np.interp(metres, *totals, right=math.nan) / horizon

    x = Axis.over(metres / unit, words.number, words("avoided_x", unit=words.distance_unit))
    chart = Chart(
        words("avoided_title"), x, Axis.over([0, padded(curve(by_pipe))[1]], words.number), height=220
    )
    if projects:
        chart.line(metres / unit, curve(by_project), BLUE, words("by_project"))
    chart.line(metres / unit, curve(by_pipe), GREY, words("by_pipe"), DASHES[2])
    chart.line(metres / unit, curve(oldest), ORANGE, words("method_oldest_first"), DASHES[1])
    if length:
        chart.dots([length / unit], [avoided], INK, words("as_planned"))
        rival = float(np.interp(length, *oldest)) / horizon
        chart.caption = words(
            "avoided_caption",
            length=words.length(length),
            ours=words.number(avoided),
            oldest=words.number(rival),
        )
    return chart


def threshold_blocks(plan: PublishedPlan) -> Blocks:
    """The cohorts, those nearest to their threshold first."""
    words = plan.words
    cohorts = sorted(
        plan.rows(COHORTS), key=lambda row: -row["expected_per_km_year"] / row["threshold_per_km_year"]
    )
    if cohorts:
        yield Text(words("thresholds_intro"), "quiet")
        yield from grid(words, (_cohort(row, words) for row in cohorts[:MOST_PROJECTS]), cards=True)
        yield from more_rows(len(cohorts) - MOST_PROJECTS, words)


def _cohort(row: Row, words: Words) -> Entry:
    least, greatest = words.number(row["threshold_least"]), words.number(row["threshold_greatest"])
    spread = words("range", low=least, high=greatest) if least != greatest else ""
    return {
        "cohort": Cell(row["cohort"], tone="strong"),
        "#length": words.length(row["length_m"]),
        "#past_failures": words.number(row["past_failures"], 0),
        "#cohort_rate": words.number(row["expected_per_km_year"], 2),
        "#pipe_threshold": Cell(words.number(row["threshold_per_km_year"]), spread),
        "#past_threshold": words.length(row["past_threshold_m"]),
    }
