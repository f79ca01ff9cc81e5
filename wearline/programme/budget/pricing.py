"""One season's works within a sum of money, by putting a price on the money.

At any price each road chooses alone, so the time taken is in proportion to the network. The price is the
lowest at which the works fit. What is then left buys parts of the works that a lower price would add.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearline.policies.runs import runs_of
from wearline.programme.budget.problem import ROUNDING
from wearline.programme.choice import RoadSeason, SeasonWorks, Valuation

# Prices are searched as the years past the limit that a point's renewal must prevent. Under the lowest,
# about four days, money is as good as free.
_LOWEST_PRICE, _FIRST_PRICE = 0.01, 1.0
# The search ends when the price is known to 1%. Closer prices differ by less than the forecast can tell.
_CLOSE = 1.01
# Money left over is offered to the works of lower prices, each this share of the last.
_CHEAPER = (1, 0.7, 0.4, 0.1)


@dataclass(frozen=True)
class SeasonChoice:
    """The works of each road. They are worth at least 1 − `gap` of any others within the money."""

    works: list[SeasonWorks]
    gap: float = 0.0
    timed_out: bool = False


def within_money(roads: Sequence[RoadSeason], money: float, deadline: float = np.inf) -> SeasonChoice:
    """The works that leave the least time past the limit. Given works are paid first, even beyond `money`.

    The search stops once at most `rules.gap` of the money is unspent, or at `deadline` (monotonic clock).
    """
    rules, money = roads[0].rules, money * ROUNDING
    given = [road.given for road in roads]
    spare = money - _cost(given)
    if spare < min(road.road.costs.min() for road in roads):
        return SeasonChoice(given)
    unit = sum(len(road.road) for road in roads) / sum(road.road.costs.min(axis=0).sum() for road in roads)
    low, high = 0.0, _FIRST_PRICE * unit
    over: list[SeasonWorks] | None = None
    while _cost(works := [road.best(road.at_price(high)) for road in roads]) > money:
        low, high, over = high, 3 * high, works
    timed_out = False
    while high > max(_CLOSE * low, _LOWEST_PRICE * unit) and money - _cost(works) > rules.gap * spare:
        if timed_out := time.monotonic() > deadline:
            break
        price = np.sqrt(low * high) if low else high / 3
        # A road that chooses the same at both ends of the range is taken to do so in between.
        found = [
            works[i]
            if over and np.array_equal(over[i].treatments, works[i].treatments)
            else road.best(road.at_price(price))
            for i, road in enumerate(roads)
        ]
        if _cost(found) > money:
            low, over = price, found
        else:
            high, works = price, found
    valuations = [road.at_price(high) for road in roads]
    for share in _CHEAPER if over else ():
        if money - _cost(works) > rules.gap * spare:
            offers = over if share == 1 else [road.best(road.at_price(share * low)) for road in roads]
            works = _filled(roads, works, offers or [], valuations, high, money, rules.gap * spare)
    if high <= _LOWEST_PRICE * unit:
        return SeasonChoice(works)
    # Works are worth their saving at this price and the money that they spare later seasons. So none that
    # fit are worth more than the greatest saving and all the money.
    bound = sum(road.most_saving(one) for road, one in zip(roads, valuations, strict=True)) + high * spare
    saved = sum(map(RoadSeason.saving, roads, works, valuations))
    return SeasonChoice(
        works, float(np.clip(1 - (saved + high * (_cost(works) - _cost(given))) / bound, 0, 1)), timed_out
    )


def _cost(works: Sequence[SeasonWorks]) -> float:
    return sum(one.cost for one in works)


def _filled(
    roads: Sequence[RoadSeason],
    works: list[SeasonWorks],
    offers: list[SeasonWorks],
    valuations: list[Valuation],
    price: float,
    money: float,
    negligible: float,
) -> list[SeasonWorks]:
    """Add what the money still pays of the stretches that only `offers` have, best value first."""
    stretches = []
    for number, (road, own, offer) in enumerate(zip(roads, works, offers, strict=True)):
        for start, stop in zip(*runs_of(offer.chosen & ~own.chosen, road.road.joins), strict=True):
            costs = road.road.costs[offer.treatments[start:stop], np.arange(start, stop)]
            worth = valuations[number].savings[start:stop] + price * costs
            stretches.append((-worth.sum() / costs.sum(), number, slice(start, stop), worth, costs))
    works, left = list(works), money - _cost(works)
    for _, number, stretch, worth, costs in sorted(stretches, key=lambda one: one[0]):
        if left > negligible and left >= costs.min():
            road, before = roads[number], works[number]
            after = road.works(road.extended(before, stretch, worth, costs, left), valuations[number].regrets)
            if after.cost - before.cost <= left:
                works[number], left = after, left - (after.cost - before.cost)
    return works
