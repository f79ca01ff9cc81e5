"""Counts of failures when whole campaigns go wrong together, through a hard winter or a shifted instrument.

A point of forecast chance p fails when a standard normal variable is under Φ⁻¹(p). Part of that variable is
a shock shared by its line's campaign, and part a shock shared by the whole network that year: the factor
model of credit risk. The sizes of the two shocks are learnt from the backtest's errors. A few years tell
little about them, so they are kept as a posterior on a grid, and every result is averaged over it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from wearline.arrays import Floats, Ints

# Log-normal priors on the standard deviations: the median, and the spread of the logarithm. A line's is that
# of living lines. The network's is vaguer, from next to nothing to the 0.45 of Minnesota's years.
LINE_PRIOR, NETWORK_PRIOR = (0.35, 0.5), (0.12, 1.0)
_LINE, _NETWORK = (
    grid.ravel() for grid in np.meshgrid(np.geomspace(0.05, 0.85, 14), np.geomspace(0.01, 0.7, 14))
)
# The shocks never take more than this share of the variance.
MOST_SHARED = 0.8
DRAWS = 1000


def sensitivity(points: Floats, predicted: Floats) -> tuple[Floats, Floats]:
    """For bands of points of like risk: the failures that a unit shock adds, and their variance by chance."""
    risk = np.clip(predicted / points, 1e-9, 1 - 1e-9)
    return points * np.exp(-(ndtri(risk) ** 2) / 2) / np.sqrt(2 * np.pi), points * risk * (1 - risk)


@dataclass(frozen=True)
class Misses:
    """By line and campaign: the `shock` that explains its failures, its variance by `chance`, its `year`."""

    shock: Floats
    chance: Floats
    year: Ints

    @classmethod
    def of(cls, excess: Floats, slope: Floats, variance: Floats, year: Ints) -> "Misses":
        """From each campaign's failures over their forecast, and its `sensitivity`."""
        # A count can be no nearer than half a failure to a forecast of a fraction, which also bounds the
        # shock that one failure implies where none was expected.
        slope, variance = slope + 0.5, variance + 0.5
        return cls(excess / slope, variance / slope**2, np.unique(year, return_inverse=True)[1])

    def posterior(self, *, with_bias: bool = False) -> tuple[Floats, Floats, Floats]:
        """By cell of the grid: its probability, and the mean shock that it estimates, with its variance.

        `with_bias` lets the shocks have any mean, so that a steady error is not taken for a large spread.
        """
        priors = ((_LINE, *LINE_PRIOR), (_NETWORK, *NETWORK_PRIOR))
        log_density = (
            -np.sum([(np.log(grid / median) / spread) ** 2 for grid, median, spread in priors], axis=0) / 2
        )
        mean, mean_variance = np.zeros(len(_LINE)), np.full(len(_LINE), np.inf)
        if len(self.shock):
            weights, member = 1 / (self.chance + _LINE[:, None] ** 2), np.eye(self.year.max() + 1)[self.year]
            precision = weights @ member
            yearly, variance = (
                (weights * self.shock) @ member / precision,
                1 / precision + _NETWORK[:, None] ** 2,
            )
            mean_variance = 1 / (1 / variance).sum(axis=1)
            mean = mean_variance * (yearly / variance).sum(axis=1)
            within = (weights * (self.shock - yearly[:, self.year]) ** 2 - np.log(weights)).sum(axis=1)
            between = (
                (yearly - with_bias * mean[:, None]) ** 2 / variance + np.log(variance * precision)
            ).sum(axis=1)
            log_density = log_density - (within + between - with_bias * np.log(mean_variance)) / 2
        density = np.exp(log_density - log_density.max())
        return density / density.sum(), mean, mean_variance

    def p_value(self) -> float:
        """The chance that shocks alone would leave the mean error this far from zero, either way."""
        weights, mean, variance = self.posterior(with_bias=True)
        above = float(weights @ ndtr(mean / np.sqrt(variance)))
        return 2 * min(above, 1 - above)


def draw_counts(lines: list[tuple[Ints, Floats]], misses: Misses) -> Ints:
    """(lines, draws): counts of failures in a campaign. Each line gives its bands' points and mean risks."""
    rng = np.random.default_rng(0)
    cell = rng.choice(len(_LINE), DRAWS, p=misses.posterior()[0])
    shared = _LINE[cell] ** 2 + _NETWORK[cell] ** 2
    scale = np.sqrt(np.minimum(MOST_SHARED / shared, 1))
    network = _NETWORK[cell] * ndtri((np.arange(DRAWS) + 0.5) / DRAWS)
    counts = np.zeros((len(lines), DRAWS), dtype=int)
    for row, (points, risks) in zip(counts, lines, strict=True):
        shock = scale * (network + _LINE[cell] * rng.normal(size=DRAWS))
        chances = ndtr((ndtri(risks)[:, None] + shock) / np.sqrt(1 - shared * scale**2))
        row[:] = rng.binomial(points[:, None], chances).sum(axis=0)
    return counts
