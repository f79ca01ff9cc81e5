"""The one Weibull likelihood behind the plain fit, the regression and the mixture.

A row's cumulative hazard is exp(shape × (ln t − centre) + offset). In shape and offset the
log-likelihood is concave unless entry is late, so Newton's method converges from any start.
"""

import math
from typing import NamedTuple

import numpy as np

from wearline.arrays import Floats, Ints
from wearline.models.lifetime.censored import Lifetimes
from wearline.models.lifetime.maximise import Derivatives, Maximum, maximise

BLOCK = 16384  # Rows whose working arrays stay in the processor's cache.
PILOT = 4000  # A large fit starts from the fit of this many rows. Affects speed only.
FROM_ZERO = 1e9  # Stands for the infinite logarithmic width of a left-censored lifetime.
SMALLEST_SHAPE = 1e-3  # Keeps the search above 0, and below the 0.01 at which a fit is refused.


def _hazard(exponent: Floats) -> Floats:
    """The exponential, in place, clipped so that its square and its logarithm stay finite."""
    np.minimum(exponent, 200.0, out=exponent)
    return np.exp(np.maximum(exponent, -300.0, out=exponent), out=exponent)


class Rows:
    """Lifetimes put in order of kind: exact, right-censored, interval-censored, left-censored."""

    def __init__(self, data: Lifetimes, centre: float) -> None:
        exact, failed, seen_good = data.lower == data.upper, data.failed, data.lower > 0
        kinds = [exact, seen_good & ~failed, seen_good & failed & ~exact, failed & ~seen_good]
        parts = [kind.nonzero()[0] for kind in kinds]
        self.order = np.concatenate(parts)
        self.exact, self.windows = len(parts[0]), len(parts[0]) + len(parts[1])
        self.seen_good = self.windows + len(parts[2])
        self.weights, self.centre = data.weights[self.order], centre
        self.lower = np.log(data.lower[self.order[: self.seen_good]]) - centre
        self.upper = np.log(data.upper[self.order[self.windows :]]) - centre
        self.width = np.full(len(self.upper), FROM_ZERO)
        self.width[: len(parts[2])] = np.maximum(
            self.upper[: len(parts[2])] - self.lower[self.windows :], 1e-16
        )
        self.late = None
        if data.entry is not None:
            entry = data.entry[self.order[: self.seen_good]]
            self.late = entry > 0
            self.entry = np.log(np.where(self.late, entry, 1.0)) - centre

    def terms(self, shape: Floats | float, offset: Floats | float) -> Floats:
        """Each row's log-likelihood and its derivatives, as an array of shape (6, ..., n).

        In order: the value, by offset, by shape, by offset twice, by both, by shape twice.
        `shape` is a number or (..., 1), and `offset` a number, (..., 1) or (n,).
        """
        by_row = isinstance(offset, np.ndarray) and offset.ndim == 1
        good, windows = slice(self.seen_good), slice(self.windows, None)
        good_offset, window_offset = (offset[good], offset[windows]) if by_row else (offset, offset)  # type: ignore[index]
        exponent = shape * self.lower + good_offset
        terms = np.zeros((6, *exponent.shape[:-1], len(self.order)))
        density = exponent[..., : self.exact].copy()
        survived = -_hazard(exponent)
        by_shape = survived * self.lower
        twice = by_shape * self.lower
        if self.late is not None:
            before = _hazard(shape * self.entry + good_offset) * self.late
            survived, by_shape = survived + before, by_shape + before * self.entry
            twice += before * self.entry**2
        terms[0, ..., good] = terms[1, ..., good] = terms[3, ..., good] = survived
        terms[2, ..., good] = terms[4, ..., good] = by_shape
        terms[5, ..., good] = twice
        if self.exact:
            exact, age = terms[..., : self.exact], self.lower[: self.exact]
            exact[0] += density + (np.log(shape) - self.centre) - age
            exact[1] += 1
            exact[2] += age + 1 / shape
            exact[5] -= 1 / shape**2
        if len(self.upper):
            self._add_windows(terms[..., windows], shape, window_offset)
        return terms

    def _add_windows(self, terms: Floats, shape: Floats | float, offset: Floats | float) -> None:
        """Add ln(1 − exp(−gained hazard)), in a form that stays accurate for a narrow interval."""
        share = -np.expm1(-shape * self.width)
        gained = _hazard(shape * self.upper + offset) * share
        chance = -np.expm1(-gained)
        slope = gained * (1 - chance) / chance
        curve = slope * (1 - gained - slope)
        lead = self.width * (1 - share) / share
        age = self.upper + lead
        cross = curve * age
        terms[0] += np.log(chance)
        terms[1] += slope
        terms[2] += slope * age
        terms[3] += curve
        terms[4] += cross
        terms[5] += cross * age - slope * lead * (self.width + lead)


def rough_fit(data: Lifetimes) -> tuple[float, float, float]:
    """A centre for ln t, and a shape and offset to start from, by treating midpoints as exact."""
    failed = data.failed
    ages = np.where(failed, (data.lower + data.upper) / 2, data.lower)
    logs, weights = np.log(ages[ages > 0]), data.weights[ages > 0]
    failures = weights * failed[ages > 0]
    centre = float(logs @ failures / failures.sum())
    logs -= centre
    # The standard deviation of ln t is about 1.28 / shape. The 0.03 keeps the start finite on tied ages.
    shape = 1.2 / math.sqrt(logs**2 @ failures / failures.sum() + 0.03)
    shape = min(shape, 20 / max(logs.max(), 1e-9))
    exposure = np.exp(shape * logs) @ weights
    if data.entry is not None:
        exposure = max(exposure - (data.entry / math.exp(centre)) ** shape @ data.weights, exposure / 100)
    return centre, shape, math.log(failures.sum() / exposure)


class _Block(NamedTuple):
    """Rows of one stratum, whose offset is parameter number `first`, and their `places` in the data."""

    first: int
    rows: Rows
    covariates: Floats | None
    places: Ints

    def terms(self, point: Floats) -> Floats:
        offset, shape = point[self.first : self.first + 2].tolist()
        if self.covariates is None:
            return self.rows.terms(shape, offset)
        return self.rows.terms(shape, offset + point[-len(self.covariates) :] @ self.covariates)


class Likelihood:
    """The log-likelihood of lifetimes in strata that share their covariates' coefficients.

    Its parameters are an (offset, shape) pair for each stratum, then the coefficients.
    `covariates` has shape (p, n), and `strata` numbers each row from 0.
    """

    def __init__(self, data: Lifetimes, covariates: Floats | None = None, strata: Ints | None = None) -> None:
        self.centres: list[float] = []
        self._blocks: list[_Block] = []
        self._rows = len(data)
        start: list[float] = []
        if strata is None:
            start += self._add_stratum(data, covariates, np.arange(len(data)))
        else:
            for stratum in range(strata.max() + 1):
                places = np.flatnonzero(strata == stratum)
                start += self._add_stratum(data.select(places), covariates, places)
        self.baselines = len(start)
        self.start = np.array(start + [0.0] * (0 if covariates is None else len(covariates)))
        if strata is None and len(data) > 5 * PILOT:
            self._start_from_sample(data, covariates)

    def _add_stratum(self, data: Lifetimes, covariates: Floats | None, places: Ints) -> list[float]:
        sample = data.select(slice(None, None, len(data) // PILOT + 1))
        centre, shape, offset = rough_fit(sample if sample.failed.sum() >= 30 else data)
        for first in range(0, len(data), BLOCK):
            block = slice(first, first + BLOCK)
            rows = Rows(data.select(block), centre)
            ordered = places[block][rows.order]
            values = None if covariates is None else covariates.take(ordered, axis=1)
            self._blocks.append(_Block(2 * len(self.centres), rows, values, ordered))
        self.centres.append(centre)
        return [offset, shape]

    def _start_from_sample(self, data: Lifetimes, covariates: Floats | None) -> None:
        """Start from the maximum on a sample. It is the one `rough_fit` saw, so the centre is the same."""
        rows = slice(None, None, len(data) // PILOT + 1)
        if (sample := data.select(rows)).failed.sum() >= 100:
            pilot = Likelihood(sample, None if covariates is None else covariates[:, rows])
            best = maximise(pilot, pilot.start, tolerance=0.1, steps=20)
            if best.found and best.point[1] > SMALLEST_SHAPE and np.linalg.eigvalsh(best.information)[0] > 1:
                self.start = best.point

    def __call__(self, point: Floats) -> Derivatives | None:
        if not point[1 : self.baselines : 2].min() >= SMALLEST_SHAPE:
            return None
        value, gradient, hessian = 0.0, np.zeros(len(point)), np.zeros((len(point), len(point)))
        shared = slice(self.baselines, None)
        for block in self._blocks:
            first, rows, covariates, _ = block
            own, terms = slice(first, first + 2), block.terms(point)
            sums = terms @ rows.weights
            value += sums[0]
            gradient[own] += sums[1:3]
            hessian[first, own] += sums[3:5]
            hessian[first + 1, own] += sums[4:6]
            if covariates is not None:
                weighted = covariates * rows.weights
                gradient[shared] += weighted @ terms[1]
                hessian[own, shared] += terms[3:5] @ weighted.T
                hessian[shared, own] = hessian[own, shared].T
                hessian[shared, shared] += (weighted * terms[3]) @ covariates.T
        return float(value), gradient, hessian

    def scores(self, point: Floats) -> Floats:
        """Each row's share of the gradient, of shape (parameters, n)."""
        scores = np.zeros((len(point), self._rows))
        for block in self._blocks:
            slopes = block.terms(point)[1:3] * block.rows.weights
            scores[block.first : block.first + 2, block.places] = slopes
            if block.covariates is not None:
                scores[self.baselines :, block.places] = block.covariates * slopes[0]
        return scores

    def maximum(self) -> Maximum:
        return maximise(self, self.start)
