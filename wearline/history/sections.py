"""Sections: runs of contiguous points that are renewed together. `wearline.programme` cuts them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from wearline.arrays import Floats, Ints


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


def sections_from(starts: Ints, zone_of_point: Ints) -> Sections:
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
