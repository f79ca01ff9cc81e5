"""Fitting wear, and turning the fit into one model per zone."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from wearline.arrays import Floats, Ints
from wearline.errors import EstimationError
from wearline.messages import Message
from wearline.models.degradation.gamma import GammaProcess, fit_gamma_process
from wearline.models.degradation.paths import FEWEST_INCREMENTS, Paths
from wearline.models.degradation.quasi_likelihood import FormFit
from wearline.models.degradation.wear import WearModel, WearScale, clock, positive
from wearline.models.degradation.wear_forms import fit_best_form
from wearline.models.lifetime.weibull_fit import Z_95

# Dated cycles needed to estimate the level of new work, which five give to within half its spread.
FEWEST_RENEWALS = 5
# Prior standard deviation of the logarithm of a zone's variance, about its line's pattern. A judgement.
VARIANCE_SPREAD = 0.5
# A last campaign worse than predicted by this many standard deviations is real wear, not a shift.
SUDDEN = 3.0


@dataclass(frozen=True)
class WearFit:
    """One zone's wear model, with the uncertainty of its parameters.

    `covariance` is that of (ln speed, ln variance, age power), where speed is shape rate × scale and variance
    is shape rate × scale². `noise_error` is the standard error of noise². `renewals` counts the dated cycles
    behind `new_level`; with none, that is the level of the best readings.
    """

    model: WearModel
    method: Literal["quasi_likelihood", "plain", "early", "prior"]
    covariance: Floats
    noise_error: float
    increments: int
    renewals: int

    def parameters(self) -> dict[str, tuple[float, float, float]]:
        """Each parameter's estimate and 95% interval, NaN where it is fixed or has none."""
        model, process = self.model, self.model.process

        def in_logs(estimate: float, *slopes: float) -> tuple[float, float, float]:
            factor = np.exp(min(Z_95 * np.sqrt(np.dot(slopes, self.covariance).dot(slopes)), 50))
            return estimate, estimate / factor, estimate * factor

        found = {
            "shape_rate": in_logs(process.shape_rate, 2, -1, 0),
            "scale": in_logs(process.scale, -1, 1, 0),
            "speed": in_logs(process.shape_rate * process.scale, 1, 0, 0),
            "new_level": (model.new_level, np.nan, np.nan),
        }
        if self.method != "quasi_likelihood":
            return found
        power = Z_95 * np.sqrt(self.covariance[2, 2]) or np.nan
        low, high = np.sqrt(np.maximum(model.noise**2 + Z_95 * self.noise_error * np.array([-1, 1]), 0))
        return found | {
            "age_power": (model.age_power, model.age_power - power, model.age_power + power),
            "noise": (model.noise, low, high),
            "shift": (model.shift, np.nan, np.nan),
        }

    def moved(self, offset: Floats) -> WearModel:
        """The model with `offset` added to the three parameters of `covariance`."""
        process = self.model.process
        speed, variance = np.exp(offset[:2])
        moved = GammaProcess(process.shape_rate * speed**2 / variance, process.scale * variance / speed)
        return replace(self.model, process=moved, age_power=max(self.model.age_power + offset[2], 0.1))


@dataclass(frozen=True)
class WearFits:
    """The fit of each group, None where it has too few increments, and that of all together.

    `shifts` are the campaigns' estimated errors and `shift_errors` what doubt remains about each.
    `sudden` says that the last campaign read far worse than wear and shifts explain, and was not fitted.
    """

    groups: tuple[WearFit | None, ...]
    whole: WearFit
    shifts: Floats
    shift_errors: Floats
    sudden: bool = False


def fit_wear(
    paths: Paths,
    *,
    limit: float,
    worsens: Literal["down", "up"],
    groups: int = 1,
    trust: float = 1.0,
    prior_power: float = 1.0,
) -> WearFits:
    """Fit the form of wear that suits these paths, with each group's speed shrunk toward the whole's.

    Groups that were clustered on these same readings differ partly by chance: `trust` is the share of their
    differences that is expected to persist.
    """
    _require_increments(paths)
    form, usable = fit_best_form(paths, worsens, limit, prior_power)
    before = _before_sudden_wear(paths, form, limit)
    form, usable = before or (form, usable)
    counts = np.bincount(usable.group[usable.ends], minlength=len(form.speed))
    shifts, errors = np.zeros((2, paths.campaign.max() + 1))
    errors[:] = form.shift
    shifts[: len(form.shifts)], errors[: len(form.shifts)] = form.shifts, form.shift_errors
    mixes = _shrinkage(form, counts, trust)

    def fit_of(mix: Floats, group: int | None) -> WearFit:
        fit = _mixed(form, mix, group, limit, int(counts.sum() if group is None else counts[group]))
        return _with_new_level(fit, usable, shifts, group, form.speed)

    enough = [group < len(counts) and counts[group] >= FEWEST_INCREMENTS for group in range(groups)]
    fits = tuple(fit_of(mixes[group], group) if enough[group] else None for group in range(groups))
    return WearFits(fits, fit_of(counts / counts.sum(), None), shifts, errors, sudden=before is not None)


def fit_plain_wear(
    paths: Paths, *, limit: float, worsens: Literal["down", "up"], groups: int = 1
) -> WearFits:
    """The papers' fit: a gamma law on each group's positive increments, with no error and no ageing."""
    _require_increments(paths)
    scale, end = WearScale(worsens=worsens), paths.ends
    gains, months = np.diff(scale.wear(paths.level))[end - 1], np.diff(paths.age)[end - 1]
    no_shifts = np.zeros(paths.campaign.max() + 1)

    def fit_of(group: int | None) -> WearFit:
        chosen = (gains > 0) & (months > 0) & (True if group is None else paths.group[end] == group)
        found = fit_gamma_process(gains[chosen], months[chosen])
        process = GammaProcess(found.shape_rate, found.scale)
        # The information of a gamma sample, in its mean and its shape, which are orthogonal.
        mean_doubt, shape_doubt = 1 / (process.shape_rate * months[chosen].sum()), 1.6 / chosen.sum()
        covariance = np.zeros((3, 3))
        covariance[:2, :2] = mean_doubt * np.outer([1, 2], [1, 2]) + np.diag([0, shape_doubt])
        model = WearModel(
            process=process, worsens=worsens, limit=limit, new_level=limit, speed_error=mean_doubt**0.5
        )
        fit = WearFit(model, "plain", covariance, 0.0, int(chosen.sum()), 0)
        speeds = np.full(paths.group.max() + 1, process.shape_rate * process.scale)
        return _with_new_level(fit, paths, no_shifts, group, speeds)

    counts = np.bincount(paths.group[end][gains > 0], minlength=groups)
    fits = tuple(fit_of(group) if counts[group] >= FEWEST_INCREMENTS else None for group in range(groups))
    return WearFits(fits, fit_of(None), no_shifts, no_shifts)


def _require_increments(paths: Paths) -> None:
    if len(paths.ends) < FEWEST_INCREMENTS:
        raise EstimationError(Message("wear_fit.few_pairs", needed=FEWEST_INCREMENTS, found=len(paths.ends)))
    if (np.diff(paths.ends) == 1).sum() < FEWEST_INCREMENTS / 3:
        raise EstimationError(Message("wear_fit.few_campaigns"))


def _before_sudden_wear(paths: Paths, form: FormFit, limit: float) -> tuple[FormFit, Paths] | None:
    """The fit without the last campaign, if that one read far worse than earlier shifts explain; else None.

    Only the next campaign can tell a hard winter from a faulty instrument. Until then the readings are taken
    as true, but kept from changing the speed of wear.
    """
    if len(form.shifts) < 5 or form.shifts[-1] < 1.5 * np.sqrt(np.mean(form.shifts[:-1] ** 2)):
        return None
    is_last = paths.campaign == paths.campaign.max()
    ends = paths.ends[is_last[paths.ends]]
    if len(ends) < FEWEST_INCREMENTS:
        return None
    try:
        earlier, usable = fit_best_form(paths.select(~is_last), form.scale.worsens, limit)
    except EstimationError:
        return None
    scale, group = earlier.scale, np.minimum(paths.group[ends], len(earlier.speed) - 1)
    wear = scale.wear(positive(paths.level, limit) if scale.proportional else paths.level)
    time = clock(paths.age[ends], earlier.power) - clock(paths.age[ends - 1], earlier.power)
    excess = wear[ends] - wear[ends - 1] - earlier.speed[group] * time
    chance = np.hypot(np.sqrt(2) * earlier.shift * scale.error_size(wear[ends]).mean(), excess.std() / 8)
    return (earlier, usable) if excess.mean() > SUDDEN * chance else None


def _shrinkage(form: FormFit, counts: Ints, trust: float) -> Floats:
    """Empirical Bayes weights: row g gives group g's speed as a mix of all the groups' own estimates."""
    share = counts / counts.sum()
    contrast = np.eye(len(share)) - share
    doubt = np.diag(contrast @ form.covariance[: len(share), : len(share)] @ contrast.T)
    # A floor of 5% on the spread between zones, whose estimate from a handful of them is often zero.
    between = max(share @ ((contrast @ form.speed) ** 2 - doubt), 0) + (share @ form.speed / 20) ** 2
    own = trust * between / (between + doubt)
    return np.diag(own) + np.outer(1 - own, share)


def _mixed(form: FormFit, mix: Floats, group: int | None, limit: float, increments: int) -> WearFit:
    """The model of one group, or of the whole, from its `mix` of the groups' speeds."""
    groups = len(mix)
    speeds, variances = slice(0, groups), slice(-groups - 1, -1)
    speed_error = np.sqrt(mix @ form.covariance[speeds, speeds] @ mix)
    # The speed is at least its own standard error, so that no zone is forecast to last for ever.
    speed = max(mix @ form.speed, speed_error)
    own = mix if group is None else np.eye(groups)[group]
    variance = own @ form.variance
    doubt = own @ form.covariance[variances, variances] @ own / variance**2
    kept = VARIANCE_SPREAD**2 / (VARIANCE_SPREAD**2 + doubt)
    derivative = np.zeros((3, len(form.covariance)))
    derivative[0, speeds], derivative[1, variances] = mix / speed, own / variance * np.sqrt(kept)
    derivative[2, groups] = form.power != 1
    variance = variance**kept * (own @ form.pattern) ** (1 - kept)
    if group is None:
        variance += 12 * mix @ (form.speed - speed) ** 2
    model = WearModel(
        process=GammaProcess(float(speed**2 / variance), float(variance / speed)),
        limit=limit,
        new_level=limit,
        age_power=form.power,
        noise=form.noise,
        shift=form.shift,
        speed_error=float(speed_error / speed),
        **vars(form.scale),
    )
    covariance = derivative @ form.covariance @ derivative.T
    return WearFit(
        model, "quasi_likelihood", covariance, float(np.sqrt(form.covariance[-1, -1])), increments, 0
    )


def _with_new_level(fit: WearFit, paths: Paths, shifts: Floats, group: int | None, speeds: Floats) -> WearFit:
    """Set the level of new work, by extrapolating the first readings of dated cycles back to age 0.

    A group with few such cycles uses those of the whole line.
    """
    model = fit.model
    fresh = paths.first & paths.dated
    own = fresh & (paths.group == group)
    fresh = own if own.sum() >= FEWEST_RENEWALS else fresh
    if fresh.sum() < FEWEST_RENEWALS:
        best = np.quantile(model.wear(paths.level), 0.05)
        return replace(fit, model=replace(model, new_level=float(model.level(best))))
    wear = model.wear(paths.level[fresh])
    time, size = clock(paths.age[fresh], model.age_power), model.error_size(wear)
    new = wear - shifts[paths.campaign[fresh]] * size - speeds[paths.group[fresh]] * time
    explained = model.process.shape_rate * model.process.scale**2 * time + (model.noise * size) ** 2
    spread = float(np.sqrt(max(new.var() - explained.mean(), 0)))
    model = replace(model, new_level=float(model.level(new.mean())), new_spread=spread)
    return replace(fit, model=model, renewals=int(fresh.sum()))
