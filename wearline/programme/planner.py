"""The planner: season after season, the works that save most, within each year's budget if there is one."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearline.arrays import Bools, Floats, Ints
from wearline.programme.budget.pricing import SeasonChoice, within_money
from wearline.programme.budget.problem import ROUNDING
from wearline.programme.choice import RoadSeason, edges
from wearline.programme.horizon import Horizon
from wearline.programme.roads import Road
from wearline.programme.savings import PlanRules
from wearline.programme.state import RoadState


@dataclass(frozen=True)
class RoadWorks:
    """A road's works. `treatments` (seasons, points) is `NO_WORKS` where there are none.

    `is_needed` (seasons, points) marks those that would have been chosen, in that season, had money been
    no object. `borders` holds the ends of all the works.
    """

    road: Road
    treatments: Ints
    is_needed: Bools
    borders: Bools


@dataclass(frozen=True)
class NetworkWorks:
    """`gaps` gives, by year, the widest optimality gap of its seasons."""

    roads: list[RoadWorks]
    gaps: Floats
    timed_out: bool


@dataclass(frozen=True)
class Funding:
    """The `budgets` by year, and by season what would be spent without them: the `need`."""

    budgets: Floats
    need: Floats


def plan_works(
    roads: Sequence[Road], horizon: Horizon, rules: PlanRules, funding: Funding | None = None
) -> NetworkWorks:
    """Plan each season on the risks that the earlier seasons' works leave."""
    states = [RoadState(road, horizon, rules) for road in roads]
    shapes = [(len(horizon.times), len(road)) for road in roads]
    plans = [
        RoadWorks(road, np.empty(shape, dtype=np.int8), np.empty(shape, dtype=bool), road.borders.copy())
        for road, shape in zip(roads, shapes, strict=True)
    ]
    spent, gaps = np.zeros((2, horizon.years[-1] + 1))
    timed_out, deadline = False, time.monotonic() + rules.time_limit_s
    for season, year in enumerate(horizon.years):
        seasons = [RoadSeason(state, plan.borders) for state, plan in zip(states, plans, strict=True)]
        if funding:
            money = _season_money(funding, horizon, season, funding.budgets[year] - spent[year], roads, rules)
            choice = choose_works(seasons, money, _is_short_later(funding, horizon, year), deadline)
        else:
            choice = SeasonChoice([one.needed for one in seasons])
        gaps[year], timed_out = max(gaps[year], choice.gap), timed_out or choice.timed_out
        for plan, one, works in zip(plans, seasons, choice.works, strict=True):
            plan.treatments[season], plan.is_needed[season] = works.treatments, one.needed.chosen
            plan.borders[edges(works.treatments)] = True
            spent[year] += works.cost
            one.state.renew(works.treatments)
            one.state.season += 1
    return NetworkWorks(plans, gaps, timed_out)


def choose_works(
    roads: Sequence[RoadSeason], money: float, is_short_later: bool, deadline: float = np.inf
) -> SeasonChoice:
    """One season's works. Money beyond the need is spent only if later years are short of it."""
    needed = [road.needed for road in roads]
    if sum(works.cost for works in needed) > money * ROUNDING:
        return within_money(roads, money, deadline)
    if not is_short_later:
        return SeasonChoice(needed)
    beyond = [RoadSeason(road.state, road.borders, road.needed.treatments) for road in roads]
    return within_money(beyond, money, deadline)


def _is_short_later(funding: Funding, horizon: Horizon, year: int) -> bool:
    """Whether next year's need exceeds its budget, or the later years' together exceed theirs."""
    shortfalls = (np.bincount(horizon.years, funding.need) - funding.budgets)[year + 1 :]
    return bool((np.cumsum(shortfalls) > 0).any())


def _season_money(
    funding: Funding, horizon: Horizon, season: int, left: float, roads: Sequence[Road], rules: PlanRules
) -> float:
    """A season's part of the money `left` in its year, which is shared in proportion to the need.

    Works committed for the year's later seasons are set aside first, each with a site of its own.
    """
    later = np.flatnonzero(horizon.years == horizon.years[season])
    later = later[later > season]
    committed = sum(
        road.costs[works.treatment, works.points].sum() + rules.site_cost
        for road in roads
        for works in road.fixed
        if works.season in later and not works.is_external
    )
    own, others = funding.need[season], max(funding.need[later].sum() - committed, 0)
    return (left - committed) * (own / (own + others) if others else 1)
