"""Zones: Ward clusters of one line's points, under names that last from one refit to the next."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count, product
from string import ascii_uppercase

import fastcluster
import numpy as np
import pandas as pd

from wearline.arrays import Array, Floats, Ints
from wearline.history.features import REACH, history_features, wear_features
from wearline.history.grid import Grid
from wearline.history.renewals import Renewals
from wearline.settings.planning import Zones

# The papers find five zones on 97 km. An operator could not follow many more thresholds on one line.
MOST_ZONES = 6
# Ten points give the 30 increments of a wear fit in four campaigns.
FEWEST_POINTS = 10
# What a dendrogram on a page can show.
LEAVES_SHOWN = 30
# Where this share of the differences in speed persists, chance hardly moves a point between zones, and their
# fitted speeds are trusted in full.
CLEARLY_LASTING = 0.8
# Splitting pure normal noise in two gives means 1.6 standard errors apart; zones must be further apart.
SEPARATION = 1.9


@dataclass(frozen=True)
class Zoning:
    """Point i lies in zone `names[index[i]]`.

    `merges` is the top of the Ward tree as a scipy linkage matrix with sizes in points, and
    `merge_zones` names the zone that holds each merge, or None above the cut. `trust` is, per
    indicator, the share of the zones' differences in speed that is not luck.
    """

    names: tuple[str, ...]
    index: Ints
    merges: Floats
    merge_zones: tuple[str | None, ...]
    trust: Floats

    @property
    def labels(self) -> Array:
        return np.array(self.names, dtype=object)[self.index]

    @property
    def first_points(self) -> Ints:
        return np.unique(self.index, return_index=True)[1]


def find_zones(grid: Grid, renewals: Renewals, settings: Zones, previous: pd.Series | None = None) -> Zoning:
    """Cluster the points. `previous` maps positions to the zone names of the last run."""
    by_wear = settings.features == "wear" and len(grid.campaigns) > 2
    features, lasting = (
        wear_features(grid, renewals) if by_wear else (history_features(grid), np.ones(len(grid.values)))
    )
    size = len(features)
    tree = fastcluster.linkage_vector(features, "ward") if size > 1 else np.empty((0, 4))
    wanted = settings.count or (
        _count_by_separation(tree, features.shape[1]) if by_wear else _count_by_rise(tree)
    )
    zones = min(wanted, 1 + int((tree[:, 2] > 0).sum()))
    roots = _roots(tree, zones)
    cluster = pd.factorize(roots[:size])[0]
    if grid.classes is not None:
        # A zone has one limit, one price and so one threshold: it is cut where the class changes.
        cluster = pd.factorize(cluster * (grid.classes.max() + 2) + grid.classes + 1)[0]
    names = _name(cluster, grid.positions, None)
    name_of_root = {root: names[zone] for root, zone in zip(roots[:size][::-1], cluster[::-1], strict=True)}
    shown = min(size, LEAVES_SHOWN) - 1
    lettered = Zoning(
        names=tuple(names),
        index=cluster,
        merges=_top(tree, shown),
        merge_zones=tuple(name_of_root.get(root) for root in roots[len(roots) - shown :]),
        trust=np.minimum(lasting / CLEARLY_LASTING, 1),
    )
    return keep_names(lettered, grid.positions, previous)


def keep_names(zoning: Zoning, positions: Floats, previous: pd.Series | None) -> Zoning:
    """Give zones that are lettered along the line the names that `previous` maps their positions to."""
    names = _name(zoning.index, positions, previous)
    order = sorted(names, key=lambda name: (len(name), name))
    renamed = dict(zip(zoning.names, names, strict=True))
    return replace(
        zoning,
        names=tuple(order),
        index=np.array([order.index(name) for name in names])[zoning.index],
        merge_zones=tuple(name and renamed[name] for name in zoning.merge_zones),
    )


def _top_splits(tree: Floats) -> Iterator[tuple[float, float, float]]:
    """Height and children's sizes of each merge from the top down, while both children are large enough."""
    size = len(tree) + 1
    for left, right, height, _ in tree[::-1][: MOST_ZONES - 1]:
        first, second = (1 if child < size else tree[int(child) - size, 3] for child in (left, right))
        if min(first, second) < max(FEWEST_POINTS, size / 100):
            return
        yield height, first, second


def _count_by_separation(tree: Floats, dimensions: int) -> int:
    """The number of zones: split while the two sides differ by more than chance, allowing for their sizes."""
    zones = 1
    for height, first, second in _top_splits(tree):
        smallness = 1 / first + 1 / second
        if height * np.sqrt(smallness / 2) < SEPARATION + np.sqrt(dimensions * (2 * REACH + 1) * smallness):
            break
        zones += 1
    return zones


def _count_by_rise(tree: Floats) -> int:
    """Cut before the largest relative rise in merge height."""
    possible = len(list(_top_splits(tree)))
    heights = tree[::-1, 2][: possible + 1] + 1e-12
    return int(np.argmax(heights[:-1] / heights[1:])) + 2 if possible else 1


def _roots(tree: Floats, zones: int) -> Ints:
    """For each leaf and merge, the top node of its zone once the last `zones` − 1 merges are undone."""
    size = len(tree) + 1
    parent = np.arange(2 * size - 1)
    parent[tree[: size - zones, :2].astype(int)] = np.arange(size, 2 * size - zones)[:, None]
    while (parent[parent] != parent).any():
        parent = parent[parent]
    return parent


def _top(tree: Floats, merges: int) -> Floats:
    """The last merges, renumbered as a tree of their own."""
    top = tree[len(tree) - merges :].copy()
    top[:, :2] = np.searchsorted(np.sort(top[:, :2], axis=None), top[:, :2])
    return top


def _name(cluster: Ints, positions: Floats, previous: pd.Series | None) -> list[str]:
    """Name zones by letters along the line. One that shares a third of an earlier zone keeps its name."""
    sizes = np.bincount(cluster)
    names: dict[int, str] = {}
    if previous is not None:
        earlier, earlier_names = pd.factorize(previous.reindex(positions), sort=True)
        overlap = np.zeros((len(sizes), len(earlier_names)))
        np.add.at(overlap, (cluster[earlier >= 0], earlier[earlier >= 0]), 1)
        alike = overlap >= np.minimum(sizes[:, None], overlap.sum(axis=0)) / 3
        overlap = overlap * alike
        while overlap.any():
            zone, match = np.unravel_index(overlap.argmax(), overlap.shape)
            names[int(zone)] = earlier_names[match]
            overlap[zone], overlap[:, match] = 0, 0
    taken = set(() if previous is None else previous)
    letters = ("".join(word) for length in count(1) for word in product(ascii_uppercase, repeat=length))
    fresh = (name for name in letters if name not in taken)
    return [names.get(zone) or next(fresh) for zone in range(len(sizes))]
