"""A zone's policy: its replacement age and thresholds, with their intervals, and which to follow."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from wearline.errors import EstimationError
from wearline.messages import Message
from wearline.models.degradation.wear import ZoneWear
from wearline.models.degradation.wear_fit import WearFit
from wearline.models.lifetime.weibull_fit import Z_95
from wearline.planning.lifetimes import LifetimeFits, replacement_age
from wearline.policies.calendar import Calendar
from wearline.policies.choice import PolicyChoice, best_thresholds, choose_policy
from wearline.settings import Settings
from wearline.settings.money import Costs

_ON_LONG_RUN_THRESHOLD = ("threshold_note.prevention_does_not_pay", "threshold_note.always_renew")


@dataclass(frozen=True)
class ZonePolicy:
    """When a zone is to be renewed, by age and by threshold, and which of the two its dates `follow`.

    `age` is (estimate, low, high) in months, and so is each of `thresholds`, in its indicator's unit.
    `costs` are those of the zone's class.
    """

    age: tuple[float, float, float] | None = None
    thresholds: tuple[tuple[float, float, float], ...] = ()
    choice: PolicyChoice | None = None
    follow: Literal["threshold", "age"] | None = None
    note: Message | None = None
    costs: Costs | None = None


def follows_savings(settings: Settings) -> bool:
    """Whether works are chosen by what they save. Otherwise they follow the papers' policies."""
    return settings.plan.policy == "auto" and settings.models.threshold == "exact"


def zone_policy(
    fits: tuple[WearFit, ...],
    wear: ZoneWear,
    lifetimes: LifetimeFits | None,
    calendar: Calendar,
    settings: Settings,
) -> ZonePolicy:
    """Optimise the zone's replacement age and thresholds, and choose the policy to follow.

    Without a wear model the two policies cannot be costed, and none is recommended.
    """
    age = _supported_age(lifetimes, settings.costs) if lifetimes else None
    if not fits:
        return ZonePolicy(age)
    costs = settings.costs
    terms: dict[str, Any] = {
        "preventive_cost": costs.preventive_per_km,
        "failure_surcharge": costs.preventive_per_km * costs.failure_surcharge,
        "inspection_cost": costs.inspection_per_km,
        "discount_rate": costs.monthly_discount,
        "method": settings.models.threshold,
    }
    try:
        choice = choose_policy(wear, calendar, replacement_age=age[0] if age else None, **terms)
    except EstimationError as error:
        return ZonePolicy(age, note=error.message)
    follow = choice.recommended if settings.plan.policy == "auto" else settings.plan.policy
    note = choice.caveat
    if follows_savings(settings):
        # The programme publishes the thresholds that explain its works, with intervals of their own.
        note = note if note and note.code not in _ON_LONG_RUN_THRESHOLD else None
        return ZonePolicy(
            age, tuple((level, level, level) for level in choice.thresholds), choice, follow, note
        )
    if follow == "age" and not (age and np.isfinite(age[0])):
        follow, note = "threshold", Message("zone_note.follows_threshold")
    return ZonePolicy(
        age, _with_intervals(choice.thresholds, fits, wear, calendar, terms), choice, follow, note
    )


def _supported_age(lifetimes: LifetimeFits, costs: Costs) -> tuple[float, float, float] | None:
    """The replacement age and its interval, as far as the data support them.

    An age more than twice the oldest cycle seen is an extrapolation: it is not given, and an upper bound that
    far out becomes infinite.
    """
    age, low, high = replacement_age(lifetimes, costs)
    furthest = 2 * lifetimes.oldest
    if furthest < age < np.inf:
        return None
    return age, min(low, furthest) if low < np.inf else low, high if high <= furthest else np.inf


def _with_intervals(
    thresholds: tuple[float, ...],
    fits: tuple[WearFit, ...],
    wear: ZoneWear,
    calendar: Calendar,
    terms: dict[str, Any],
) -> tuple[tuple[float, float, float], ...]:
    """Each threshold with its 95% interval, by the delta method.

    The wear parameters are moved to the edge of their 95% region along each principal axis, the threshold is
    optimised again, and its moves are added in quadrature.
    """
    found = []
    for place, (threshold, fit) in enumerate(zip(thresholds, fits, strict=True)):
        model, moves = fit.model, []
        variances, axes = np.linalg.eigh(fit.covariance)
        for variance, axis in zip(variances, axes.T, strict=True):
            if variance > 1e-10:
                offset = np.clip(Z_95 * np.sqrt(variance) * axis * np.sign(axis[:2].sum() or 1), -2, 2)
                moved = tuple(fit.moved(offset) if i == place else one for i, one in enumerate(wear.models))
                moves.append(best_thresholds(replace(wear, models=moved), calendar, **terms)[place])
        centre = float(model.wear(threshold))
        reach = float(np.linalg.norm(model.wear(moves) - centre))
        ends = model.level(
            [max(centre - reach, min(model.new_wear, centre)), min(centre + reach, model.limit_wear)]
        )
        found.append((threshold, min(*ends, threshold), max(*ends, threshold)))
    return tuple(found)
