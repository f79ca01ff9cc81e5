"""Two gamma processes that share part of their wear."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln

from wearline.arrays import Floats
from wearline.errors import InputError
from wearline.models.degradation.gamma import GammaProcess, below, require_positive

# Gauss-Legendre nodes under a cubic map that crowds them at both ends, where the integrand is singular.
_places, _weights = np.polynomial.legendre.leggauss(24)
_NODES = (2 + 3 * _places - _places**3) / 4
_WEIGHTS = _weights * 3 * (1 - _places**2) / 4
_NEGLIGIBLE = 1e-9
# Rows integrated at a time, which bounds memory to a few tens of MB.
_BATCH = 20_000


def both_within(
    first_shape: ArrayLike,
    second_shape: ArrayLike,
    shared_shape: ArrayLike,
    first_margin: ArrayLike,
    second_margin: ArrayLike,
) -> Floats:
    """P(both gains are within their margins). Broadcasts.

    Margins are in units of each scale, and the two shapes include the shared one.

    >>> round(float(both_within(2, 3, 1, 4, 5)), 4)
    0.82
    """
    given = np.broadcast_arrays(first_shape, second_shape, shared_shape, first_margin, second_margin)
    columns = np.array([np.ravel(array) for array in given], dtype=float)
    first, second = below(columns[0], columns[3]), below(columns[1], columns[4])
    # Shared wear can only move the chance from that under independence toward the smaller of the two.
    chance, ceiling = first * second, np.minimum(first, second)
    undecided = np.flatnonzero((ceiling - chance > _NEGLIGIBLE * ceiling) & (columns[2] > 0))
    for start in range(0, len(undecided), _BATCH):
        rows = undecided[start : start + _BATCH]
        chance[rows] = np.clip(_integrate(*columns[:, rows, None]), chance[rows], ceiling[rows])
    return chance.reshape(given[0].shape)


def gain_range(shape: Floats) -> tuple[Floats, Floats]:
    """Bounds that a gamma gain of unit scale passes less than once in a million."""
    root = np.sqrt(shape)
    return np.maximum(root - 2.4, 0) ** 2, shape + 5 * root + 12


def _integrate(
    first: Floats, second: Floats, shared: Floats, first_margin: Floats, second_margin: Floats
) -> Floats:
    """P(both within their margins): the chance that both own gains fit, averaged over the shared gain.

    The integral covers only the range in which that chance varies and the shared gain has mass. The chance at
    the start of the range is subtracted and integrated exactly, which removes the pole that a small shape has
    at 0.
    """
    own = np.maximum(np.stack([first, second]) - shared, 0)
    margins = np.stack([first_margin, second_margin])
    (own_low, own_high), (low, high) = gain_range(own), gain_range(shared)
    high = np.maximum(np.minimum(high, (margins - own_low).min(axis=0)), 1e-300)
    low = np.minimum(np.maximum(low, (margins - own_high).min(axis=0)), high * 0.999)
    gains = low + (high - low) * _NODES
    density = np.exp((shared - 1) * np.log(gains) - gains - gammaln(shared))
    at_start = below(own, margins - low).prod(axis=0)
    fall = at_start - below(own, margins - gains).prod(axis=0)
    return (at_start * below(shared, high))[:, 0] - ((high - low) * fall * density) @ _WEIGHTS


def highest_correlation(first: GammaProcess, second: GammaProcess) -> float:
    """The correlation at which the process of smaller shape has no wear of its own left."""
    low, high = sorted((first.shape_rate, second.shape_rate))
    return float(np.sqrt(low / high))


@dataclass(frozen=True)
class BivariateGammaProcess:
    """Two processes whose losses, in units of their scales, are each an own gamma gain plus a shared one.

    A negative or impossible `correlation` is reported by a warning and replaced by 0: independence
    gives the earliest dates.

    >>> level, cross_level = GammaProcess(0.0355, 1 / 19.19), GammaProcess(0.0387, 1 / 29.72)
    >>> round(BivariateGammaProcess(level, cross_level, 0.5262).safe_time((0.5, 0.35), 0.05), 2)
    134.55
    """

    first: GammaProcess
    second: GammaProcess
    correlation: float

    def __post_init__(self) -> None:
        if np.isnan(self.correlation):
            raise InputError("correlation is NaN. Give 0 for two indicators that wear independently.")
        highest = highest_correlation(self.first, self.second)
        if not 0 <= self.correlation <= highest * (1 + 1e-9):
            warnings.warn(
                f"A correlation of {self.correlation:g} is outside 0 to {highest:.4g}, the range these two "
                "processes allow. They are taken as independent, which is the safe side.",
                stacklevel=3,
            )
            object.__setattr__(self, "correlation", 0.0)

    @property
    def shared_shape_rate(self) -> float:
        rates = self.first.shape_rate, self.second.shape_rate
        return min(self.correlation * float(np.sqrt(rates[0] * rates[1])), *rates)

    def probability_within(self, margins: ArrayLike, time: ArrayLike) -> Floats:
        """P(both losses after `time` are within their margins). `margins` is a pair of numbers or arrays."""
        require_positive(time=time, or_zero=True)
        first, second = _pair(margins)
        rates = self.first.shape_rate, self.second.shape_rate, self.shared_shape_rate
        one, other, shared = (np.multiply(rate, time) for rate in rates)
        return both_within(one, other, shared, first / self.first.scale, second / self.second.scale)

    def safe_time(self, margins: ArrayLike, risk: float) -> Any:
        """The longest time for which both losses stay within their margins with probability 1 − `risk`.

        A float for a pair of numbers, an array for a pair of arrays.
        """
        from scipy.optimize.elementwise import find_root

        first, second = np.broadcast_arrays(*_pair(margins))

        def sooner(own_risk: float) -> Floats:
            return np.minimum(self.first.safe_time(first, own_risk), self.second.safe_time(second, own_risk))

        def excess(time: Floats, one: Floats, other: Floats) -> Floats:
            return self.probability_within((one, other), time) - (1 - risk)

        times = np.array(sooner(risk))
        joint = (times > 0) & np.isfinite(first + second)
        bracket = np.asarray(sooner(risk / 2))[joint] * 0.999, times[joint] * 1.001
        found = find_root(excess, bracket, args=(first[joint], second[joint]), tolerances={"xrtol": 1e-10})
        times[joint] = np.minimum(found.x, times[joint])
        return times if times.ndim else float(times)

    def simulate(self, durations: ArrayLike, *, seed: int | np.random.Generator = 0) -> tuple[Floats, Floats]:
        """One increment of each indicator for each duration, as two arrays of the same shape."""
        require_positive(durations=durations, or_zero=True)
        rng, times = np.random.default_rng(seed), np.asarray(durations, dtype=float)
        shared = rng.gamma(self.shared_shape_rate * times)
        first, second = (
            process.scale * (shared + rng.gamma((process.shape_rate - self.shared_shape_rate) * times))
            for process in (self.first, self.second)
        )
        return first, second


def _pair(margins: Any) -> tuple[Floats, Floats]:
    if not hasattr(margins, "__len__") or len(margins) != 2:
        raise InputError("margins must be a pair: the first indicator's, then the second's.")
    return np.asarray(margins[0], dtype=float), np.asarray(margins[1], dtype=float)
