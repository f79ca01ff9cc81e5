"""Giving each project of a water network its year: by its economic year, or within the yearly budget."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from wearline.arrays import Floats
from wearline.messages import Message, Notice
from wearline.planning.season import first_start
from wearline.programme.budget.projects import best_projects
from wearline.programme.horizon import yearly_budgets
from wearline.settings import Settings

# The last of a year's money may go to a small project far down the ranking, but only if that saves this
# share of what the worst project within the programme's reach saves for its cost. Else it is better kept.
FILLER_SHARE = 0.5


def programme_days(settings: Settings, as_of: date) -> list[date]:
    """The first day on which a crew could start, in each year of the programme."""
    first, lead = first_start(settings, as_of), timedelta(days=settings.works.lead_days)
    later = range(first.year + 1, first.year + settings.budget.years)
    return [first, *(first_start(settings, date(year, 1, 1) - lead) for year in later)]


def schedule_projects(
    projects: pd.DataFrame, settings: Settings, days: list[date], spent: float
) -> tuple[pd.DataFrame, list[Notice]]:
    """The projects, in order of rank, with their `planned` day; and what the operator must know of that.

    Decided works keep their date. One that is overdue goes, and is paid for, in the first year. `spent` is
    the cost of that year's works that are done, which its budget pays unless `budget.first_year` is set.
    """
    starts = pd.Series(pd.to_datetime(days), index=[day.year for day in days])
    decided = projects["decided_for"].where(~(projects["decided_for"].dt.year < days[0].year), starts.iloc[0])
    if settings.budget.per_year is None:
        years, messages = projects["economic_year"], list[Message]()
    else:
        committed = projects["cost"].groupby(decided.dt.year).sum().reindex(starts.index, fill_value=0)
        budgets = pd.Series(yearly_budgets(settings, settings.budget.per_year), index=starts.index)
        messages = []
        if spent and settings.budget.first_year is None:
            budgets.iloc[0] = max(budgets.iloc[0] - spent, 0)
            messages.append(Message("pipes_already_paid", year=days[0].year, cost=spent))
        years = _within_budgets(projects, budgets - committed, settings.replacement.fill_budget)
        messages += _budget_messages(projects, years, budgets, committed)
    planned = decided.where(decided.notna(), starts.reindex(years).to_numpy())
    return projects.assign(planned=planned), [Notice.of(message) for message in messages]


def _within_budgets(projects: pd.DataFrame, money: pd.Series, fill: bool) -> Floats:
    """The year of each project, or NaN. Each year takes the greatest saving that its money can buy."""
    merits = projects["saving_per_cost"][projects["status"].isna() & (projects["cost"] <= money.max())]
    reached = merits[projects["cost"][merits.index].cumsum() <= money.clip(0).sum()]
    in_reach = fill & (projects["saving_per_cost"] >= FILLER_SHARE * reached.min())
    years, savings, costs = (
        np.full(len(projects), np.nan),
        projects["saving"].to_numpy(),
        projects["cost"].to_numpy(),
    )
    for year, left in money[money > 0].items():
        is_due = in_reach | (projects["economic_year"] <= year)
        open_ = np.flatnonzero(projects["status"].isna() & is_due & np.isnan(years))
        chosen, _ = best_projects(savings[open_], costs[open_], left)
        years[open_[chosen]] = year
    return years


def _budget_messages(
    projects: pd.DataFrame, years: Floats, budgets: pd.Series, committed: pd.Series
) -> list[Message]:
    messages = [
        Message("pipes_overcommitted", year=year, committed=committed[year], budget=budgets[year])
        for year in budgets.index[committed > budgets]
    ]
    is_planned, is_open = ~np.isnan(years), projects["status"].isna()
    if (early := is_planned & ~(projects["economic_year"] <= years)).any():
        share = projects["cost"][early].sum() / projects["cost"][is_planned].sum()
        messages.append(Message("pipes_planned_early", count=early.sum(), share=share))
    waiting = is_open & ~is_planned & (projects["economic_year"] <= budgets.index[-1])
    if waiting.any():
        messages.append(Message("pipes_deferred", count=waiting.sum(), cost=projects["cost"][waiting].sum()))
    last_planned = projects["rank"][is_planned].max() if is_planned.any() else np.inf
    too_dear = is_open & (projects["cost"] > budgets.max()) & (waiting | (projects["rank"] < last_planned))
    if too_dear.any():
        messages.append(Message("pipes_too_dear", count=too_dear.sum()))
    return messages
