"""What it saves to renew a point in this season rather than the next.

The saving is the cost of failure avoided meanwhile, less the life thrown away. A season of life is worth
the long-run cost of keeping the point up, g, which is the least cost per year over all cycle lengths and
treatments. With P₀ and P₁ the chances of being past a limit now and next season, Δ years later:

    saving = surcharge × (P₁ − P₀) + g Δ P₀ / risk − g Δ

The surcharge is paid once however long a failure stands, so alone it would never renew what has failed.
The second term prices a season spent past the limit, such that a share `risk` just pays for the works.
Whatever the surcharge, the saving is positive for a point whose chance P₁ is above `risk`.

Where money is short it has a price, and the aim is the least time past the limit. The saving is then in
years past the limit, ∫P − g Δ, where g counts each cycle's time past the limit and its works at that price.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wearline.arrays import Floats
from wearline.planning.due import HORIZON_MONTHS
from wearline.planning.policy import follows_savings
from wearline.programme.risks import RiskCurves
from wearline.settings import Settings

# Cycle lengths tried, in seasons: every one up to twelve, then 15% apart, where the cost is flat.
_CYCLES = np.unique(np.append(np.arange(1, 13), np.round(12 * 1.15 ** np.arange(34)))).astype(float)
# Keeping within `plan.risk` is worth at most this many times the life thrown away. With no cap, a few risky
# points would pull their sound neighbours into the works, where the surcharge is too low to pay for that.
_MOST_FOR_RISK = 1.5


@dataclass(frozen=True, kw_only=True)
class PlanRules:
    """What the settings ask of every line.

    `shortest` is the fewest points in a section. Unless `by_savings`, works follow the papers' policies.
    """

    site_cost: float
    surcharge: float
    risk: float
    shortest: int
    by_savings: bool = True
    discount_rate: float = 0.0
    gap: float = 0.005
    time_limit_s: float = 60.0

    @classmethod
    def of(cls, settings: Settings) -> "PlanRules":
        costs, line = settings.costs, settings.line
        return cls(
            site_cost=costs.per_site,
            surcharge=costs.failure_surcharge,
            risk=settings.plan.risk,
            shortest=max(int(np.ceil(line.shortest_section_m / line.step_m - 1e-9)), 1),
            by_savings=follows_savings(settings),
            discount_rate=costs.discount_rate,
            gap=settings.budget.gap,
            time_limit_s=settings.budget.time_limit_s,
        )

    def discount(self, months: Floats | float) -> Floats:
        """Today's worth of one unit of money paid then."""
        return np.power(1 + self.discount_rate, np.divide(months, -12))

    def annuity(self, months: Floats | float) -> Floats:
        """Today's worth of one unit a year, paid evenly until then."""
        if not self.discount_rate:
            return np.divide(months, 12)
        return (1 - self.discount(months)) / np.log1p(self.discount_rate)


@dataclass(frozen=True)
class Upkeep:
    """`best` is each point's least long-run cost a year, over all treatments.

    `regrets` (treatments, points) is what it loses to lay a treatment once and the best ever after.
    """

    best: Floats
    regrets: Floats


class RenewalCycles:
    """The long-run cost of keeping points up, over every length of cycle and every treatment.

    `costs` is (treatments, points) and `life_factors` (treatments,). `surcharges` and `weight` go by point.
    """

    def __init__(
        self,
        renewed: RiskCurves,
        costs: Floats,
        life_factors: Floats,
        surcharges: Floats,
        weight: Floats,
        spacing: float,
        rules: PlanRules,
    ) -> None:
        self._renewed, self._costs, self._life_factors = renewed, costs, life_factors
        self._weight, self._rules = weight, rules
        self._months = (spacing * _CYCLES[spacing * _CYCLES <= HORIZON_MONTHS])[:, None]
        failed = np.array([renewed.at(self._months / factor) for factor in life_factors])
        is_safe = weight * self.worn(failed) <= rules.risk
        is_safe[:, 0] = True
        outlays = costs[:, None] + surcharges * rules.discount(self._months) * failed
        outlays = np.where(is_safe, outlays, np.inf)
        rates = outlays / rules.annuity(self._months)
        # By point, the least cost a year when money is not short.
        self.upkeep = rates.min(axis=(0, 1))
        # The length of the cheapest cycle, in months, by treatment and point.
        self.length = self._months[rates.argmin(axis=1), 0]

    def worn(self, chances: Floats) -> Floats:
        """New work's chances, less the share that is past a limit from the start, which no renewal cures."""
        at_once = self._renewed.chances[0]
        return (chances - at_once) / np.maximum(1 - at_once, 1e-6)

    def at_price(self, price: float) -> Upkeep:
        """In weighted years past the limit, where one unit of money is worth `price` of those."""
        outlays = price * self._costs[:, None] + self._years_past_limit
        years = self._rules.annuity(self._months)
        best = (outlays / years).min(axis=(0, 1))
        if len(outlays) == 1:
            return Upkeep(best, np.zeros((1, len(best))))
        return Upkeep(best, (outlays - best * years).min(axis=1).clip(0))

    @cached_property
    def _years_past_limit(self) -> Floats:
        years = np.array(
            [factor * self._renewed.years(self._months / factor) for factor in self._life_factors]
        )
        middles = self._months - np.diff(self._months, axis=0, prepend=0) / 2
        discounted = np.cumsum(np.diff(years, axis=1, prepend=0) * self._rules.discount(middles), axis=1)
        return (self._weight * discounted).astype(np.float32)


def renewal_saving(
    now: Floats,
    next_season: Floats,
    months: float,
    upkeep: Floats,
    surcharges: Floats,
    weight: Floats,
    rules: PlanRules,
) -> Floats:
    """The saving in money, from the chances of being past a limit `now` and `months` later.

    >>> rules = PlanRules(site_cost=0, surcharge=3, risk=0.2, shortest=5)
    >>> now, next_season = np.array([0, 0, 1.0]), np.array([0, 0.3, 1])
    >>> renewal_saving(now, next_season, 12, np.array(40), np.array(300), np.array(1), rules).tolist()
    [-40.0, 50.0, 160.0]
    """
    life = upkeep * rules.annuity(months)
    avoided = surcharges * (rules.discount(months) * next_season - now) + life * weight * now / rules.risk
    return np.maximum(avoided, life * np.minimum(weight * next_season / rules.risk, _MOST_FOR_RISK)) - life
