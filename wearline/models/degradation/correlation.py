"""The correlation of two indicators' wear, net of the correlation of their measurement errors."""

from dataclasses import dataclass

import numpy as np

from wearline.arrays import Floats
from wearline.messages import Message
from wearline.models.degradation.bivariate import highest_correlation
from wearline.models.degradation.bivariate_fit import fit_bivariate_gamma_process
from wearline.models.degradation.paths import FEWEST_INCREMENTS, Paths
from wearline.models.degradation.wear import positive
from wearline.models.degradation.wear_fit import WearFit, WearFits
from wearline.models.lifetime.weibull_fit import Z_95


@dataclass(frozen=True)
class Correlation:
    """An estimated correlation and its standard `error`.

    `value` is what plans use: 0, with a `note`, where the estimate is negative, impossible or unknown.
    """

    value: float
    error: float
    increments: int
    method: str
    note: Message | None = None


def fit_correlation(paths: tuple[Paths, Paths], fits: tuple[WearFits, WearFits]) -> Correlation:
    """Estimate the correlation from the visits that read both indicators, given each one's own fit.

    Steady wear read without error goes to the EM fit. Otherwise it is estimated by moments: the covariance of
    the increments, less that of the errors, over the standard deviations of wear alone. The errors'
    covariance shows between one increment and the next, which share a reading.
    """
    count = len(paths[0].ends)
    follows = np.flatnonzero(np.diff(paths[0].ends) == 1)
    if count < FEWEST_INCREMENTS or not len(follows):
        return _independent(count, Message("correlation.few_increments", found=count))
    gains, shapes = np.swapaxes([_scaled_gains(*pair) for pair in zip(paths, fits, strict=True)], 0, 1)
    first, second = gains - shapes
    possible = np.sqrt(shapes.prod(axis=0)).sum()
    products = first * second
    lagged = first[follows] * second[follows + 1] + first[follows + 1] * second[follows]
    products[follows] += lagged * count / len(follows)
    value, error = float(products.sum() / possible), float(products.std() * np.sqrt(count) / possible)
    if all(_is_exact(fit.whole) for fit in fits):
        usable = (gains > 0).all(axis=0)
        if usable.mean() > 0.99 or fits[0].whole.method == "plain":
            months = np.diff(paths[0].age)[paths[0].ends - 1]
            found = fit_bivariate_gamma_process(gains[0, usable], gains[1, usable], months[usable])
            return Correlation(found.correlation, error, found.sample_size, found.method, found.message)
    highest = highest_correlation(*(fit.whole.model.process for fit in fits))
    if value < 0:
        return _independent(count, Message("correlation.negative_wear", value=value))
    if value > highest + 3 * error + 0.1:
        return _independent(count, Message("correlation.wear_too_high", value=value, highest=highest))
    return Correlation(min(value, highest), error, count, "moments")


def _independent(count: int, cause: Message) -> Correlation:
    note = Message("correlation.independent", cause=cause)
    return Correlation(0.0, np.nan, count, "independent", note)


def _is_exact(fit: WearFit) -> bool:
    """Steady wear, with no reading error that the data can show."""
    return fit.model.age_power == 1 and fit.model.noise**2 <= Z_95 * fit.noise_error


def _scaled_gains(paths: Paths, fits: WearFits) -> tuple[Floats, Floats]:
    """Each increment, without the campaigns' shifts and in units of its zone's scale, and its gamma shape."""
    whole, end = fits.whole.model, paths.ends
    wear = whole.wear(positive(paths.level, whole.limit) if whole.proportional else paths.level)
    gains = np.diff(wear - fits.shifts[paths.campaign] * whole.error_size(wear))[end - 1]
    shapes = np.empty_like(gains)
    for group, fit in enumerate(fits.groups):
        model, inside = (fit or fits.whole).model, paths.group[end] == group
        before, after = paths.age[end[inside] - 1], paths.age[end[inside]]
        shapes[inside] = model.shape(before, after - before)
        gains[inside] /= model.process.scale
    return gains, shapes
