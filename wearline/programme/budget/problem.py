"""The choice to be made: each section takes one path through the seasons."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wearline.arrays import Bools, Floats, Ints

# Sums of costs may differ from a budget that they equal by a rounding error.
ROUNDING = 1 + 1e-12


@dataclass(frozen=True, kw_only=True)
class Sites:
    """Sections in order along their lines. `joins[i]` says that section i touches section i − 1.

    Each run of touching sections that is renewed together pays `site_cost` once, on top of their `costs`.
    """

    costs: Floats
    joins: Bools
    site_cost: float = 0.0

    def cost(self, chosen: Bools) -> Any:
        """The cost of the sections chosen for one season (sections,), or for each (sections, seasons)."""
        return self.costs @ chosen + self.site_cost * site_openings(chosen, self.joins).sum(axis=0)


@dataclass(frozen=True, kw_only=True)
class Problem(Sites):
    """Sections, and the seasons in which each may be renewed.

    A path starts at stop 0, today, passes stop s + 1 if the section is renewed in season s, and ends at
    the last stop, the horizon. `losses[i, a, b]` is what section i loses between consecutive stops a and
    b, and is infinite unless a < b. Season s is paid from `budgets[years[s]]`.

    Works are written as flags (sections, seasons).
    """

    losses: Floats
    years: Ints
    budgets: Floats

    def spend(self, works: Bools) -> Floats:
        """The cost of these works, by year."""
        return np.bincount(self.years, self.cost(works), minlength=len(self.budgets)).astype(float)

    def fits(self, works: Bools) -> bool:
        return bool((self.spend(works) <= self.budgets * ROUNDING).all())

    def loss(self, works: Bools) -> float:
        return float(self.losses[legs(works)].sum())


def site_openings(works: Bools, joins: Bools) -> Bools:
    """The works that do not carry on from those of the section before."""
    return works & ~(np.roll(works, 1, axis=0).T & joins).T


def last_stops(works: Bools) -> Ints:
    """The last stop that each section has made, (sections, seasons + 1): today, then after each season."""
    stops = np.zeros((len(works), works.shape[1] + 1), dtype=np.int64)
    stops[:, 1:] = works * np.arange(1, stops.shape[1])
    return np.maximum.accumulate(stops, axis=1)


def legs(works: Bools) -> tuple[Ints, Ints, Ints]:
    """Section, first stop and second stop of every leg of the paths."""
    section, season = np.nonzero(np.column_stack([works, np.ones(len(works), dtype=bool)]))
    return section, last_stops(works)[section, season], season + 1
