"""What a set of works costs, given which of them touch and so share a site."""

from dataclasses import dataclass

import numpy as np

from wearline.arrays import Bools, Floats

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

    def cost(self, chosen: Bools) -> float:
        """The cost of renewing the chosen sections together."""
        openings = chosen & ~(np.roll(chosen, 1) & self.joins)
        return float(self.costs @ chosen + self.site_cost * openings.sum())
