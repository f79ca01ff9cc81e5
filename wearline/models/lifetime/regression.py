"""Weibull regression: proportional hazards for censored lifetimes with late entry."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from wearline.arrays import Array, Floats, Ints
from wearline.errors import EstimationError
from wearline.messages import Message
from wearline.models.lifetime.censored import Lifetimes, check_identified, check_lifetimes
from wearline.models.lifetime.design import Design, Term, encode
from wearline.models.lifetime.maximise import Maximum
from wearline.models.lifetime.regression_result import WeibullRegression
from wearline.models.lifetime.weibull_fit import check_maximum
from wearline.models.lifetime.weibull_likelihood import Likelihood

Cause = Literal["constant", "collinear", "separates"]

# Both limits lie between rounding error and anything that real data give.
COLLINEAR = 1e-9  # A term is collinear if the earlier ones leave less than this share of its variance.
UNBOUNDED = 1e-6  # With less information than this, a standardised coefficient is running to infinity.


class CovariateError(EstimationError):
    """One term cannot have a coefficient. `index` is its place; `others` are those it is collinear with."""

    def __init__(self, term: Term, index: int, cause: Cause, others: tuple[str, ...] = ()) -> None:
        super().__init__(term, index, cause, others)
        self.term, self.index, self.cause, self.others = term, index, cause, others

    @property
    def message(self) -> Message:
        others = [repr(name) for name in self.others] or Message("unusable_covariate.strata")
        return Message(f"unusable_covariate.{self.cause}", name=self.term.name, others=others)

    def __str__(self) -> str:
        return self.message.en


def fit_weibull_regression(
    lower: ArrayLike,
    upper: ArrayLike,
    covariates: Any,
    *,
    entry: ArrayLike | None = None,
    weights: ArrayLike | None = None,
) -> WeibullRegression:
    """Fit hazards proportional in `covariates` to lifetimes given as to `fit_weibull`.

    `covariates` is a frame, a mapping of columns or an array of shape (n, p). Text columns are
    categories; one with no failure is pooled and listed in `.pools`. A constant or collinear covariate
    raises an `EstimationError` that names it.

    >>> ages = [3, 5, 6, 9, 7, 11, 14, 20]
    >>> fit = fit_weibull_regression(ages, ages, {"paint": ["a"] * 4 + ["b"] * 4})
    >>> fit.names, fit.coefficients.round(2).tolist(), round(fit.shape, 2)
    (['paint=b'], [-2.4], 2.97)
    """
    data = check_lifetimes(lower, upper, weights, entry)
    check_identified(counted := data if data.weights.all() else data.select(data.weights > 0))
    failures = data.weights * data.failed
    design = encode(covariates, failures, data.exposure, least_failures=failures[failures > 0].min())
    if counted is not data:
        design = Design(design.values[:, data.weights > 0], design.terms, design.pools)
    return fit_strata(counted, design)[0]


def fit_usable_terms(
    data: Lifetimes, design: Design, strata: Ints | None = None, clusters: Ints | None = None
) -> tuple[list[WeibullRegression], list[CovariateError]]:
    """As `fit_strata`, but terms that cannot have a coefficient are left out, and returned."""
    left_out: list[CovariateError] = []
    while True:
        try:
            return fit_strata(data, design, strata, clusters), left_out
        except CovariateError as error:
            left_out.append(error)
            design = design.without(error.index)


def usable_terms(design: Design) -> tuple[Design, list[CovariateError]]:
    """The design without its constant terms and those collinear with earlier ones, and why each went."""
    left_out: list[CovariateError] = []
    while True:
        try:
            _standardised(design, None)
        except CovariateError as error:
            left_out.append(error)
            design = design.without(error.index)
        else:
            return design, left_out


def fit_strata(
    data: Lifetimes, design: Design, strata: Ints | None = None, clusters: Ints | None = None
) -> list[WeibullRegression]:
    """One result for each stratum, numbered from 0. They share the coefficients and the log-likelihood.

    Rows of one of the `clusters` may be correlated: the covariance is then widened to allow for it.
    """
    parts = [data] if strata is None else [data.select(strata == one) for one in range(strata.max() + 1)]
    for part in parts:
        check_identified(part)
    standard, means, spreads = _standardised(design, strata)
    likelihood = Likelihood(data, standard if design.terms else None, strata)
    best = likelihood.maximum()
    _check_bounded(best, design, likelihood.baselines, float(data.weights.mean()))
    offsets, shapes = best.point[: likelihood.baselines].reshape(-1, 2).T
    for offset, shape in zip(offsets, shapes, strict=True):
        check_maximum(best, shape, offset / shape)
    covariance = np.linalg.inv(best.information)
    if clusters is not None:
        covariance = _widened(covariance, likelihood.scores(best.point), clusters)
    coefficients = best.point[likelihood.baselines :] / spreads
    fits = []
    for stratum, part in enumerate(parts):
        shape, at_zero = shapes[stratum], offsets[stratum] - coefficients @ means[stratum]
        jacobian = np.zeros((len(coefficients) + 2, len(best.point)))
        jacobian[:2, 2 * stratum : 2 * stratum + 2] = [[-1 / shape, at_zero / shape**2], [0, 1 / shape]]
        jacobian[0, likelihood.baselines :] = means[stratum] / spreads / shape
        jacobian[2:, likelihood.baselines :] = np.diag(1 / spreads)
        fits.append(
            WeibullRegression(
                log_scale=float(likelihood.centres[stratum] - at_zero / shape),
                shape=float(shape),
                coefficients=coefficients,
                terms=design.terms,
                log_likelihood=best.value,
                sample_size=part.sample_size,
                covariance=jacobian @ covariance @ jacobian.T,
                pools=design.pools,
            )
        )
    return fits


def _standardised(design: Design, strata: Ints | None) -> tuple[Floats, Floats, Floats]:
    """The terms centred in each stratum and of unit spread, their means (strata, p), and their spreads."""
    values = design.values
    if strata is None:
        means = values.mean(axis=1)[None]
        centred = values - means.T
    else:
        means = np.array([values[:, strata == one].mean(axis=1) for one in range(strata.max() + 1)])
        centred = values - means[strata].T
    products = centred @ centred.T / values.shape[1]
    spreads = np.sqrt(products.diagonal())
    for index, term in enumerate(design.terms):
        if spreads[index] <= 1e-11 * np.abs(means[:, index]).max():
            raise CovariateError(
                term,
                index,
                "constant"
                if np.ptp(means[:, index]) <= 1e-9 * np.abs(means[:, index]).max()
                else "collinear",
            )
        correlations = products[: index + 1, : index + 1] / np.outer(
            spreads[: index + 1], spreads[: index + 1]
        )
        slopes = np.linalg.solve(correlations[:-1, :-1], correlations[:-1, -1])
        if 1 - slopes @ correlations[:-1, -1] < COLLINEAR:
            others = tuple(design.terms[i].name for i in np.flatnonzero(np.abs(slopes) > 1e-4))
            raise CovariateError(term, index, "collinear", others)
    centred /= spreads[:, None]
    return centred, means, spreads


def _check_bounded(best: Maximum, design: Design, baselines: int, usual_weight: float) -> None:
    """Raise a `CovariateError` for a term that separates failures from survivors.

    Its coefficient runs to infinity, where the likelihood is flat: the information has an eigenvalue near 0.
    """
    if not design.terms or best.point[1:baselines:2].min() < 0.01:
        return
    strengths, directions = np.linalg.eigh(best.information)
    weakest = np.abs(strengths).argmin()
    involved = np.abs(directions[baselines:, weakest])
    if abs(strengths[weakest]) < UNBOUNDED * usual_weight and involved.max() > 0.01:
        index = int(involved.argmax())
        raise CovariateError(design.terms[index], index, "separates")


def _widened(covariance: Array, scores: Floats, clusters: Ints) -> Floats:
    """The sandwich covariance over clusters, with no variance below the model's own."""
    codes = np.unique(clusters, return_inverse=True)[1]
    count = codes.max() + 1
    influence = covariance @ np.array([np.bincount(codes, score) for score in scores])
    sandwich = influence @ influence.T * count / max(count - len(covariance), 1)
    root = np.linalg.cholesky(covariance)
    ratios, directions = np.linalg.eigh(np.linalg.solve(root, np.linalg.solve(root, sandwich).T))
    return root @ (directions * np.maximum(ratios, 1)) @ directions.T @ root.T
