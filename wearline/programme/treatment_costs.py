"""What it costs a year to keep a place up with each treatment, when campaigns tell when to renew.

Nobody knows how long new work will last, but the campaigns will show it before it ends. So a cycle is as long
as that job's own life allows, and not one length fixed in advance. A fixed length would have to suit the
shortest lives, and would misjudge a product by how unsure its forecast is today.

A job of life L is renewed in the last season that its readings say is safe, and never before the first:

    cost a year = (cost + surcharge × chance of having failed by then) / years until then

Both terms are discounted, and averaged over the forecast's law of L.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from wearline.arrays import Floats, Ints
from wearline.planning.due import HORIZON_MONTHS
from wearline.programme.horizon import Horizon
from wearline.programme.risks import RiskCurves
from wearline.programme.savings import PlanRules

# How well the readings tell a job's life as it nears its end, as the standard error of a logarithm. It stands
# for errors of reading, the winter to come and the differences within a section. A judgement.
LIFE_ERROR = 0.15
# A treatment is chosen for the place, so new work keeps the whole of its point's pace, which is already
# drawn toward its zone's as far as it did not last from year to year.
WHOLE_PACE = 1.0
# The margins of safety tried, in those standard errors. The surcharge decides how wide a one pays.
_MARGINS = np.arange(-1, 3.1, 0.5)
# Lives tried between two knots of the forecast.
_STEPS = (np.arange(8) + 0.5) / 8


@dataclass(frozen=True)
class TreatmentCosts:
    """The arrays are (treatments, points). `costs` is for one renewal, and the others are for a year.

    `rates` is the cost of works and surcharges, and `visits` the number of renewals. `breaches` prices the
    time past the limit of a treatment that does not last one season, against one that does.
    """

    rates: Floats
    visits: Floats
    breaches: Floats
    costs: Floats
    rules: PlanRules

    @classmethod
    def of(
        cls,
        renewed: RiskCurves,
        costs: Floats,
        life_factors: Floats,
        surcharges: Floats,
        weight: Floats,
        horizon: Horizon,
        rules: PlanRules,
    ) -> "TreatmentCosts":
        """`renewed` is the risk of new work whose life factor is 1. `costs` is (treatments, points)."""
        # What is past a limit from the start is so with any treatment.
        worn = (renewed.chances - renewed.chances[0]) / np.maximum(1 - renewed.chances[0], 1e-6)
        lives = np.diff(worn, axis=0, append=1)
        is_safe = _MARGINS[:, None] >= np.minimum(-ndtri(np.minimum(rules.risk / weight, 1)), _MARGINS[-1])
        rates, visits, every = [], [], np.arange(len(weight))
        for cost, factor in zip(costs, life_factors, strict=True):
            knots = tuple(factor * renewed.months)
            years, failed = _cycles(knots, horizon.spacing, horizon.allowance, rules) @ lives
            by_margin = np.where(is_safe, (cost + surcharges * failed) / years, np.inf)
            rates.append(by_margin.min(axis=0))
            visits.append(1 / years[by_margin.argmin(axis=0), every])
        # No cycle is shorter than a season. What fails sooner is past the limit for about half of it.
        in_a_season = RiskCurves(renewed.months, worn).at(horizon.spacing / life_factors[:, None])
        excess = (weight * in_a_season - rules.risk).clip(0)
        breaches = np.min(rates, axis=0) * (excess - excess.min(axis=0)) / 2 / rules.risk
        return cls(np.array(rates), np.array(visits), breaches, costs, rules)

    def by_site(self, points: Ints, site: Ints) -> Floats:
        """(treatments, sites): each site's cost a year, with its visits. `site` goes by `points`."""
        return self._summed(self.rates[:, points], points, site)

    def cheapest(self, points: Ints, site: Ints, months_left: Floats | float) -> Ints:
        """The treatment for each site. Decided works will cover each point in `months_left`, if finite."""
        cut_short = self.costs[:, points] / self.rules.annuity(np.maximum(months_left, 1))
        rates = np.maximum(self.rates[:, points], cut_short) + self.breaches[:, points]
        return self._summed(rates, points, site).argmin(axis=0)

    def _summed(self, rates: Floats, points: Ints, site: Ints) -> Floats:
        visits = self.rules.site_cost * self.visits[:, points] / np.bincount(site)[site]
        return np.array([np.bincount(site, row) for row in rates + visits])


@lru_cache(maxsize=32)  # The roads of a network all ask the same.
def _cycles(knots: tuple[float, ...], spacing: int, allowance: float, rules: PlanRules) -> Floats:
    """(2, margins, knots): a cycle's discounted years, and its discounted chance of ending in failure.

    They are for a life between each knot and the next, in months. The last is for a life beyond them all.
    """
    lives = (np.array(knots)[:, None] + np.diff(knots, append=knots[-1])[:, None] * _STEPS)[..., None]
    ages = spacing * np.arange(1.0, HORIZON_MONTHS // spacing + 1)
    # Work is renewed by a season if it seems, with the margin, that it will not last until the next.
    doubt = np.log((ages[:-1] + spacing + allowance) / lives) / LIFE_ERROR
    renewed = np.diff(ndtr(doubt + _MARGINS[:, None, None, None]), prepend=0, append=1)
    failed = (renewed * (lives < ages + allowance)) @ rules.discount(ages)
    return np.array([renewed @ rules.annuity(ages), failed]).mean(axis=-1)
