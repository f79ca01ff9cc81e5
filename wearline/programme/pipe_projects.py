"""The renewal plan of a water network: pipes grouped into projects, ranked, and given their year."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wearline.arrays import Ints
from wearline.messages import Message, Notice
from wearline.pipes.economics import FURTHEST_YEARS, ageing_rate, cohort_table, economic_years, with_economics
from wearline.pipes.forecast import PipeForecast
from wearline.pipes.grouping import group_projects
from wearline.pipes.neighbours import find_neighbours, pipe_streets
from wearline.pipes.notes import Note, note_columns
from wearline.pipes.prices import COST_PER_M, REPAIR_COST, pipe_prices
from wearline.pipes.works import overdue_notices
from wearline.policies.replacement import annuity_years
from wearline.programme.pipe_years import programme_days, schedule_projects
from wearline.settings import Settings
from wearline.settings.pipes import PIPE_KEYS


@dataclass(frozen=True)
class RenewalPlan:
    """The rows of the pipes, projects and cohorts tables, and the plan's notices."""

    pipes: pd.DataFrame
    projects: pd.DataFrame
    cohorts: pd.DataFrame
    notices: list[Notice]


def plan_renewals(
    forecast: PipeForecast,
    settings: Settings,
    works: pd.DataFrame | None = None,
    shapes: pd.Series | None = None,
) -> RenewalPlan:
    """Plan from a forecast that has a model.

    `works` has the `status` and `date` of what the works log says of some pipes, and `shapes` their drawn
    lines in metres. Both are indexed by id.
    """
    assert forecast.exposure
    inventory, rules = forecast.records.pipes, settings.replacement
    days = programme_days(settings, forecast.records.as_of)
    prices, (ageing, notices) = pipe_prices(inventory, rules), ageing_rate(forecast.exposure, rules.ageing)
    table = with_economics(forecast.table, prices, settings, ageing, days[0].year)
    decided = (pd.DataFrame(columns=["status", "date"]) if works is None else works).reindex(table["id"])
    is_done, is_ranked = (decided["status"] == "done").to_numpy(), table["rank"].notna().to_numpy()
    worth = annuity_years(settings.costs.discount_rate, rules.service_life_years)
    pipes = table.assign(
        status=decided["status"].to_numpy(object),
        decided_for=pd.to_datetime(decided["date"]).to_numpy(),
        street=pipe_streets(inventory, rules),
        saving=table["expected_failures"] / settings.pipes.horizon_years * table["repair_cost"] * worth,
    )
    neighbours = find_neighbours(
        pipes["street"],
        None if shapes is None else shapes.reindex(table["id"]).to_numpy(object, na_value=None),
    )
    # Decided works are grouped apart, so that a commitment to one pipe commits no other.
    areas = pipes.groupby(["line", "status", "decided_for"], dropna=False).ngroup().to_numpy()
    lengths, savings, costs = (pipes[name].to_numpy() for name in ("length_m", "saving", "replacement_cost"))
    numbers = group_projects(
        lengths,
        savings,
        costs,
        np.where(is_ranked & ~is_done, areas, -1),
        neighbours,
        settings.costs.per_site,
        rules,
    )
    projects = _projects(pipes, numbers, settings)
    is_short = (projects["length_m"] < rules.shortest_project_m) & projects["status"].isna()
    left_out = np.isin(numbers, projects.index[is_short])
    projects = _ranked(projects[~is_short], ageing, days[0].year)
    spent = pipes["replacement_cost"][is_done & (pipes["decided_for"].dt.year == days[0].year)].sum()
    projects, told = schedule_projects(projects, settings, days, spent)
    own = projects[["project", "planned"]].reindex(numbers).set_axis(table.index)
    notes: list[Note] = [
        *prices.notes,
        (
            is_ranked & table["economic_year"].isna().to_numpy(),
            Message("pipe_plan.far", years=FURTHEST_YEARS),
        ),
        (left_out, Message("pipe_plan.short", length=rules.shortest_project_m)),
        (is_done, Message("pipe_plan.done")),
    ]
    table = table.assign(**own, status=pipes["status"], **note_columns(notes, len(table), table))
    alone = is_ranked & ~neighbours.drawn & (neighbours.streets < 0)
    notices += prices.notices + _grouping_notices(table, alone, left_out, rules.shortest_project_m) + told
    notices = _setting_notices(settings) + overdue_notices(pipes, forecast.records.as_of) + notices
    return RenewalPlan(table, projects.drop(columns="decided_for"), cohort_table(table), notices)


def _projects(pipes: pd.DataFrame, numbers: Ints, settings: Settings) -> pd.DataFrame:
    """One row for each project, indexed by its number."""
    members = pipes.assign(number=numbers)[numbers >= 0].sort_values("rank")
    members["name"] = members["street"].where(members["street"].notna(), members["id"])
    worst = members.drop_duplicates("number").set_index("number").sort_index()
    grouped = members.groupby("number")
    sums = grouped[["length_m", "expected_failures", "saving", "replacement_cost"]].sum()
    cost = sums.pop("replacement_cost") + settings.costs.per_site
    return sums.assign(
        **worst[["line", "status", "decided_for"]],
        project=worst["name"],
        pipes=grouped.size(),
        cost=cost.where(worst["status"] != "external", 0.0),
        saving_per_cost=sums["saving"] / cost,
    )


def _ranked(projects: pd.DataFrame, ageing: float, first_year: int) -> pd.DataFrame:
    """Decided works first, then the others by rank, with their economic year and a name of their own."""
    projects = projects.sort_values(
        ["decided_for", "saving_per_cost", "project"], ascending=[True, False, True]
    )
    names, is_open = projects["project"].astype(str), projects["status"].isna()
    numbered = names + " (" + (names.groupby(names).cumcount() + 1).astype(str) + ")"
    years = economic_years(projects["saving_per_cost"].to_numpy(), np.ones(1), ageing, first_year)
    return projects.assign(
        project=numbered.where(names.duplicated(keep=False), names),
        rank=is_open.cumsum().where(is_open),
        economic_year=years,
        **note_columns([(np.isnan(years), Message("pipe_plan.far", years=FURTHEST_YEARS))], len(years)),
    )


def _setting_notices(settings: Settings) -> list[Notice]:
    """Warnings on costs that are still placeholders, and on settings for lines, which pipes do not read."""
    messages = []
    if unset := [key for key in ("repair_cost", "cost_per_m") if getattr(settings.replacement, key) is None]:
        messages.append(Message("pipe_costs_unset", keys=unset, repair=REPAIR_COST, per_m=COST_PER_M))
    given = settings.model_dump(exclude_defaults=True)
    unread = [
        f"{table}.{key}"
        for table, keys in PIPE_KEYS.items()
        for key in given.get(table, ())
        if key not in keys
    ]
    unread += [table for table in ("classes", "treatments") if table in given]
    if unread:
        messages.append(Message("not_for_pipes", keys=unread))
    return [Notice.of(message) for message in messages]


def _grouping_notices(
    table: pd.DataFrame, alone: np.ndarray, left_out: np.ndarray, shortest_m: float
) -> list[Notice]:
    messages = [Message("pipes_alone", count=alone.sum())] if alone.any() else []
    worn = left_out & (table["expected_per_km_year"] >= table["threshold_per_km_year"]).to_numpy()
    if worn.any():
        messages.append(Message("pipes_too_short", count=worn.sum(), length=shortest_m))
    return [Notice.of(message) for message in messages]
