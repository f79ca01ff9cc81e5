"""The terms on which a line is planned: its road, its classes and costs, and the works already decided."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np

from wearline.arrays import Floats, Ints
from wearline.settings import Settings


@dataclass(frozen=True)
class TreatmentOption:
    """A product that may be laid. It wears `life_factor` times as slowly as the forecast's new work."""

    name: str | None
    cost_per_km: Floats
    life_factor: float = 1.0


@dataclass(frozen=True)
class DecidedWorks:
    """Works that are fixed and not yet done. External ones are someone else's, and cost us nothing."""

    from_m: float
    to_m: float
    day: date
    is_external: bool = False
    treatment: str | None = None


@dataclass(frozen=True)
class LineTerms:
    """The arrays go by point. No section spans two `classes`. `weight` is what a km past the limit counts.

    Lines of one `road` share work sites, and must offer the same `treatments` in the same order. With none
    on offer, a renewal costs `cost_per_km`. The failure surcharge is always a multiple of `cost_per_km`.
    `classes` counts in `class_names`. `spent` is what works already done took from the first year's budget.
    """

    road: str
    classes: Ints
    cost_per_km: Floats
    weight: Floats
    treatments: tuple[TreatmentOption, ...] = ()
    decided: tuple[DecidedWorks, ...] = ()
    class_names: tuple[str | None, ...] = (None,)
    spent: float = 0.0

    @property
    def options(self) -> tuple[TreatmentOption, ...]:
        return self.treatments or (TreatmentOption(None, self.cost_per_km),)


# From a line's name and the positions of its points, in metres.
TermsOf = Callable[[str, Floats], LineTerms]


def plain_terms(settings: Settings) -> TermsOf:
    """Each line is a road of its own, in one class, at the costs of the settings."""

    def terms(line: str, positions: Floats) -> LineTerms:
        ones = np.ones(len(positions))
        return LineTerms(line, np.zeros(len(ones), dtype=int), settings.costs.preventive_per_km * ones, ones)

    return terms
