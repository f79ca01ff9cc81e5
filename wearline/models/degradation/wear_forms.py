"""Choosing the form of wear from the data: steady or proportional, ageing or not, and the kind of error."""

from contextlib import suppress
from dataclasses import replace
from typing import Literal

import numpy as np

from wearline.arrays import Bools, Ints
from wearline.errors import EstimationError
from wearline.models.degradation.increments import Increments
from wearline.models.degradation.measurement_error import within
from wearline.models.degradation.paths import FEWEST_INCREMENTS, Paths
from wearline.models.degradation.quasi_likelihood import FormFit, fit_form
from wearline.models.degradation.wear import WearScale, positive

# The form is chosen on a sample of about this many increments: forms that it cannot separate predict alike.
TRIAL_INCREMENTS = 1500
# Instruments mostly err by a share of the level, so a constant error must lead by this much log score: odds
# of 400 to 1.
CLEAR_LEAD = 6.0
# With a greater share of readings at zero or less, an indicator has no relative wear or error.
STRAY_ZEROS = 0.005
# Standard deviations of the age power: under the prior, and of its error with three campaigns. The error
# falls with more, and beyond `FEW_CAMPAIGNS` is not worth a second fit. Set on living lines.
POWER_SPREAD, POWER_ERROR, FEW_CAMPAIGNS = 0.25, 0.6, 9
# Where the prior already has wear slow with age, how much further the fit may lower the power. On a long
# record, that holds only if neighbours' residuals correlate by this much; chance gives a few hundredths.
MOST_BELOW_PRIOR, ALIKE_CORRELATION = 0.1, 0.15


def fit_best_form(
    paths: Paths, worsens: Literal["down", "up"], limit: float, prior_power: float = 1.0
) -> tuple[FormFit, Paths]:
    """The fit of the form that best predicts these readings, and the part of the paths that it used."""
    if worsens == "down":
        paths = _if_enough(paths, until_failure(paths, limit))
    may_be_relative = limit > 0 and (paths.level <= 0).mean() < STRAY_ZEROS
    if may_be_relative:
        paths = replace(paths, level=positive(paths.level, limit))
    ages = paths.age[paths.ends][paths.dated[paths.ends]]
    may_age = len(ages) >= 3 * FEWEST_INCREMENTS and ages.std() > 0.2 * ages.mean()
    aged = _if_enough(paths, _mostly_dated(paths)) if may_age else paths
    scale, power = WearScale(worsens=worsens), 1.0
    if may_be_relative:
        scale, power = _best_scale(aged, scale, limit, 1.0 if may_age else None)
    if may_age:
        # The age power stays at 1 unless BIC prefers a free one, and its fit converges.
        with suppress(EstimationError):
            form = fit_form(Increments(aged, scale), power=power)
            if (form.power - 1) ** 2 > np.log(len(ages)) * form.covariance[len(form.speed), len(form.speed)]:
                return _toward_prior(form, aged, prior_power), aged
    return fit_form(Increments(paths, scale)), paths


def _toward_prior(form: FormFit, paths: Paths, prior_power: float) -> FormFit:
    """With few campaigns, the fit again with its age power drawn toward the prior.

    Work laid together ages together, so one mild winter then looks like wear that slows with age, however
    many points show it. Left as fitted, such a power forecasts that wear all but stops.
    """
    campaigns = len(form.shifts)
    # Crews renew the fast stretches, so what grows old is slow, and wear seems to slow more than it does.
    lowest = prior_power - MOST_BELOW_PRIOR if prior_power < 1 else 0
    if campaigns < 3 or (
        campaigns > FEW_CAMPAIGNS and (form.power >= lowest or not _wear_alike(form, paths))
    ):
        return form
    error = POWER_ERROR / (campaigns - 2)
    if campaigns >= 5:
        # These are enough to show whether whole campaigns stray at all, by half a reading's error or more.
        error *= np.clip(2 * form.shift / max(form.noise, 1e-300), 0.01, 1)
    power = prior_power + (form.power - prior_power) * POWER_SPREAD**2 / (POWER_SPREAD**2 + error**2)
    again = fit_form(Increments(paths, form.scale), power=max(power, lowest), fixed=True)
    place = len(form.speed)
    again.covariance[place, place] = form.covariance[place, place] + 1 / (POWER_SPREAD**-2 + error**-2)
    return again


def _wear_alike(form: FormFit, paths: Paths) -> bool:
    """Whether neighbours' residuals in one campaign go together, as where stretches differ within a zone."""
    along = form.residual[np.argsort(paths.campaign[paths.ends], kind="stable")]
    return bool(along[1:] @ along[:-1] > ALIKE_CORRELATION * (along @ along))


def _if_enough(paths: Paths, kept: Bools) -> Paths:
    chosen = paths.select(kept)
    return chosen if len(chosen.ends) >= FEWEST_INCREMENTS else paths


def until_failure(paths: Paths, limit: float) -> Bools:
    """Each cycle up to its first failed reading: further on, a falling level flattens out toward zero."""
    failed = paths.level <= limit
    before: Ints = np.cumsum(failed) - failed
    return before == before[paths.first][np.cumsum(paths.first) - 1]


def _mostly_dated(paths: Paths) -> Bools:
    """The readings to fit the age power on: only those of dated cycles, in groups where most are dated."""
    later = ~paths.first
    spared = 2 * np.bincount(paths.group, later & paths.dated) > np.bincount(paths.group, later)
    return paths.dated | ~spared[paths.group]


def _best_scale(paths: Paths, plain: WearScale, limit: float, power: float | None) -> tuple[WearScale, float]:
    """The plain scale of wear or a better one, and a first idea of the age power on it."""
    trial = _if_enough(paths, np.cumsum(paths.first) % -(-len(paths.ends) // TRIAL_INCREMENTS) == 0)
    tried = []
    for scale in (plain, replace(plain, relative_error=True), replace(plain, proportional=True)):
        with suppress(EstimationError):  # If no scale finds any wear, the full fit says so.
            form = fit_form(Increments(trial, scale), power=power, roughly=True)
            tried.append((_log_score(form, trial, limit) - CLEAR_LEAD * (scale is plain), scale, form.power))
    return max(tried, key=lambda one: one[0], default=(0, plain, 1.0))[1:]


def _log_score(form: FormFit, paths: Paths, limit: float) -> float:
    """The log predictive density of each reading given the one before, summed, in the level's own unit.

    It uses the gamma law with its normal error. A normal likelihood would favour whichever scale makes the
    increments look symmetric.
    """
    end, group = paths.ends, paths.group[paths.ends]
    before = form.scale.wear(paths.level[end - 1])
    size = np.hypot(form.scale.error_size(before), form.scale.error_size(before + form.fitted))
    scale = form.variance[group] / np.maximum(form.speed[group], 1e-3 * form.speed.max())
    spread = np.sqrt(np.mean(form.residual**2))
    deviation = np.maximum(form.noise * size, spread / 20)
    half = deviation / 4
    overshoot = form.scale.wear(paths.level[end]) - form.scale.wear(limit)
    # A falling level flattens out past the limit, so only the fact of having passed it is scored.
    passed = (form.scale.worsens == "down") & (overshoot >= 0) & (paths.level[end - 1] > limit)
    edges = form.fitted + form.residual + np.array([np.where(passed, -overshoot, -half), half])
    below, above = within(form.fitted / scale, edges / scale, deviation / scale)
    density = (above - below) / (2 * half) / (paths.level[end] if form.scale.proportional else 1)
    usual_step = np.diff(paths.level)[end - 1].std()
    # The small term keeps one wild reading from deciding the form.
    return float(np.log(np.where(passed, 1 - below, density * usual_step).clip(0) + 1e-3).sum())
