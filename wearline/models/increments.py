"""Fitting one form of wear to increments that are read with error.

An increment is gamma wear, plus the difference of two readings' errors, plus that of two campaigns'
shifts. Successive increments share a reading, so their covariance is tridiagonal, and the Gaussian
quasi-likelihood of a whole line costs one banded factorisation. It rests on means and variances only,
so its estimates hold for skewed wear; their covariance is the sandwich.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpttrf, dpttrs

from wearline.arrays import Floats
from wearline.errors import EstimationError
from wearline.models.paths import Paths
from wearline.models.wear import WearScale

POWER_RANGE = (0.2, 3.0)
MAX_STEPS = 60
# Neighbours share errors, so the sandwich adds up whole cycles in blocks of about this many increments.
BLOCK = 60


@dataclass(frozen=True)
class FormFit:
    """By group: mean wear (`speed`) and its `variance`, per month of the clock. By campaign: `shifts`.

    `covariance` is that of (speeds, age power, shifts, variances, noise²). `fitted` is each increment's
    expected wear and `residual` what is left of it once that and the shifts are taken out.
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


def _usual_error_size(paths: Paths, sizes: Floats) -> Floats:
    """The mean over readings of the same group and rank in their cycle.

    A reading's own size will not do: a weight or regressor that depends on the outcome biases the fit.
    """
    index = np.arange(len(sizes))
    rank = np.minimum(index - np.maximum.accumulate(index * paths.first), 4)
    alike = (paths.group * 5 + rank) * 2 + paths.dated
    return ((np.bincount(alike, sizes) + 5 * sizes.mean()) / (np.bincount(alike) + 5))[alike]


def _shift_design(paths: Paths, size: float) -> tuple[Floats, Floats]:
    """What each campaign's shift adds to each increment, and what a steady drift of the shifts would.

    Such a drift cannot be told from wear. It is left out of the shifts, and widens the intervals instead.
    """
    end, campaigns = paths.ends, paths.campaign.max() + 1
    if campaigns < 3:
        return np.zeros((0, len(end))), np.zeros(len(end))
    design = np.zeros((campaigns, len(end)))
    design[paths.campaign[end], np.arange(len(end))] = size
    design[paths.campaign[end - 1], np.arange(len(end))] = -size
    trend = np.arange(campaigns) - (campaigns - 1) / 2
    trend /= np.linalg.norm(trend)
    drift = trend @ design
    return design - np.outer(trend, drift), drift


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


class Increments:
    """The increments of some paths on one wear scale, and the scoring steps that fit them."""

    def __init__(self, paths: Paths, scale: WearScale) -> None:
        end, start = paths.ends, paths.ends - 1
        wear = scale.wear(paths.level)
        self.scale, self.step, self.group = scale, wear[end] - wear[start], paths.group[end]
        self.member = (self.group == np.arange(paths.group.max() + 1)[:, None]).astype(float)
        cycles = np.flatnonzero(paths.first[start])
        self.blocks = cycles[np.diff(cycles // min(BLOCK, len(end) // 30 + 1), prepend=-1) > 0]
        self._log_years = np.log(np.maximum(paths.age[np.array([start, end])], 1e-6) / 12)
        size = _usual_error_size(paths, scale.error_size(wear))
        self.error_diagonal = size[start] ** 2 + size[end] ** 2
        self.error_off = np.where(paths.first[start[1:]], 0, -(size[end[:-1]] ** 2))
        self.by_campaign, self.drift = _shift_design(paths, float(size.mean()))

    def clock(self, power: float) -> tuple[Floats, Floats]:
        """Each increment's time on the clock, and its derivative in the power."""
        ends = 12 * np.exp(power * self._log_years)
        slopes = ends * self._log_years
        return ends[1] - ends[0], slopes[1] - slopes[0]

    def fit(self, *, free_power: bool, start: FormFit | None = None, steps: int = MAX_STEPS) -> FormFit:
        """Alternate a least-squares step on the means with a scoring step on the variances, until settled.

        While fitting, every group has the line's shape rate: its variance goes as its speed squared.
        """
        state = _State(self, free_power, start)
        for step in range(steps):
            # Means and variances can chase each other; half steps end that.
            state.damping = 1.0 if step < 6 else 0.4
            if state.advance() < 0.1 * state.damping:
                return state.result()
        if steps == MAX_STEPS:
            raise EstimationError("The fit of wear did not settle. More campaigns would steady it.")
        return state.result()


class _State:
    """The parameters as they are refined."""

    def __init__(self, data: Increments, free_power: bool, start: FormFit | None) -> None:
        self.data, self.free_power, self.damping = data, free_power, 1.0
        self.groups, self.campaigns = len(data.member), len(data.by_campaign)
        self.power = start.power if start and free_power else 1.0
        self.time, self.time_slope = data.clock(self.power)
        self.line_speed = data.step.sum() / self.time.sum()
        if not self.line_speed > 0:
            raise EstimationError("Between renewals, the readings do not worsen on average. Check `worsens`.")
        usual = 20 * self.time.mean()
        self.speed = (data.member @ data.step + usual * self.line_speed) / (data.member @ self.time + usual)
        self.shifts = np.zeros(self.campaigns)
        self._start_variances()
        self.shift_variance = self.total[1] / 10
        # Variances started from means that are still far off would take many steps to come down.
        for _ in range(6):
            self._factorise()
            before, moved = self.power, self._move_means()
            self._start_variances()
            if moved < 6 and abs(self.power - before) < 0.15:
                break

    def _start_variances(self) -> None:
        """By moments: the variance of wear per unit of `_pattern`, and that of a reading's error."""
        data, residual = self.data, self._residual()
        spread = max(residual @ residual, 1e-8 * (data.step @ data.step))
        self.total = spread / np.array([self._pattern()[data.group] @ self.time, data.error_diagonal.sum()])
        share = 0.0
        if (follows := data.error_off < 0).any():
            error = (residual[1:] * residual[:-1])[follows].sum() / data.error_off.sum()
            share = np.clip(error / self.total[1], 0.05, 0.9)
        self.variances = self.total * [1 - share, share]

    def _pattern(self) -> Floats:
        """How the variance of wear differs between groups. Even one that does not wear on average varies."""
        return np.maximum(self.speed, self.line_speed / 2) ** 2

    def advance(self) -> float:
        """One round. Returns the largest move, in standard errors."""
        self._factorise()
        return max(self._move_means(), self._move_variances())

    def _factorise(self) -> None:
        data = self.data
        self.wear_weight = self._pattern()[data.group] * self.time
        wear_variance, error_variance = self.variances
        self.matrix = _Banded(
            wear_variance * self.wear_weight + error_variance * data.error_diagonal,
            error_variance * data.error_off,
        )

    def _residual(self) -> Floats:
        data = self.data
        return data.step - self.speed[data.group] * self.time - self.shifts @ data.by_campaign

    def _move_means(self) -> float:
        data, groups = self.data, self.groups
        slope = self.speed[data.group] * self.time_slope * self.free_power
        design = np.vstack([data.member * self.time, slope, data.by_campaign])
        self.weighted = self.matrix.solve(design)
        # Faint pulls, toward the line's speed and toward steady wear, keep an empty group solvable.
        self.pull = np.concatenate(
            [
                np.full(groups, 0.01 / self.line_speed**2),
                [1.0],
                np.full(self.campaigns, 1 / self.shift_variance),
            ]
        )
        offset = np.concatenate([self.speed - self.line_speed, [self.power - 1], self.shifts])
        self.mean_covariance = np.linalg.inv(self.weighted @ design.T + np.diag(self.pull))
        move = self.damping * self.mean_covariance @ (self.weighted @ self._residual() - self.pull * offset)
        power = float(np.clip(self.power + np.clip(move[groups], -0.4, 0.4), *POWER_RANGE))
        if abs(power - self.power - move[groups]) > 1e-12:
            column = self.mean_covariance[:, groups]
            move += column / column[groups] * (power - self.power - move[groups])
        self.speed, self.shifts, self.power = (
            self.speed + move[:groups],
            self.shifts + move[groups + 1 :],
            power,
        )
        self.time, self.time_slope = data.clock(power) if self.free_power else (self.time, self.time_slope)
        errors = np.diag(self.mean_covariance)
        if self.campaigns:
            learnt = max((1 - errors[groups + 1 :] / self.shift_variance).sum(), 0.1)
            self.shift_variance = max(self.shifts @ self.shifts / learnt, 1e-6 * self.total[1])
        return float(np.max(np.abs(move[: groups + 1]) / np.sqrt(errors[: groups + 1])))

    def _move_variances(self) -> float:
        """Average-information scoring, kept positive."""
        data = self.data
        self.solved = self.matrix.solve(self._residual())
        diagonal, off = self.matrix.inverse_bands()
        self.excess = self.solved**2 - diagonal
        self.error_scores = self.excess * data.error_diagonal
        self.error_scores[1:] += 2 * (self.solved[1:] * self.solved[:-1] - off) * data.error_off
        self.error_push = data.error_diagonal * self.solved
        self.error_push[1:] += data.error_off * self.solved[:-1]
        self.error_push[:-1] += data.error_off * self.solved[1:]
        pushes = np.array([self.wear_weight * self.solved, self.error_push])
        information = self.matrix.solve(pushes) @ pushes.T + np.diag(1 / self.total**2)
        score = np.array([self.excess @ self.wear_weight, self.error_scores.sum()])
        floor = self.total * [0.01, 0]
        # Without two increments in a row, nothing tells error from wear: all is put down to wear.
        lowest = np.maximum(floor, self.variances * [0.3, 0])
        move = np.linalg.solve(information, score)
        for held in (1, 0):
            if self.variances[held] + move[held] < lowest[held] or (held and not data.error_off.any()):
                free = 1 - held
                move[held] = lowest[held] - self.variances[held]
                move[free] = (score[free] - information[free, held] * move[held]) / information[free, free]
                break
        move = self.damping * np.maximum(move, lowest - self.variances)
        self.variances = self.variances + move
        return float(np.sqrt(move @ information @ move / 2))

    def result(self) -> FormFit:
        """The fit, with one more scoring step that lets each group have its own variance."""
        data, groups = self.data, self.groups
        residual = self._residual()
        by_group = data.member * self.time
        pushes = np.vstack([by_group * self.solved, self.error_push])
        variance = self.variances[0] * self._pattern()
        faint = 0.1 / np.append(variance, self.total[1]) ** 2
        bread = np.linalg.inv(self.matrix.solve(pushes) @ pushes.T + np.diag(faint))
        scores = np.vstack([self.weighted * residual, by_group * self.excess, self.error_scores])
        by_block = np.add.reduceat(scores, data.blocks, axis=1)
        means = len(self.pull)
        influence = np.vstack([self.mean_covariance @ by_block[:means], bread @ by_block[means:]])
        covariance = influence @ influence.T
        covariance[:means, :means] += self.mean_covariance * self.pull @ self.mean_covariance
        # A sandwich from few blocks is too small: it gives way to the model's own covariance.
        trust = len(data.blocks) / (len(data.blocks) + 2 * groups)
        covariance *= trust
        covariance[:means, :means] += (1 - trust) * self.mean_covariance
        covariance[means:, means:] += (1 - trust) * 2 * bread
        drifted = self.mean_covariance @ (self.weighted @ data.drift)
        covariance[:means, :means] += self.shift_variance * np.outer(drifted, drifted)
        # A variance learnt from a few campaigns foretells a wider spread than it shows: Student's.
        freedom = max(self.campaigns - 2, 4)
        doubt = freedom / (freedom - 2)
        return FormFit(
            scale=data.scale,
            speed=self.speed,
            variance=np.maximum(variance + influence[means:-1].sum(axis=1), variance / 5),
            pattern=variance,
            power=self.power,
            noise=float(np.sqrt(self.variances[1])),
            shift=float(np.sqrt(self.shift_variance * doubt)) if self.campaigns else 0.0,
            shifts=self.shifts,
            shift_errors=np.sqrt(np.diag(self.mean_covariance)[groups + 1 :]),
            covariance=covariance,
            fitted=self.speed[data.group] * self.time,
            residual=residual,
        )
