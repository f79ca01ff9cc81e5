"""The Kaplan-Meier estimate of survival, with late entry."""

from typing import NamedTuple

import numpy as np

from wearline.arrays import Bools, Floats, Ints


class Steps(NamedTuple):
    """Survival just after each age at which something failed, and the number at risk just before."""

    ages: Floats
    survival: Floats
    at_risk: Ints

    def before(self, ages: Floats) -> Floats:
        """Survival just before each of `ages`."""
        return np.append(1.0, self.survival)[np.searchsorted(self.ages, ages)]


def kaplan_meier(ends: Floats, failed: Bools, entry: Floats | None = None) -> Steps:
    """Each of n lifetimes is observed over (entry, end], and is exact where `failed`, else right-censored.

    >>> kaplan_meier(np.array([1.0, 2, 3, 4]), np.array([True, False, True, False])).survival.tolist()
    [0.75, 0.375]
    """
    ages, failures = np.unique(ends[failed], return_counts=True)
    entered = len(ends) if entry is None else np.searchsorted(np.sort(entry), ages)
    at_risk = entered - np.searchsorted(np.sort(ends), ages)
    return Steps(ages, np.cumprod(1 - failures / at_risk, dtype=float), at_risk)
