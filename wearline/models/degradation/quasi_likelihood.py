"""Fitting one form of wear by Gaussian quasi-likelihood.

It rests on means and variances only, so its estimates hold for skewed wear; their covariance is the
sandwich. With a tridiagonal covariance, a step over a whole line costs one banded factorisation.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpttrf, dpttrs
from scipy.optimize import nnls

from wearline.arrays import Floats
from wearline.errors import EstimationError
from wearline.messages import Message
from wearline.models.degradation.increments import Increments
from wearline.models.degradation.wear import WearScale

# Bounds of the age power. They only keep the search stable: wear outside them is all at the start or the end.
POWER_RANGE = (0.2, 3.0)
# A fit that is still moving after this many steps is oscillating, and is given up.
MAX_STEPS = 60


@dataclass(frozen=True)
class FormFit:
    """One form of wear, fitted. By group: mean wear (`speed`) and its `variance`, per month of the clock.

    `shifts` are by campaign. `pattern` is the variance that each group would have if all shared one shape
    rate. `covariance` is that of the speeds and the age power, then of the other means, and last of the
    variances and noise². For each increment, `fitted` is its expected wear and `residual` what that and the
    shifts leave unexplained.
    """

    scale: WearScale
    speed: Floats
    variance: Floats
    pattern: Floats
    power: float
    noise: float
    shift: float
    shifts: Floats
    shift_errors: Floats
    covariance: Floats
    fitted: Floats
    residual: Floats


def fit_form(
    data: Increments, *, power: float | None = None, roughly: bool = False, fixed: bool = False
) -> FormFit:
    """Alternate a least-squares step on the means with a scoring step on the variances, until settled.

    `power` is where the age power starts, or stays if it is `fixed`; with None it stays at 1. `roughly` stops
    after two rounds.
    """
    scoring = _Scoring(data, power, is_free=power is not None and not fixed)
    for step in range(MAX_STEPS):
        # The two steps can oscillate; damping makes them converge.
        scoring.damping = 1.0 if step < 6 else 0.4
        if scoring.advance() < 0.1 * scoring.damping or (roughly and step):
            return scoring.result()
    raise EstimationError(Message("wear_fit.unsettled"))


class _Banded:
    """A symmetric positive tridiagonal matrix, factorised."""

    def __init__(self, diagonal: Floats, off: Floats) -> None:
        self._diagonal, self._off = diagonal, off
        self._pivots, self._lower, _ = dpttrf(diagonal, off)

    def solve(self, rows: Floats) -> Floats:
        return dpttrs(self._pivots, self._lower, rows.T)[0].T

    def inverse_bands(self) -> tuple[Floats, Floats]:
        """The diagonal of the inverse, and the band beside it."""
        backward = dpttrf(self._diagonal[::-1], self._off[::-1])[0][::-1]
        diagonal = 1 / (self._pivots + backward - self._diagonal)
        return diagonal, -self._lower * diagonal[1:]


class _Scoring:
    """The parameters as they are refined.

    The means are the groups' speeds, the power, the groups' levels at renewal, and the shifts. The
    `variances` are those of wear per unit of `_pattern`, of the level at renewal, and of a reading's error.
    """

    def __init__(self, data: Increments, power: float | None, *, is_free: bool) -> None:
        self.data, self.free_power, self.damping = data, is_free, 1.0
        self.groups, self.campaigns = len(data.member), len(data.by_campaign)
        self.power = power or 1.0
        self.time, self.time_slope = data.clock(self.power)
        step, time = data.step * ~data.opens, self.time * ~data.opens
        self.line_speed = step.sum() / time.sum()
        if not self.line_speed > 0:
            raise EstimationError(Message("wear_fit.no_worsening"))
        usual = 20 * time.mean()
        self.speed = (data.member @ step + usual * self.line_speed) / (data.member @ time + usual)
        self.offset_design = np.vstack([data.member * data.opens, data.by_campaign])
        self.offsets = np.zeros(self.groups + self.campaigns)
        self._start_variances()
        self.shift_variance = self.total[2] / 10
        # Variances started from means that are still far off would take many steps to come down.
        for _ in range(6):
            self._factorise()
            before, moved = self.power, self._move_means()
            self._start_variances()
            if moved < 6 and abs(self.power - before) < 0.15:
                break

    def advance(self) -> float:
        """One round. Returns the largest move, in standard errors."""
        self._factorise()
        return max(self._move_means(), self._move_variances())

    def _pattern(self) -> Floats:
        """Each group's variance up to a factor: its speed squared, with a floor where it hardly wears."""
        return np.maximum(self.speed, self.line_speed / 2) ** 2

    def _residual(self) -> Floats:
        return self.data.step - self.speed[self.data.group] * self.time - self.offsets @ self.offset_design

    def _start_variances(self) -> None:
        """Start the variances by moments. `total` is each one's size if it alone explained the residuals."""
        data, residual = self.data, self._residual()
        later = ~data.opens
        spread = max(residual**2 @ later, 1e-8 * (data.step**2 @ later))
        weights = self._pattern()[data.group] * self.time
        opening = max(residual**2 @ data.opens / max(data.opens.sum(), 1), spread / later.sum())
        self.total = np.array([spread / (weights @ later), opening, spread / (data.error_diagonal @ later)])
        error = (residual[1:] * residual[:-1]) @ (data.error_off < 0) / min(data.error_off.sum(), -1e-300)
        share = np.clip(error / self.total[2], 0.05, 0.9)
        self.variances = self.total * [1 - share, 0.3, share]

    def _factorise(self) -> None:
        data = self.data
        self.weights = np.array([self._pattern()[data.group] * self.time, data.opens, data.error_diagonal])
        self.matrix = _Banded(self.variances @ self.weights, self.variances[2] * data.error_off)

    def _move_means(self) -> float:
        data, groups = self.data, self.groups
        slope = self.speed[data.group] * self.time_slope * self.free_power
        design = np.vstack([data.member * self.time, slope, self.offset_design])
        self.weighted = self.matrix.solve(design)
        # Ridge penalties: the shifts are random effects, and the others are just enough to keep the system
        # solvable when a group is empty.
        pulls = [0.01 / self.line_speed**2, 1.0, 0.01 / self.total[1], 1 / self.shift_variance]
        self.pull = np.repeat(pulls, [groups, 1, groups, self.campaigns])
        away = np.concatenate(
            [self.speed - self.line_speed, [(self.power - 1) * self.free_power], self.offsets]
        )
        self.mean_covariance = np.linalg.inv(self.weighted @ design.T + np.diag(self.pull))
        move = self.damping * self.mean_covariance @ (self.weighted @ self._residual() - self.pull * away)
        power = float(np.clip(self.power + np.clip(move[groups], -0.4, 0.4), *POWER_RANGE))
        column = self.mean_covariance[:, groups]
        move += column / column[groups] * (power - self.power - move[groups])
        self.speed, self.offsets = self.speed + move[:groups], self.offsets + move[groups + 1 :]
        if self.free_power:
            self.power, (self.time, self.time_slope) = power, data.clock(power)
        errors, shifts = np.diag(self.mean_covariance), self.offsets[groups:]
        learnt = max((1 - errors[2 * groups + 1 :] / self.shift_variance).sum(), 0.1)
        self.shift_variance = max(shifts @ shifts / learnt, 1e-6 * self.total[2])
        return float(np.max(np.abs(move[: groups + 1]) / np.sqrt(errors[: groups + 1])))

    def _move_variances(self) -> float:
        """Average-information scoring, kept positive. Worked in shares of `total`, which have no unit."""
        off_band = self.data.error_off
        self.solved = solved = self.matrix.solve(self._residual())
        diagonal, off = self.matrix.inverse_bands()
        self.scores, self.pushes = self.weights * (solved**2 - diagonal), self.weights * solved
        self.scores[2, 1:] += 2 * (solved[1:] * solved[:-1] - off) * off_band
        self.pushes[2, 1:] += off_band * solved[:-1]
        self.pushes[2, :-1] += off_band * solved[1:]
        pushes, shares = self.pushes * self.total[:, None], self.variances / self.total
        information = self.matrix.solve(pushes) @ pushes.T + np.eye(3)
        unbounded = np.linalg.solve(information, self.scores.sum(axis=1) * self.total)
        lowest = np.maximum(shares * [0.3, 0.1, 0], [0.01, 0, 0]) - shares
        root = np.linalg.cholesky(information).T
        move = self.damping * (lowest + nnls(root, root @ (unbounded - lowest))[0])
        self.variances = np.maximum(shares + move, 0) * self.total
        return float(np.sqrt(move @ information @ move / 2))

    def result(self) -> FormFit:
        """The fit, with one more scoring step that lets each group have its own variance."""
        data, groups, means = self.data, self.groups, len(self.pull)
        residual, pattern = self._residual(), self.variances[0] * self._pattern()
        by_group = data.member / self._pattern()[:, None]
        pushes = np.vstack([self.pushes[1], by_group * self.pushes[0], self.pushes[2]])
        faint = 0.1 / np.concatenate([[self.total[1]], pattern, [self.total[2]]]) ** 2
        bread = np.linalg.inv(self.matrix.solve(pushes) @ pushes.T + np.diag(faint))
        scores = np.vstack(
            [self.weighted * residual, self.scores[1], by_group * self.scores[0], self.scores[2]]
        )
        by_block = np.add.reduceat(scores, data.blocks, axis=1)
        influence = np.vstack([self.mean_covariance @ by_block[:means], bread @ by_block[means:]])
        covariance = influence @ influence.T
        covariance[:means, :means] += self.mean_covariance * self.pull @ self.mean_covariance
        # A sandwich estimate from few blocks is biased low, so it is blended with the model-based covariance.
        trust = len(data.blocks) / (len(data.blocks) + 2 * groups)
        covariance *= trust
        covariance[:means, :means] += (1 - trust) * self.mean_covariance
        covariance[means:, means:] += (1 - trust) * 2 * bread
        # The shifts' variance comes from few campaigns, so it is inflated to that of Student's predictive
        # law.
        freedom = max(self.campaigns - 2, 4)
        shift_variance = self.shift_variance * freedom / (freedom - 2) * bool(self.campaigns)
        drifted = self.mean_covariance @ (self.weighted @ data.drift)
        covariance[:means, :means] += shift_variance * np.outer(drifted, drifted)
        own = pattern + influence[means + 1 : -1].sum(axis=1)
        # Rescale, so that the score left over by a variance at its bound does not move the groups' mean.
        own *= (pattern @ data.member.sum(axis=1)) / (np.maximum(own, pattern / 5) @ data.member.sum(axis=1))
        return FormFit(
            scale=data.scale,
            speed=self.speed,
            variance=np.maximum(own, pattern / 5),
            pattern=pattern,
            power=self.power,
            noise=float(np.sqrt(self.variances[2])),
            shift=float(np.sqrt(shift_variance)),
            shifts=self.offsets[groups:],
            shift_errors=np.sqrt(np.diag(self.mean_covariance)[2 * groups + 1 :]),
            covariance=covariance,
            fitted=(self.speed[data.group] * self.time)[~data.opens],
            residual=residual[~data.opens],
        )
