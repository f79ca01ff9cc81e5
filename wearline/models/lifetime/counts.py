"""The number of failures to come, as a negative binomial distribution."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betainc

from wearline.arrays import Bools, Floats

# Limits of a fitted shape: from a variance a million times the squared mean, to as good as Poisson.
SHAPES = (1e-6, 1e6)


@dataclass(frozen=True)
class FailureCounts:
    """Negative binomial counts, one for each item. The variance is mean + mean² / shape.

    >>> counts = FailureCounts(np.array([0.1, 3.0]), np.array([1.0, 4.0]))
    >>> counts.p_failure.round(2).tolist(), counts.quantile(0.975).tolist()
    ([0.09, 0.89], [1.0, 9.0])
    """

    mean: Floats
    shape: Floats

    @classmethod
    def matching(cls, mean: Floats, p_failure: Floats) -> "FailureCounts":
        """Counts with this mean and this chance of a failure; Poisson ones if theirs is still lower."""
        low, high = (np.full(len(mean), np.log(limit)) for limit in SHAPES)
        for _ in range(20):  # Bisection, to 0.003% of the shape.
            middle = (low + high) / 2
            is_low = cls(mean, np.exp(middle)).p_failure < p_failure
            low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
        return cls(mean, np.exp(high))

    def select(self, items: Bools) -> "FailureCounts":
        return FailureCounts(self.mean[items], self.shape[items])

    @property
    def p_failure(self) -> Floats:
        """The probability of at least one failure."""
        return -np.expm1(-self.shape * np.log1p(self.mean / self.shape))

    @property
    def variance(self) -> Floats:
        return self.mean + self.mean**2 / self.shape

    def quantile(self, level: float) -> Floats:
        """The least count that is not exceeded with probability `level`; NaN where the mean is."""
        found = np.where(np.isnan(self.mean), np.nan, 0.0)
        open_ = np.flatnonzero(1 - self.p_failure < level)
        mean, shape = self.mean[open_], self.shape[open_]
        # Bisection between 0, which is too low, and the bound of Cantelli's inequality.
        low, high = np.zeros(len(open_)), np.ceil(mean + np.sqrt(self.variance[open_] * level / (1 - level)))
        while (high - low > 1).any():
            middle = np.ceil((low + high) / 2)
            is_low = betainc(shape, middle + 1, shape / (shape + mean)) < level
            low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
        found[open_] = high
        return found
