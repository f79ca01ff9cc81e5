"""The Poisson-gamma model of a network: its terms, its cohorts, and each pipe's years of records."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wearline.messages import Message, Notice
from wearline.models.lifetime.counts import FailureCounts
from wearline.models.lifetime.design import Design, Term, encode
from wearline.models.lifetime.poisson_gamma import PoissonGamma, fit_poisson_gamma
from wearline.models.lifetime.regression import usable_terms
from wearline.models.lifetime.regression_notices import covariate_notices
from wearline.models.lifetime.regression_result import wald_table
from wearline.models.lifetime.trend import grown_exposure
from wearline.pipes.exposure import PipeExposure
from wearline.pipes.gaps import years
from wearline.pipes.strata import LEAST_FOR_CATEGORY, check_enough_failures

LAID = Term("laid")
TOLD_GROWTH = 0.05  # Faster than pipes usually age, so it may well come from the way the log was kept.


@dataclass(frozen=True)
class FrailtyModel:
    """`fit` is on the terms of `design`, whose rows are the pipes. All rates grow by `growth` a year."""

    fit: PoissonGamma
    design: Design
    growth: float

    def forecast(self, horizon: float) -> FailureCounts:
        return self.fit.forecast(float(grown_exposure(self.growth, 0.0, horizon)))

    def hazard_form(self) -> pd.DataFrame:
        """One row a term: its log ratio of failure rates, with the columns of `wald_table`."""
        errors = np.sqrt(self.fit.covariance.diagonal()[1:-2])
        return wald_table([term.name for term in self.design.terms], self.fit.coefficients, errors, 0.0)


def fit_frailty(
    exposure: PipeExposure,
    covariates: pd.DataFrame,
    pipes: pd.DataFrame,
    materials: pd.Series | None,
    cohorts: pd.Categorical,
) -> tuple[FrailtyModel, list[Notice]]:
    """Raises `EstimationError` if there are too few failures.

    The material and the year of laying are terms too, unless the covariates already say as much. A cohort
    with few failures then takes the rate of its material and age, rather than the network's.
    """
    failures = exposure.failures.astype(float)
    check_enough_failures(int(failures.sum()))
    named = list(covariates.columns)
    if materials is not None and str(materials.name).casefold() not in [one.casefold() for one in named]:
        covariates = covariates.assign(**{str(materials.name): materials.astype("category")})
    year = pd.Series(years(pipes["laid"]), index=covariates.index)
    if LAID.covariate not in named and year.notna().any():
        covariates = covariates.assign(**{LAID.covariate: year.fillna(year.median())})
    growth = exposure.trend.proven_growth
    worth = grown_exposure(growth, exposure.start, exposure.end)
    design, left_out = usable_terms(encode(covariates, failures, worth, least_failures=LEAST_FOR_CATEGORY))
    lengths = pipes["length_m"].where(pipes["length_m"] > 0)
    sizes = lengths.fillna(lengths.median()).to_numpy() if lengths.notna().any() else None
    fit = fit_poisson_gamma(failures, worth, design.values, cohorts.codes.astype(int), sizes)
    asked_for = [error for error in left_out if error.term.covariate in named]
    notices = covariate_notices(design.pools, asked_for)
    if abs(growth) >= TOLD_GROWTH:
        notices.append(Notice.of(Message("failure_trend", change=math.expm1(growth))))
    return FrailtyModel(fit, design, growth), notices
