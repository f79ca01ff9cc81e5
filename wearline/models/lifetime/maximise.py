"""Newton's method with Levenberg-Marquardt damping, for every lifetime likelihood."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv

from wearline.arrays import Floats

Derivatives = tuple[float, Floats, Floats]
"""A value, its gradient of shape (p,) and its Hessian of shape (p, p)."""

# The damping after a first failed step, and its factors after a failed and a successful one. The first two
# are the textbook values. They change the number of steps, not the maximum.
FIRST_DAMPING, ON_FAILURE, ON_SUCCESS = 1e-3, 10.0, 0.4


class Maximum(NamedTuple):
    """Where the search stopped. If `found`, `information` (minus the Hessian) is positive definite."""

    point: Floats
    value: float
    information: Floats
    found: bool


def maximise(
    objective: Callable[[Floats], Derivatives | None],
    start: Floats,
    *,
    tolerance: float = 1e-11,
    steps: int = 300,
) -> Maximum:
    """Maximise `objective` from `start`, until a Newton step would gain less than `tolerance`.

    `objective` returns None outside its domain, which counts as a failed step.
    """
    point, current = start, objective(start)
    if current is None:
        raise ValueError("the search must start within the objective's domain")
    damping = 0.0
    for _ in range(steps):
        value, gradient, hessian = current
        information, rounding = -hessian, 1e-13 * abs(value)
        _, step, not_definite = dposv(information, gradient)
        if not not_definite and (gain := float(step @ gradient) / 2) < tolerance + 10 * rounding:
            return Maximum(point + step, value + gain, information, True)
        if damping:
            ridge = np.diag(damping * (np.abs(information.diagonal()) + 1))
            _, step, not_definite = dposv(information + ridge, gradient)
        trial = None if not_definite else objective(point + step)
        if trial is not None and trial[0] >= value - rounding:
            point, current, damping = point + step, trial, damping * ON_SUCCESS
        elif damping > 1e12:
            break
        else:
            damping = max(damping * ON_FAILURE, FIRST_DAMPING)
    return Maximum(point, current[0], -current[2], False)
