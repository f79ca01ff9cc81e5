"""When to replace an item that is repaired at each failure, and whose failure rate grows with age.

Keeping it one more year costs that year's repairs. A new one costs its price, spread over its service life
as an annuity, and is taken not to fail. Replacing pays from the year in which the repairs cost more.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from wearline.arrays import Floats


def annuity_years(discount_rate: float, service_life: float) -> float:
    """The present value of 1 a year, paid evenly through the service life.

    >>> annuity_years(0, 100), round(annuity_years(0.04, 100), 1)
    (100.0, 25.0)
    """
    return float(service_life * exprel(-math.log1p(discount_rate) * service_life))


def threshold_rate(
    *, replacement_cost: ArrayLike, repair_cost: ArrayLike, discount_rate: float, service_life: float
) -> Floats:
    """The failures a year from which replacing pays.

    >>> float(threshold_rate(replacement_cost=500_000, repair_cost=5000, discount_rate=0, service_life=100))
    1.0
    """
    return np.divide(replacement_cost, repair_cost) / annuity_years(discount_rate, service_life)


def years_to_threshold(rate: ArrayLike, threshold: ArrayLike, ageing: float) -> Floats:
    """Years until a rate that rises by the share `ageing` each year reaches the threshold; inf if never.

    >>> years_to_threshold([2, 0.5, 0], 1, 0.02).round(1).tolist()
    [0.0, 35.0, inf]
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        shortfall = np.log(np.divide(threshold, rate))
        return np.where(shortfall <= 0, 0.0, shortfall / math.log1p(ageing))
