"""Sections: contiguous points, at least a set length, alike in zone and state."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from wearline.arrays import Floats, Ints
from wearline.history.grid import nearby_sum
from wearline.history.line import History
from wearline.history.renewal_detection import log_wear
from wearline.settings.planning import LineSettings

# A state is the logarithm of the level over the limit, clipped to this range: beyond three times the limit
# all points are alike to a planner, and so are all points past it.
STATE_RANGE = (-1.2, 0.1)
# A piece is cut where its sides differ by 12%, about a third of a year's wear of paint, and by enough
# standard errors that the best of a few hundred possible cuts is seldom chance.
LEAST_CONTRAST, SURE = 0.12, 3.5


@dataclass(frozen=True)
class Sections:
    """Section i holds the points from `starts[i]` up to `stops[i]`, and counts in zone `zone[i]`."""

    starts: Ints
    stops: Ints
    zone: Ints

    @property
    def of_point(self) -> Ints:
        return np.repeat(np.arange(len(self.starts)), self.stops - self.starts)

    def subset(self, chosen: Ints) -> tuple[Ints, "Sections"]:
        """The points of some sections, and those sections over just these points."""
        sizes = (self.stops - self.starts)[chosen]
        stops = np.cumsum(sizes)
        points = np.arange(sizes.sum()) + np.repeat(self.stops[chosen] - stops, sizes)
        return points, Sections(stops - sizes, stops, self.zone[chosen])

    def mean(self, by_point: ArrayLike) -> Floats:
        """Each section's mean, along the last axis."""
        return np.add.reduceat(by_point, self.starts, axis=-1, dtype=float) / (self.stops - self.starts)


def find_sections(history: History, settings: LineSettings) -> Sections:
    """Cut at gaps, then where zone, last renewal or failure changes, then where the level clearly does.

    Only a run of points that is itself shorter than the least length gives a shorter section.
    """
    grid, renewals = history.grid, history.renewals
    shortest = max(int(np.ceil(settings.shortest_section_m / grid.step_m - 1e-9)), 1)
    is_new = np.isfinite(renewals.since)
    state = np.where(is_new, STATE_RANGE[0], _states(history))
    failed = nearby_sum(np.where(state >= 0, 1.0, -1.0), grid.steps, shortest // 2) > 0
    renewal = np.where(is_new, -1, (renewals.renewed * np.arange(len(grid.campaigns))).max(axis=1))
    keys = np.column_stack([failed & ~is_new, renewal, history.zoning.index])
    starts = []
    for first, stop in pairwise([0, *np.flatnonzero(~grid.adjacent) + 1, len(keys)]):
        edges = [first + edge for edge in _alike_pieces(keys[first:stop], shortest)]
        for start, end in pairwise([*edges, stop]):
            starts += [start + cut for cut in _cuts(state[start:end], shortest)]
    return _with_zones(np.array(starts), history.zoning.index)


def _states(history: History) -> Floats:
    """By point, how far its worst indicator last read from the limit."""
    states = []
    for indicator, last in zip(history.grid.indicators, history.grid.last_values, strict=True):
        wear = log_wear(np.append(last, indicator.limit), indicator)
        states.append(wear[:-1] - wear[-1])
    return np.clip(np.fmax.reduce(states), *STATE_RANGE)


def _alike_pieces(keys: Ints, shortest: int) -> list[int]:
    """The starts of runs of equal keys, after merging each short run into its most similar neighbour."""
    starts = [0, *(np.flatnonzero(np.diff(keys, axis=0).any(axis=1)) + 1).tolist()]
    sizes, labels = np.diff([*starts, len(keys)]).tolist(), keys[starts].tolist()

    def join(kept: int, absorbed: int) -> None:
        sizes[kept] += sizes[absorbed]
        del sizes[absorbed], labels[absorbed]

    while len(sizes) > 1 and (size := min(sizes)) < shortest:
        piece = sizes.index(size)
        sides = [side for side in (piece - 1, piece + 1) if 0 <= side < len(sizes)]
        ranks = [
            ([a != b for a, b in zip(labels[side], labels[piece], strict=True)], sizes[side])
            for side in sides
        ]
        join(sides[ranks.index(min(ranks))], piece)
        if 0 < piece < len(sizes) and labels[piece - 1] == labels[piece]:
            join(piece - 1, piece)
    return np.cumsum([0, *sizes[:-1]]).tolist()


def _cuts(state: Floats, shortest: int) -> list[int]:
    """Starts of the parts of one piece, by binary segmentation."""
    if len(state) < 2 * shortest or np.ptp(state) < LEAST_CONTRAST:
        return [0]
    noise = np.sqrt(np.mean(np.diff(state) ** 2) / 2)
    cuts, pending = [], [(0, len(state))]
    while pending:
        start, stop = pending.pop()
        size, left = stop - start, np.arange(shortest, stop - start - shortest + 1)
        if len(left):
            running = np.cumsum(state[start:stop])
            contrast = np.abs(running[left - 1] / left - (running[-1] - running[left - 1]) / (size - left))
            strength = contrast * np.sqrt(left * (size - left) / size)
            best = int(strength.argmax())
            if contrast[best] > LEAST_CONTRAST and strength[best] > min(SURE, np.sqrt(size)) * noise:
                pending += [(start, start + int(left[best])), (start + int(left[best]), stop)]
                continue
        cuts.append(start)
    return sorted(cuts)


def _with_zones(starts: Ints, zone_of_point: Ints) -> Sections:
    """Give each section the zone of most of its points.

    A zone left with no section takes the one where it has the largest share, unless that is another zone's
    only one.
    """
    counts = np.add.reduceat(zone_of_point[:, None] == np.arange(zone_of_point.max() + 1), starts, dtype=int)
    zone = counts.argmax(axis=1)
    for lacking in np.setdiff1d(np.arange(counts.shape[1]), zone):
        share = counts[:, lacking] / counts.sum(axis=1) * (np.bincount(zone)[zone] > 1)
        if share.any():
            zone[share.argmax()] = lacking
    return Sections(starts, np.append(starts[1:], len(zone_of_point)), zone)
