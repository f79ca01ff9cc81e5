"""The failure models of a network, fitted to what was known on one date."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from wearline.arrays import Bools, Floats
from wearline.errors import EstimationError, InputError
from wearline.messages import Message, Notice
from wearline.models.lifetime.counts import FailureCounts
from wearline.models.lifetime.repeat_failures import Stratum, forecast_failures
from wearline.pipes.cohorts import pipe_cohorts, pipe_materials
from wearline.pipes.covariates import Covariates, pipe_covariates
from wearline.pipes.coverage import records_start
from wearline.pipes.exposure import PipeExposure, find_exposure
from wearline.pipes.frailty import FrailtyModel, fit_frailty
from wearline.pipes.gaps import Gaps, find_gaps
from wearline.pipes.records import Records, select_records
from wearline.pipes.strata import StrataModel, fit_by_strata
from wearline.settings.pipes import ModelName, Pipes


@dataclass(frozen=True)
class NetworkFits:
    """The models that the settings allow. One that could not be fitted is None, and `faults` says why.

    `notices` concern the records and the covariates. `fitted` has the notices of each model that was fitted.
    """

    records: Records
    records_from: date | None
    gaps: Gaps
    exposure: PipeExposure
    covariates: Covariates
    cohorts: pd.Categorical
    frailty: FrailtyModel | None
    weibull: StrataModel | None
    notices: list[Notice]
    fitted: dict[ModelName, list[Notice]]
    faults: list[Message]

    @property
    def can_forecast(self) -> Bools:
        """True for the pipes still in service that have a laying date or a failure."""
        return np.isfinite(self.gaps.survived) & self.gaps.in_service

    def forecast(self, model: ModelName, horizon: float) -> tuple[FailureCounts, Floats]:
        """The failures over `horizon` years of each pipe that `can_forecast`, and its chance of any."""
        known = self.can_forecast
        if model == "poisson_gamma":
            assert self.frailty
            counts = self.frailty.forecast(horizon).select(known)
            return counts, counts.p_failure
        assert self.weibull
        strata = [
            Stratum(first, self.weibull.fits[place].shape, self.weibull.offsets(place)[known])
            for place, first in enumerate(self.weibull.firsts)
        ]
        past, survived = self.gaps.past_failures[known], self.gaps.survived[known]
        mean, p_failure = forecast_failures(strata, past, survived, horizon)
        return FailureCounts.matching(mean, p_failure), p_failure

    def total_interval(self, model: ModelName, counts: FailureCounts, horizon: float) -> tuple[float, float]:
        """The 95% interval of the sum of a model's `counts`. The Weibull allows for ageing by itself."""
        growth = self.frailty.growth if self.frailty and model == "poisson_gamma" else None
        return self.exposure.total_interval(counts, horizon, growth)


def fit_network(pipes: pd.DataFrame, failures: pd.DataFrame, settings: Pipes, as_of: date) -> NetworkFits:
    """Fit an inventory (id, laid, length_m, ...) and a log (id, date, ...), using nothing after `as_of`."""
    records = select_records(pipes, failures, settings, as_of)
    if records.pipes.empty:
        raise InputError(Message("pipe_error.no_inventory", as_of=as_of))
    start, coverage = records_start(records, settings.records_from)
    gaps, exposure = find_gaps(records, start), find_exposure(records, start)
    covariates, materials = pipe_covariates(records.pipes, settings), pipe_materials(records.pipes, settings)
    cohorts = pipe_cohorts(records.pipes, materials)
    frailty, weibull, faults = None, None, []
    fitted: dict[ModelName, list[Notice]] = {}
    for model in settings.candidates:
        try:
            if model == "poisson_gamma":
                frailty, fitted[model] = fit_frailty(
                    exposure, covariates.values, records.pipes, materials, cohorts
                )
            else:
                weibull, fitted[model] = fit_by_strata(gaps, covariates.values, settings.coefficients)
        except EstimationError as error:
            faults.append(error.message)
    notices = records.notices() + coverage + covariates.notices
    return NetworkFits(
        records, start, gaps, exposure, covariates, cohorts, frailty, weibull, notices, fitted, faults
    )
