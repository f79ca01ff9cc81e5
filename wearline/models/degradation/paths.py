"""Wear paths: the readings of one indicator, cycle by cycle, as the wear fits take them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from wearline.arrays import Array, Bools, Floats, Ints

# With 30 increments of a gamma law of shape near 1, the speed of wear is known to about a fifth.
FEWEST_INCREMENTS = 30


@dataclass(frozen=True)
class Paths:
    """One entry per reading, a cycle's readings together and in order of time.

    `first` marks the first reading of a cycle. `age` is in months, and is a guess where `dated` is
    false. `campaign` numbers the campaigns that may each have an error of their own, and `group` the
    zones, which may each have their own speed.
    """

    level: Floats
    age: Floats
    dated: Bools
    first: Bools
    campaign: Ints
    group: Ints

    @cached_property
    def ends(self) -> Ints:
        """The reading at which each increment ends; it starts at the one before."""
        return np.flatnonzero(~self.first)

    def select(self, kept: Bools) -> "Paths":
        """Some of the readings. A cycle that loses its first starts at the next one kept."""
        columns: dict[str, Array] = {field.name: getattr(self, field.name)[kept] for field in fields(self)}
        columns["first"] = np.diff(np.cumsum(self.first)[kept], prepend=0) > 0
        return Paths(**columns)

    @staticmethod
    def pooled(parts: Sequence["Paths"]) -> "Paths":
        """Several lines as one group. Their campaigns' errors then count as noise."""
        columns = {f.name: np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(Paths)}
        none = np.zeros_like(columns["group"])
        return Paths(**columns | {"campaign": none, "group": none})
