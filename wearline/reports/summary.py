"""A plan in a few lines, for a mail or a run's summary."""

from dataclasses import dataclass

from wearline.reports.content.pipe_projects import ordered_projects, project_figures
from wearline.reports.content.pipes import pipe_figures, ranked_pipes
from wearline.reports.content.season import season_figures
from wearline.reports.pages import page_title
from wearline.reports.plan import PublishedPlan
from wearline.reports.works import PlannedWorks, sites_of

# Works listed in a mail's body, which should fit one screen.
MOST_ITEMS = 10


@dataclass(frozen=True)
class Summary:
    title: str
    heading: str
    figures: list[str]
    items: list[str]


def summarise(plan: PublishedPlan) -> Summary:
    words = plan.words
    if plan.is_pipes and (rows := [row for row in ordered_projects(plan) if row["planned"]]):
        heading, figures = words("projects_title"), project_figures(rows, plan)
        items = [
            " · ".join(
                [
                    str(row["planned"].year),
                    row["project"],
                    words.length(row["length_m"]),
                    words.money(row["cost"]),
                ]
            )
            for row in rows[:MOST_ITEMS]
        ]
    elif plan.is_pipes:
        pipes = ranked_pipes(plan)
        heading, figures = words("pipes_title"), pipe_figures(pipes, plan)
        rows = [row for row in pipes if row["rank"]]
        items = [
            words(
                "summary_pipe",
                id=row["id"],
                length=words.amount(row["length_m"], "m"),
                chance=words.percent(row["p_failure"]),
            )
            for row in rows[:MOST_ITEMS]
        ]
    else:
        works = PlannedWorks(plan)
        rows = sites_of(works.this_season, words)
        heading = f"{words('season_title')} ({words.day(works.start)} – {words.day(works.end)})"
        figures = season_figures(works.this_season, works.sections, words)
        items = [
            " · ".join(
                [
                    row["lines"],
                    words.stretch(row),
                    words.day(row["when"]),
                    row["why"],
                    words.about_money(words.money(row["cost"])),
                ]
            )
            for row in rows[:MOST_ITEMS]
        ]
    if len(rows) > MOST_ITEMS:
        items.append(words("more_rows", count=len(rows) - MOST_ITEMS))
    title = f"{page_title(plan)} – {words.day(plan.as_of)}"
    return Summary(title, heading, [f"{value} {meaning}" for value, meaning in figures], items)
