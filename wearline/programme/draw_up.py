"""From a run's tables to its programme."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from wearline.dates import to_days
from wearline.messages import Notice
from wearline.programme.budget.search import allocate
from wearline.programme.forecast import forecast_line
from wearline.programme.horizon import Horizon, make_horizon, yearly_budgets
from wearline.programme.lines import read_lines, usual_interval
from wearline.programme.notices import programme_notices
from wearline.programme.schedules import Candidate, as_chosen, as_due, make_problem
from wearline.programme.tables import (
    Labeller,
    LineParts,
    joined,
    line_parts,
    placed,
    split_sections,
    years_table,
)
from wearline.settings import Settings
from wearline.tables.plan import SECTIONS

# Points of a section that stand for it where only totals are reported.
POINTS_FOR_TOTALS = 10


@dataclass(frozen=True)
class Programme:
    """The rows of the programme's three tables and, with a budget, those that replace the sections table."""

    works: pd.DataFrame
    deferred: pd.DataFrame
    years: pd.DataFrame
    sections: pd.DataFrame | None
    notices: list[Notice]


def draw_up(run: Path, settings: Settings, as_of: date, labels: Labeller | None = None) -> Programme:
    """The works that fit the budget or, without one, those that fall due.

    `labels(line, positions)` names the ends of split sections by their markers.
    """
    horizon = make_horizon(settings, as_of, usual_interval(run))
    if settings.budget.per_year is None:
        return _as_needed(run, settings, horizon)
    return _within_budget(run, settings, horizon, settings.budget.per_year, labels)


def _as_needed(run: Path, settings: Settings, horizon: Horizon) -> Programme:
    parts = {}
    for line in read_lines(run, settings):
        forecast = forecast_line(line, horizon, settings.plan.risk, POINTS_FOR_TOTALS)
        needed = as_due(Candidate.of(line, forecast), horizon, settings)
        parts[line.name] = line_parts(needed, needed, settings, int(line.rows[0]))
    years = years_table(list(parts), [part.years for part in parts.values()], None, None)
    return Programme(*_works_and_deferred(list(parts.values()), SECTIONS.read(run)), years, None, [])


def _within_budget(
    run: Path, settings: Settings, horizon: Horizon, per_year: float, labels: Labeller | None
) -> Programme:
    lines, pieces = {}, []
    for whole in read_lines(run, settings):
        line = whole.split(per_year, settings.costs)
        lines[line.name] = Candidate.of(line, forecast_line(line, horizon, settings.plan.risk))
        failed = line.failed_share
        pieces.append({"row": line.rows, "from_m": line.from_m, "to_m": line.to_m, "failed_share": failed})
    budgets = yearly_budgets(settings, per_year)
    problem = make_problem(list(lines.values()), horizon, settings, budgets)
    found = allocate(problem, gap=settings.budget.gap, time_limit=settings.budget.time_limit_s)
    parts, first = [], 0
    for candidate in lines.values():
        chosen = as_chosen(candidate, horizon, settings, found.works[first : first + len(candidate.km)])
        parts.append(line_parts(chosen, as_due(candidate, horizon, settings), settings, first))
        first += len(candidate.km)
    sections = split_sections(SECTIONS.read(run), joined(pieces), labels)
    sections["planned"] = to_days(
        np.where(found.works.any(axis=1), horizon.times[found.works.argmax(axis=1)], np.nan)
    )
    works, deferred = _works_and_deferred(parts, sections)
    years = years_table(list(lines), [part.years for part in parts], budgets, found)
    return Programme(
        works, deferred, years, sections, list(programme_notices(years, deferred, found, settings))
    )


def _works_and_deferred(parts: list[LineParts], sections: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Works come by line, then by date and place."""
    works = joined([part.works for part in parts])
    line = pd.factorize(sections["line"])[0][works["section"]]
    works = works.iloc[np.lexsort((works["section"], works["planned"], line))].reset_index(drop=True)
    return placed(works, sections), placed(joined([part.deferred for part in parts]), sections)
