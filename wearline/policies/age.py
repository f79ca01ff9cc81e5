"""Replacement by age: renew at a fixed age, or at failure if that comes first."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, gammainc

from wearline.arrays import Floats
from wearline.errors import InputError
from wearline.models.degradation.gamma import require_positive
from wearline.models.lifetime.mixture import PARAMETERS, MixtureFit, WeibullMixture
from wearline.models.lifetime.weibull import Weibull
from wearline.models.lifetime.weibull_fit import Z_95, WeibullFit

Law = Weibull | WeibullMixture

# Parameter draws behind a mixture's interval: the fifth from each end marks its 2.5% tail.
DRAWS = 200
# A relative saving below this is rounding error, and waiting for failure is taken as best.
NO_SAVING = 1e-9
# exp(−35) is below the precision of a float, so integrals stop at this hazard or discount.
NEGLIGIBLE = 35


@dataclass(frozen=True)
class AgePolicy:
    """The cheapest `age`, its long-run cost per unit of time, and the share saved on waiting for failure."""

    age: float
    cost_rate: float
    saving: float


def age_cost_rate(
    law: Law, ages: ArrayLike, *, preventive_cost: float, failure_surcharge: float, discount_rate: float = 0.0
) -> Floats:
    """Long-run cost per unit of time of renewing at each of `ages`, which may be infinite.

    With a `discount_rate`, continuous and per unit of time, it is the steady spending of the same present
    value, often called the equivalent annual cost. The unit now in service counts as paid for.
    """
    _check_costs(preventive_cost, failure_surcharge)
    require_positive(discount_rate=discount_rate, or_zero=True)
    with np.errstate(divide="ignore"):
        if not discount_rate:
            return (preventive_cost + failure_surcharge * (1 - law.survival(ages))) / law.restricted_mean(
                ages
            )
        service = _discounted_service(law, ages, discount_rate)
        renewals = 1 - discount_rate * service
        failures = renewals - np.exp(-discount_rate * np.asarray(ages)) * law.survival(ages)
        return (preventive_cost * renewals + failure_surcharge * failures) / service


def optimal_age(
    law: Law, *, preventive_cost: float, failure_surcharge: float, discount_rate: float = 0.0
) -> AgePolicy:
    """The age that minimises (preventive_cost + failure_surcharge × F(age)) / ∫ survival up to the age.

    `failure_surcharge` is an amount, paid on top of `preventive_cost`. Where risk does not rise with age,
    or failure costs nothing more, the age is infinite and the saving 0. With a `discount_rate`, the cost
    is that of `age_cost_rate`.

    >>> policy = optimal_age(Weibull(22.14, 1.82), preventive_cost=4339, failure_surcharge=13017)
    >>> round(policy.age, 2), round(policy.cost_rate, 1), round(policy.saving, 3)
    (14.06, 737.4, 0.164)
    """
    _check_costs(preventive_cost, failure_surcharge)
    if discount_rate:
        return _discounted_optimum(law, preventive_cost, failure_surcharge, discount_rate)
    corrective = (preventive_cost + failure_surcharge) / law.mean
    ratio = preventive_cost / failure_surcharge if failure_surcharge else math.inf
    if isinstance(law, Weibull):
        age, rate = _unit_optimum(law.shape, ratio)
        age, rate = age * law.scale, rate / law.scale
    else:
        age, rate = _mixture_optimum(law, ratio)
    if age == math.inf:
        return AgePolicy(math.inf, corrective, 0.0)
    cost_rate = min(failure_surcharge * rate, corrective)
    return AgePolicy(age, cost_rate, 1 - cost_rate / corrective)


def optimal_age_interval(
    fit: WeibullFit | MixtureFit,
    *,
    preventive_cost: float,
    failure_surcharge: float,
    discount_rate: float = 0.0,
) -> tuple[float, float]:
    """The 95% interval of the optimal age. It ends at infinity if waiting for failure may be best.

    With a `discount_rate`, each end moves as the optimum does for the fitted law scaled to give that end.
    """
    _check_costs(preventive_cost, failure_surcharge)
    if not np.isfinite(fit.covariance).all():
        raise InputError("A WEM fit has no covariance. Take the interval from the maximum-likelihood fit.")
    if not failure_surcharge:
        return math.inf, math.inf
    ratio = preventive_cost / failure_surcharge
    ends = _weibull_interval(fit, ratio) if isinstance(fit, WeibullFit) else _mixture_interval(fit, ratio)
    if (
        not discount_rate
        or (age := optimal_age(fit, preventive_cost=ratio, failure_surcharge=1).age) == math.inf
    ):
        return ends
    # Lives longer by a factor are discounted as the same lives would be at a rate higher by that factor.
    low, high = (
        end / age * _discounted_optimum(fit, ratio, 1, discount_rate * end / age).age
        if end < math.inf
        else end
        for end in ends
    )
    return low, high


def _check_costs(preventive_cost: float, failure_surcharge: float) -> None:
    if not (0 < preventive_cost < math.inf and 0 <= failure_surcharge < math.inf):
        raise InputError(
            f"preventive_cost is {preventive_cost} and failure_surcharge {failure_surcharge}. "
            "Both must be finite, the first above 0 and the second at least 0."
        )


def _discounted_service(law: Law, ages: ArrayLike, rate: float) -> Floats:
    """∫ exp(−rate t) × survival up to each age, by Gauss-Legendre in the cube root of t, which is smooth."""
    places, weights = _legendre()
    ends = np.minimum(ages, min(_oldest(law, NEGLIGIBLE), NEGLIGIBLE / rate))
    times = ends[..., None] * places**3
    return ends * (np.exp(-rate * times) * law.survival(times) @ (3 * places**2 * weights))


@cache
def _legendre() -> tuple[Floats, Floats]:
    places, weights = np.polynomial.legendre.leggauss(128)
    return (places + 1) / 2, weights / 2


def _oldest(law: Law, hazard: float) -> float:
    """The age by which every component of the law has this cumulative hazard."""
    parts = (law,) if isinstance(law, Weibull) else (law.first, law.second)
    return max(float(part.age_at_hazard(hazard)) for part in parts)


def _discounted_optimum(law: Law, preventive_cost: float, failure_surcharge: float, rate: float) -> AgePolicy:
    costs = {
        "preventive_cost": preventive_cost,
        "failure_surcharge": failure_surcharge,
        "discount_rate": rate,
    }
    corrective = float(age_cost_rate(law, math.inf, **costs))
    if failure_surcharge:
        ages = _candidate_ages(law, preventive_cost / failure_surcharge, 200)
        age, cost_rate = _grid_minimum(lambda ages: age_cost_rate(law, ages, **costs), ages)
        if cost_rate < (1 - NO_SAVING) * corrective:
            return AgePolicy(age, cost_rate, 1 - cost_rate / corrective)
    return AgePolicy(math.inf, corrective, 0.0)


def _grid_minimum(cost: Callable[[Floats], Floats], ages: Floats) -> tuple[float, float]:
    """The cheapest of these ages and its cost, refined twice between its neighbours."""
    for _ in range(3):
        rates = cost(ages)
        best = int(rates.argmin())
        age, rate = float(ages[best]), float(rates[best])
        ages = np.linspace(ages[max(best - 1, 0)], ages[min(best + 1, len(ages) - 1)], 61)
    return age, rate


def _unit_optimum(shape: float, ratio: float) -> tuple[float, float]:
    """For scale 1, the age where hazard × ∫ survival − F = ratio, and the hazard there.

    At the optimum, that hazard times the surcharge is the cost rate. Newton's method runs on the
    logarithms of both sides and of the cumulative hazard, where the equation is nearly straight.
    """
    if shape <= 1 + 1e-9 or ratio == math.inf:
        return math.inf, 0.0
    power, factor = 1 - 1 / shape, shape * math.gamma(1 + 1 / shape)
    log_hazard = math.log((1 + ratio) / factor) / power if ratio + 1 > factor else -math.inf
    if log_hazard > 600:
        return math.inf, 0.0
    if log_hazard < 4:  # Beyond it nothing survives, and the root is the one just found.
        log_hazard = min(math.log(ratio / (shape - 1)), 4)
        for _ in range(50):
            hazard = math.exp(log_hazard)
            worn = factor * hazard**power * float(gammainc(1 / shape, hazard))
            left = worn + math.expm1(-hazard)
            step = math.log(ratio / left) * left / (power * worn)
            log_hazard += step
            if abs(step) < 1e-6:
                break
    return math.exp(log_hazard / shape), shape * math.exp(log_hazard * power)


def _weibull_interval(fit: WeibullFit, ratio: float) -> tuple[float, float]:
    """The least and greatest optimum within 1.96 standard errors of the fit."""
    (of_scale, of_both), (_, of_shape) = fit.covariance.tolist()
    with_shape = of_both / math.sqrt(of_shape)
    alone = math.sqrt(max(of_scale - with_shape**2, 0))
    low, high = math.inf, -math.inf
    for step in range(13):
        along, across = Z_95 * math.cos(step * math.pi / 12), Z_95 * math.sin(step * math.pi / 12)
        shape = fit.shape * math.exp(min(along * math.sqrt(of_shape), 10))
        middle = math.log(fit.scale) + math.log(_unit_optimum(shape, ratio)[0]) + along * with_shape
        low, high = min(low, middle - across * alone), max(high, middle + across * alone)
    return (math.exp(low) if low < 700 else math.inf), (math.exp(high) if high < 700 else math.inf)


def _candidate_ages(law: Law, ratio: float, count: int) -> Floats:
    """A geometric grid of ages that holds the optimum.

    Below the first, the preventive cost alone exceeds the cost of waiting for failure. Practically no unit
    survives to the last.
    """
    shortest = law.mean * ratio / (1 + ratio)
    longest = _oldest(law, 20)
    return shortest * max(longest / shortest, 2) ** (np.arange(count) / (count - 1))


def _mixture_optimum(law: WeibullMixture, ratio: float) -> tuple[float, float]:
    """The best age and its cost rate, by grid search: each component can give the cost a local minimum."""
    if ratio == math.inf:
        return math.inf, 0.0
    ages = _candidate_ages(law, ratio, 200)
    age, rate = _grid_minimum(lambda ages: (ratio + 1 - law.survival(ages)) / law.restricted_mean(ages), ages)
    return (age, rate) if rate < (1 - NO_SAVING) * (ratio + 1) / law.mean else (math.inf, 0.0)


@cache
def _normal_draws() -> Floats:
    """Fixed draws of shape (DRAWS, 5), with mean exactly 0 and covariance exactly the identity."""
    half = np.random.default_rng(0).standard_normal((DRAWS // 2, PARAMETERS))
    draws = np.vstack([half, -half])
    return draws @ np.linalg.inv(np.linalg.cholesky(draws.T @ draws / DRAWS)).T


def _mixture_interval(fit: MixtureFit, ratio: float) -> tuple[float, float]:
    """The 2.5% and 97.5% quantiles of the optimal age over draws of the parameters.

    The delta method would not do, because the optimum can jump from one local minimum to the other.
    """
    drawn = (fit.coordinates + _normal_draws() @ np.linalg.cholesky(fit.covariance).T).T[..., None]
    ages = _candidate_ages(fit, ratio, 96)
    ages = np.append(ages[0] * np.array([0.1, 0.3, 0.5, 0.7, 0.85]), ages)
    logs = np.log(ages)
    first, second = (np.exp(-np.exp(np.minimum(np.exp(drawn[i + 1]) * (logs - drawn[i]), 5))) for i in (1, 3))
    survival = second + expit(drawn[0]) * (first - second)
    steps = (survival[:, 1:] + survival[:, :-1]) * (np.diff(ages) / 2)
    service = ages[0] * (1 + survival[:, :1]) / 2 + np.cumsum(steps, axis=1)
    rates = (ratio + 1 - survival[:, 1:]) / service
    best = rates[:, 1:-1].argmin(axis=1) + 1
    before, at, after = (rates[np.arange(DRAWS), best + side] for side in (-1, 0, 1))
    vertex = np.clip((before - after) / np.maximum(2 * (before - 2 * at + after), 1e-300), -1, 1)
    optima = np.exp(np.interp(best + 1 + vertex, np.arange(len(logs)), logs))
    optima = np.sort(np.where(at < (1 - 1e-6) * rates[:, -1], optima, np.inf))
    tail = DRAWS // 40 - 1
    return float(optima[tail]), float(optima[-1 - tail])
