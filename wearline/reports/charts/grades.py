"""Grades of condition: bands of an indicator, from best to worst, with the limit always a bound."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from wearline.arrays import Ints
from wearline.reports.words import Words
from wearline.settings.planning import Indicator

# Blue within the limit and orange past it: the pair that colour blindness leaves apart.
WITHIN = ((42, 109, 168), (205, 226, 240))
PAST = ((240, 150, 50), (150, 55, 5))


def shades(ends: tuple[tuple[int, int, int], ...], count: int) -> list[str]:
    """So many colours, evenly spaced from the first of `ends` to the second."""
    return ["#{:02x}{:02x}{:02x}".format(*map(round, rgb)) for rgb in np.linspace(ends[0], ends[1], count)]


@dataclass(frozen=True)
class Grades:
    """`bounds` run from good to bad. A reading at a bound is in the worse grade, as it is at the limit."""

    indicator: Indicator
    bounds: tuple[float, ...]

    @classmethod
    def of(cls, indicator: Indicator) -> "Grades":
        return cls(indicator, indicator.bounds())

    def grade(self, values: ArrayLike) -> Ints:
        sign = self.indicator.sign
        return np.searchsorted(sign * np.array(self.bounds), sign * np.asarray(values), side="right")

    @property
    def first_failed(self) -> int:
        return self.bounds.index(self.indicator.limit) + 1

    @property
    def colours(self) -> list[str]:
        return shades(WITHIN, self.first_failed) + shades(PAST, len(self.bounds) + 1 - self.first_failed)

    def ranges(self, words: Words) -> list[str]:
        best, worst = ("<", "≥") if self.indicator.worsens == "up" else (">", "≤")
        between = [" – ".join(map(words.number, sorted(pair))) for pair in pairwise(self.bounds)]
        return [
            f"{best} {words.number(self.bounds[0])}",
            *between,
            f"{worst} {words.number(self.bounds[-1])}",
        ]

    def names(self, words: Words) -> list[str]:
        return [
            name if grade < self.first_failed else words("grade_failed", grade=name)
            for grade, name in enumerate(self.ranges(words))
        ]
