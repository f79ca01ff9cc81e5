"""Wear paths drawn straight from their definition, apart from the product's own simulator."""

import numpy as np

from wearline.models.degradation.paths import Paths


def as_paths(levels, ages, group=None):
    """From a (cycles, readings) table, all cycles being read at the same ages."""
    cycles, readings = levels.shape
    return Paths(
        level=levels.ravel(),
        age=np.tile(np.array(ages, dtype=float), cycles),
        dated=np.ones(levels.size, dtype=bool),
        first=np.tile(np.arange(readings) == 0, cycles),
        campaign=np.tile(np.arange(readings), cycles),
        group=np.repeat(np.zeros(cycles, dtype=int) if group is None else group, readings),
    )


def gamma_wear(rng, cycles, ages, shape_a_year, scale, power=1.0):
    shapes = shape_a_year * np.diff((np.array(ages) / 12) ** power, prepend=0)
    return np.cumsum(rng.gamma(shapes, scale, (cycles, len(ages))), axis=1)
