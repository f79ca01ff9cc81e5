"""Which pipes are neighbours: those whose drawn lines touch, or else those of one street."""

import numpy as np
import pandas as pd

from wearline.pipes.columns import as_labels, usual_column
from wearline.pipes.grouping import Neighbours
from wearline.settings.pipes import Replacement

TOUCHING_M = (
    1.0  # Hand-drawn ends miss each other by centimetres. Mains on two sides of a street do not touch.
)


def pipe_streets(pipes: pd.DataFrame, settings: Replacement) -> pd.Series:
    """Each pipe's street or group; missing throughout if the inventory has no such column."""
    column = usual_column(pipes, settings.group, "replacement.group")
    return pd.Series(None, index=pipes.index, dtype=object) if column is None else as_labels(column)


def find_neighbours(streets: pd.Series, shapes: np.ndarray | None) -> Neighbours:
    """`shapes` holds each pipe's line in metres, or None. A pipe touches those that one of its ends meets.

    Two mains that only cross, at different depths, are not neighbours.
    """
    codes = pd.factorize(streets, sort=True)[0]
    if shapes is None:
        return Neighbours(np.zeros(len(streets), bool), np.empty((2, 0), int), codes)
    import shapely

    parts, pipes = shapely.get_parts(shapes, return_index=True)
    ends = np.concatenate([shapely.get_point(parts, 0), shapely.get_point(parts, -1)])
    end, met = shapely.STRtree(shapes).query(ends, "dwithin", TOUCHING_M)
    pairs = np.array([np.tile(pipes, 2)[end], met])
    return Neighbours(~shapely.is_missing(shapes), pairs[:, pairs[0] != pairs[1]], codes)
