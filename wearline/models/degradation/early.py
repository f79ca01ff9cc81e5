"""A wear model from the first campaign on: a stated prior, updated by whatever the readings can tell.

The full fit needs three campaigns. Before that, two things tell the speed of wear: how the level falls
with age among cycles of known date, and the increments between two campaigns. Each is a normal measurement
of the speed, and the posterior is worked out on a grid.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from wearline.arrays import Floats
from wearline.models.degradation.gamma import GammaProcess
from wearline.models.degradation.paths import Paths
from wearline.models.degradation.wear import WearModel, WearScale, clock, positive
from wearline.models.degradation.wear_fit import FEWEST_RENEWALS, WearFit, WearFits
from wearline.models.degradation.wear_forms import POWER_SPREAD, STRAY_ZEROS, until_failure

# Scale of the prior on the logarithm of the speed: a life between half and twice the stated one is likely.
# Its law is Student's, with four degrees of freedom, so that clear data overrule a wrong prior.
PRIOR_SPREAD = 0.5
# The error of the logarithm of a ratio of two speeds from one winter. A judgement.
RATIO_ERROR = 0.2
# Gamma shape of the wear of a whole life. Lives then vary by 40%, like a Weibull of shape 2.7: Redondin et
# al. (2020) find shapes of 1.4 to 2.7 on markings, with each zone's differences included.
SHAPE_OF_A_LIFE = 6.0
# Reading errors, by point and by campaign, as shares of the level. Mobile instruments repeat to about 3%
# on one unit and 5% between units (Choubane et al., 2013, doi:10.3141/2337-10).
NOISE, SHIFT = 0.07, 0.04
# Relative error that no number of points removes: one winter is not the mean of all, and old and young
# work differ by more than their age. Both are judgements.
ONE_WINTER, AGES_DIFFER = 0.15, 0.25
# Readings of one job wear alike: about this many count as one independent reading.
ALIKE = 15
# The least wear from new to the limit, as a share of the level, for a line whose best readings are worn.
LEAST_RANGE = 0.3


@dataclass(frozen=True)
class WearPrior:
    """What is believed before any reading: the months from new work to the limit, and the wear model's clock.

    Without a `new_level`, that is taken from the readings.
    """

    life_months: float
    age_power: float = 1.0
    new_level: float | None = None


def fit_early_wear(
    paths: Paths, *, limit: float, worsens: Literal["down", "up"], prior: WearPrior, groups: int = 1
) -> WearFits:
    """One model for all the groups, from at least one reading.

    Its `method` is `early` where the readings halve the prior's variance, and otherwise `prior`.
    """
    is_relative = limit > 0 and (paths.level <= 0).mean() < STRAY_ZEROS
    scale, no_shifts = (
        WearScale(worsens=worsens, proportional=bool(is_relative)),
        np.zeros(paths.campaign.max() + 1),
    )
    if is_relative:
        paths = replace(paths, level=positive(paths.level, limit))
    if worsens == "down":
        paths = paths.select(until_failure(paths, limit))
    wear, limit_wear = scale.wear(paths.level), float(scale.wear(limit))
    unit = 1.0 if is_relative else abs(limit) or float(wear.std()) or 1.0
    best = float(np.quantile(wear, 0.05) if prior.new_level is None else scale.wear(prior.new_level))
    life_wear = max(limit_wear - best, LEAST_RANGE * unit)
    gains = np.diff(wear)[paths.ends - 1]
    power = _age_power(paths, gains, prior.age_power)
    time = clock(paths.age, power)
    months = np.diff(time)[paths.ends - 1]
    # Increments that hardly vary show an instrument better than usual.
    noise = min(NOISE * unit, float(gains.std()) / 2) if len(gains) >= ALIKE else NOISE * unit
    shift = noise * SHIFT / NOISE
    measured = _from_ages(paths, time, wear, life_wear) + _from_increments(
        gains, months, shift, len(no_shifts), unit
    )
    speed, doubt, is_informed = _posterior(life_wear / float(clock(prior.life_months, power)), measured)
    variance = speed * life_wear / SHAPE_OF_A_LIFE
    if len(gains):
        seen = max(np.sum((gains - speed * months) ** 2) - 2 * noise**2 * len(gains), 0)
        variance = (seen + 2 * ALIKE * variance * months.mean()) / (months.sum() + 2 * ALIKE * months.mean())
    young = paths.first & paths.dated & (paths.age <= np.quantile(paths.age, 0.5))
    renewals = int(young.sum()) if young.sum() >= FEWEST_RENEWALS else 0
    new_wear = float(np.mean(wear[young] - speed * time[young])) if renewals else limit_wear - life_wear
    model = WearModel(
        process=GammaProcess(speed**2 / variance, variance / speed),
        limit=limit,
        new_level=float(scale.level(min(new_wear, limit_wear - LEAST_RANGE * unit))),
        new_spread=life_wear / 10,
        age_power=power,
        noise=noise,
        shift=shift,
        speed_error=doubt**0.5,
        **vars(scale),
    )
    covariance = doubt * np.outer([1, 1, 0], [1, 1, 0]) + np.diag([0, PRIOR_SPREAD**2, 0])
    fit = WearFit(model, "early" if is_informed else "prior", covariance, np.nan, len(gains), renewals)
    return WearFits((None,) * groups, fit, no_shifts, no_shifts + shift)


def _age_power(paths: Paths, gains: Floats, prior: float) -> float:
    """The power of the clock, from how much faster the older half of the dated increments wore."""
    dated = paths.dated[paths.ends]
    start, end, gains = paths.age[paths.ends - 1][dated], paths.age[paths.ends][dated], gains[dated]
    middle = np.log((start + end) / 2)
    is_old = middle > (middle.mean() if len(middle) else 0)
    if min(is_old.sum(), (~is_old).sum()) < 2 * ALIKE:
        return prior
    young, old = (gains[half].sum() / (end - start)[half].sum() for half in (~is_old, is_old))
    if min(young, old) <= 0:
        return prior
    apart = middle[is_old].mean() - middle[~is_old].mean()
    weight = POWER_SPREAD**2 / (POWER_SPREAD**2 + (RATIO_ERROR / apart) ** 2)
    return float(np.clip(prior + weight * (1 + np.log(old / young) / apart - prior), 0.4, 2))


# A measurement of the speed: its value, its standard error, and a further error as a share of the speed.
_Measurement = tuple[float, float, float]


def _from_ages(paths: Paths, time: Floats, wear: Floats, life_wear: float) -> list[_Measurement]:
    """The slope of wear on the clock's `time`, among the younger cycles of known date.

    Old cycles still in service are those that wore slowly, and would flatten the slope. So it takes the
    youngest three fifths, and at least the first year of ages.
    """
    dated = paths.first & paths.dated
    if dated.sum() < 2 * FEWEST_RENEWALS:
        return []
    age, wear = paths.age[dated], wear[dated]
    young = age <= max(np.quantile(age, 0.6), age.min() + 12) + 1
    age, wear = time[dated][young] - time[dated][young].mean(), wear[young]
    if age.std() < 1:
        return []
    slope = float(age @ wear / (age @ age))
    spread = max(float(np.std(wear - slope * age)), life_wear / 20)
    return [(slope, spread * float(np.sqrt(min(ALIKE, len(age) / 3) / (age @ age))), AGES_DIFFER)]


def _from_increments(
    gains: Floats, months: Floats, shift: float, campaigns: int, unit: float
) -> list[_Measurement]:
    """The mean speed between readings. Only the first and last campaigns' shifts do not cancel in it."""
    if months.sum() <= 0:
        return []
    steps = max(campaigns - 1, 1)
    spread = float(gains.std()) if len(gains) >= ALIKE else 2 * NOISE * unit
    error = np.hypot(np.sqrt(2) * shift / steps, spread / np.sqrt(max(len(gains) / ALIKE, steps)))
    return [
        (gains.sum() / months.sum(), max(error, unit / 1000) / months.mean(), ONE_WINTER / np.sqrt(steps))
    ]


def _posterior(prior_speed: float, measured: list[_Measurement]) -> tuple[float, float, bool]:
    """The speed, the variance of its logarithm, and whether the measurements did more than the prior."""
    logs = np.linspace(-4, 4, 321)
    speeds = prior_speed * np.exp(logs)
    prior = log_density = -2.5 * np.log1p((logs / PRIOR_SPREAD) ** 2 / 4)
    for value, error, relative in measured:
        variance = error**2 + (relative * speeds) ** 2
        log_density = log_density - ((value - speeds) ** 2 / variance + np.log(variance)) / 2
    before, after = (np.exp(density - density.max()) for density in (prior, log_density))
    centre = np.average(logs, weights=after)
    doubt = float(np.average((logs - centre) ** 2, weights=after))
    is_informed = doubt < np.average(logs**2, weights=before) / 2 or abs(centre) > 2 * PRIOR_SPREAD
    return float(prior_speed * np.exp(centre)), doubt, bool(is_informed)
