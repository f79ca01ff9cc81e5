"""How long each section stays within the accepted risk."""

import numpy as np
from scipy.optimize.elementwise import find_root

from wearline.arrays import Floats, Ints
from wearline.history.sections import Sections
from wearline.planning.forecast import LineForecast

# A hundred years: no date is sought beyond it.
HORIZON_MONTHS = 1200.0


def safe_until(outlook: LineForecast, sections: Sections, risk: float) -> Floats:
    """The last time at which each section's expected share past a limit is within the risk.

    A section already beyond it gets the time of its last reading.
    """
    start = np.fmax.reduceat(np.fmax.reduce([states.time for states in outlook.states]), sections.starts)

    def excess(roots: Floats, chosen: Ints) -> Floats:
        """Solved in the square root of the months ahead, in which the share is nearly linear."""
        points, part = sections.subset(chosen)
        share = part.mean(outlook[points].past_limit((start[chosen] + roots**2)[part.of_point]))
        return np.sqrt(share) - np.sqrt(risk)

    every = np.arange(len(start))
    ahead = np.zeros(len(start))
    safe = every[np.isfinite(start) & (excess(ahead, every) < 0)]
    if len(safe):
        bracket = (ahead[safe], np.full(len(safe), np.sqrt(HORIZON_MONTHS)))
        found = find_root(excess, bracket, args=(safe,), tolerances={"xatol": 2e-3, "fatol": 2e-5})
        ahead[safe] = np.where(found.success, found.x**2, np.inf)
    return start + ahead
