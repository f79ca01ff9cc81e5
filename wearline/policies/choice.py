"""A zone's thresholds, and the choice between renewing on condition and renewing by age."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from wearline.arrays import Floats
from wearline.errors import EstimationError
from wearline.messages import Message
from wearline.models.degradation.gamma import require_positive
from wearline.models.degradation.wear import ZoneWear
from wearline.policies.calendar import Calendar
from wearline.policies.renewal_cycle import CostCurve, Prices, Timing
from wearline.policies.simulator import LONGEST_CYCLE, RenewalRule, SimulatedCycles
from wearline.policies.threshold import Method, cost_curve
from wearline.policies.threshold_pair import CostSurface


@dataclass(frozen=True, kw_only=True)
class PolicyChoice:
    """Thresholds as levels, by indicator, and simulated costs a year, inspections included.

    `age_cost` is None without a replacement age. `curves` gives, by indicator, thresholds and their
    computed cost a year, which counts no reading error. `caveat` says what to know before using these,
    and `note` is its English text.
    """

    thresholds: tuple[float, ...]
    approximate_thresholds: tuple[float, ...]
    threshold_cost: float
    age_cost: float | None
    corrective_cost: float
    recommended: Literal["threshold", "age"]
    curves: tuple[tuple[Floats, Floats], ...]
    note: str | None
    caveat: Message | None = None


def best_thresholds(
    wear: ZoneWear,
    calendar: Calendar,
    *,
    preventive_cost: float,
    failure_surcharge: float,
    inspection_cost: float,
    method: Method = "exact",
    discount_rate: float = 0.0,
) -> tuple[float, ...]:
    """The levels, by indicator, at which renewing costs least in the long run. Draws no random number.

    Raises `EstimationError` if practically all new work is already past a limit.

    >>> from wearline import GammaProcess, WearModel
    >>> paint = WearModel(process=GammaProcess(0.09, 87.47), worsens="down", limit=150, new_level=469)
    >>> september = Calendar(12, 8.5, 2.5, (2, 10), 3)
    >>> costs = dict(preventive_cost=1, failure_surcharge=3, inspection_cost=0.5)
    >>> round(best_thresholds(ZoneWear((paint,)), september, **costs)[0])
    346
    """
    prices = Prices(
        preventive_cost=preventive_cost,
        failure_surcharge=failure_surcharge,
        inspection_cost=inspection_cost,
        discount_rate=discount_rate,
    )
    return tuple(curve.best for curve in cost_curves(wear, Timing.of(calendar), prices, method))


def choose_policy(
    wear: ZoneWear,
    calendar: Calendar,
    *,
    preventive_cost: float,
    failure_surcharge: float,
    inspection_cost: float,
    replacement_age: float | None,
    method: Method = "exact",
    discount_rate: float = 0.0,
) -> PolicyChoice:
    """Cost the best thresholds, `replacement_age` (months) and waiting for failure on the same cycles.

    All three have the same inspections, reading errors and working season, and renew what reads failed.
    `discount_rate` is continuous, per month.
    """
    prices = Prices(
        preventive_cost=preventive_cost,
        failure_surcharge=failure_surcharge,
        inspection_cost=inspection_cost,
        discount_rate=discount_rate,
    )
    age = np.inf if replacement_age is None else replacement_age
    if age != np.inf:
        require_positive(replacement_age=age)
    timing = Timing.of(calendar)
    curves = cost_curves(wear, timing, prices, method)
    approximate = curves if method == "approximate" else cost_curves(wear, timing, prices, "approximate")
    thresholds = tuple(curve.best for curve in curves)
    cycles = SimulatedCycles(wear, calendar, ages=[age], draws=30_000 * len(wear.models) ** 2)
    on_condition, by_age, corrective = (
        cycles.follow(rule, prices) for rule in (RenewalRule(thresholds), RenewalRule(age=age), RenewalRule())
    )
    caveat = _caveat(wear, thresholds, 12 / max(corrective.renewals, 1e-9))
    return PolicyChoice(
        thresholds=thresholds,
        approximate_thresholds=tuple(curve.best for curve in approximate),
        threshold_cost=on_condition.cost,
        age_cost=None if replacement_age is None else by_age.cost,
        corrective_cost=corrective.cost,
        recommended="age" if np.isfinite(age) and by_age.cost < on_condition.cost else "threshold",
        curves=tuple((curve.levels, 12 * curve.costs) for curve in curves),
        note=caveat.en if caveat else None,
        caveat=caveat,
    )


def cost_curves(wear: ZoneWear, timing: Timing, prices: Prices, method: Method) -> tuple[CostCurve, ...]:
    """By indicator, the computed cost a month of each threshold. Empty if new work is past a limit."""
    for model in wear.models:
        if model.new_wear - 2 * model.new_spread >= model.limit_wear:
            raise EstimationError(
                Message("threshold_note.none_can_help", level=model.new_level, limit=model.limit)
            )
    if any(model.new_wear >= model.limit_wear for model in wear.models):
        return tuple(CostCurve(np.empty(0), np.empty(0), model.limit, np.nan) for model in wear.models)
    if len(wear.models) == 2 and method == "exact":
        return CostSurface(wear, timing, prices).curves()
    return tuple(cost_curve(model, timing, prices, method) for model in wear.models)


def _caveat(wear: ZoneWear, thresholds: tuple[float, ...], life: float) -> Message | None:
    pairs = list(zip(wear.models, thresholds, strict=True))
    if any(model.new_wear >= model.limit_wear for model in wear.models):
        return Message("threshold_note.new_work_failed")
    if life > LONGEST_CYCLE / 2:
        return Message("threshold_note.barely_wears", years=LONGEST_CYCLE // 12)
    if all(threshold == model.limit for model, threshold in pairs):
        return Message("threshold_note.prevention_does_not_pay")
    if any(np.isclose(threshold, model.new_level) for model, threshold in pairs):
        return Message("threshold_note.always_renew")
    return None
