"""What a Weibull regression found, in the hazard form and in the log-linear form."""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from wearline.arrays import Floats
from wearline.errors import InputError
from wearline.models.lifetime.design import Pool, Term
from wearline.models.lifetime.weibull import Weibull
from wearline.models.lifetime.weibull_fit import Z_95, log_interval


@dataclass(frozen=True, eq=False)
class WeibullRegression:
    """Cumulative hazard (t / scale) ** shape × exp(z · coefficients), for covariates z.

    `coefficients`, of shape (p,), are log hazard ratios in the order of `names`. `covariance`, of shape
    (p + 2, p + 2), is that of ln scale, ln shape and then the coefficients. `pools` lists the categories
    that were too rare to stand alone.
    """

    log_scale: float
    shape: float
    coefficients: Floats
    terms: tuple[Term, ...]
    log_likelihood: float
    sample_size: int
    covariance: Floats = field(repr=False)
    pools: tuple[Pool, ...] = ()

    @property
    def names(self) -> list[str]:
        return [term.name for term in self.terms]

    @property
    def scale(self) -> float:
        """The scale where every covariate is 0, which may be far from any that was seen."""
        return math.exp(self.log_scale) if self.log_scale < 700 else math.inf

    @property
    def shape_interval(self) -> tuple[float, float]:
        return log_interval(self.shape, self.covariance[1, 1])

    @property
    def standard_errors(self) -> Floats:
        """The standard error of each coefficient."""
        return np.sqrt(self.covariance.diagonal()[2:])

    @property
    def log_linear_covariance(self) -> Floats:
        """The covariance of the rows of `log_linear_form`."""
        count = len(self.terms)
        jacobian = np.zeros((count + 2, count + 2))
        jacobian[0, 0] = 1
        jacobian[1:, 1] = np.append(self.coefficients, -1) / self.shape
        jacobian[1:-1, 2:] = -np.eye(count) / self.shape
        return jacobian @ self.covariance @ jacobian.T

    def hazard_form(self) -> pd.DataFrame:
        """One row a term: estimate, standard_error, low, high, wald, p_value and hazard_ratio."""
        table = wald_table(self.names, self.coefficients, self.standard_errors, 0.0)
        return table.assign(hazard_ratio=np.exp(np.minimum(self.coefficients, 700)))

    def log_linear_form(self) -> pd.DataFrame:
        """ln T = intercept + z · θ + sigma × W. The Wald tests are of each θ = 0, and of sigma = 1."""
        estimates = np.concatenate([[self.log_scale], -self.coefficients / self.shape, [1 / self.shape]])
        errors = np.sqrt(self.log_linear_covariance.diagonal())
        nulls = np.append(np.zeros(len(estimates) - 1), 1.0)
        table = wald_table(["intercept", *self.names, "sigma"], estimates, errors, nulls)
        table.iloc[-1, 2:4] = log_interval(1 / self.shape, self.covariance[1, 1])
        return table

    def law(self, values: ArrayLike) -> Weibull:
        """The lifetime law for one value of each term, in the order of `names`."""
        if np.shape(values) != self.coefficients.shape:
            raise InputError(
                f"Give one value for each of {self.names}, not an array of shape {np.shape(values)}."
            )
        return Weibull(
            math.exp(self.log_scale - float(np.dot(values, self.coefficients)) / self.shape), self.shape
        )


def wald_table(names: list[str], estimates: Floats, errors: Floats, null: Floats | float) -> pd.DataFrame:
    """Each estimate with its 95% interval, and the Wald test that its true value is `null`."""
    wald = ((estimates - null) / errors) ** 2
    columns = {
        "estimate": estimates,
        "standard_error": errors,
        "low": estimates - Z_95 * errors,
        "high": estimates + Z_95 * errors,
        "wald": wald,
        "p_value": chdtrc(1, wald),
    }
    return pd.DataFrame(columns, index=names)
