"""Gamma wear seen through a normal error: the law of G + N, with G of unit scale."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc, ndtr

from wearline.arrays import Floats

# The error is integrated over four standard deviations each way, which leaves out 0.006% of it.
_REACH = 4.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2


def within(shape: ArrayLike, margin: ArrayLike, deviation: ArrayLike) -> Floats:
    """P(G + N < margin), for G gamma with this shape and N normal with this deviation. Broadcasts.

    The error is integrated by Gauss-Legendre. Where its range reaches G = 0, at which the gamma law
    is singular, the nodes crowd toward that end.

    >>> round(float(within(2, 3, 0.5)), 3)
    0.788
    """
    given = np.asarray(shape, dtype=float), np.asarray(margin, dtype=float), np.maximum(deviation, 1e-9)
    shape, margin, deviation = np.broadcast_arrays(*given)
    # Far ahead most points have surely passed their limit, and need no integral: under this bound, a gamma
    # gain has less than a chance in a billion.
    open_ = ~(margin + _REACH * deviation < np.maximum(np.sqrt(np.abs(shape)) - 3.1, 0) ** 2)
    chance = np.zeros(shape.shape)
    chance[open_] = _integrate(shape[open_], margin[open_], deviation[open_])
    return chance


def _integrate(shape: Floats, margin: Floats, deviation: Floats) -> Floats:
    low = np.maximum(margin - _REACH * deviation, 0)[..., None]
    width = np.maximum(margin + _REACH * deviation, 0)[..., None] - low
    gains = low + width * np.where(low > 0, _NODES, _NODES**1.5)
    errors = (margin[..., None] - gains) / deviation[..., None]
    weights = np.where(low > 0, _WEIGHTS, _WEIGHTS * np.sqrt(_NODES)) * np.exp(
        -0.5 * np.minimum(errors**2, 1000)
    )
    below = gammainc(np.maximum(shape, 1e-12)[..., None], gains)
    return ndtr(margin / deviation) * (weights * below).sum(axis=-1) / weights.sum(axis=-1)
