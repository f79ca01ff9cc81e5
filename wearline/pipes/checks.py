"""Checking the Weibull of each stratum against its gaps, once the covariates' effects are taken out."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from wearline.models.lifetime.censored import Lifetimes
from wearline.models.lifetime.kaplan_meier import kaplan_meier
from wearline.models.lifetime.weibull import Weibull
from wearline.pipes.gaps import Gaps
from wearline.pipes.strata import StrataModel

MOST_VERTICES = 150  # More dots than this cannot be told apart on the plot.
LEAST_AT_RISK = 10  # With this many pipes observed, one failure moves the curve by a tenth at most.


def typical_gaps(gaps: Gaps, model: StrataModel) -> Iterator[tuple[str, Lifetimes, Weibull]]:
    """Each stratum's name, its gaps with the covariates' effects taken out, and their common Weibull.

    Each gap is rescaled to what it would be for the stratum's median failing pipe.
    """
    strata = model.strata(gaps.earlier)
    for place, (name, fit) in enumerate(zip(model.names, model.fits, strict=True)):
        data, offsets = (
            gaps.lifetimes.select(strata == place),
            model.offsets(place)[gaps.pipe[strata == place]],
        )
        typical = float(np.median(offsets[data.failed]))
        stretch = np.exp((offsets - typical) / fit.shape)
        stretched = Lifetimes(data.lower * stretch, data.upper * stretch, data.weights, data.entry * stretch)
        yield name, stretched, Weibull(math.exp(-typical / fit.shape), fit.shape)


def kaplan_meier_vertices(gaps: Gaps, model: StrataModel) -> pd.DataFrame:
    """The rows of the Kaplan-Meier table."""
    curves = [_vertices(data, law).assign(stratum=name) for name, data, law in typical_gaps(gaps, model)]
    return pd.concat(curves, ignore_index=True)


def _vertices(data: Lifetimes, law: Weibull) -> pd.DataFrame:
    """The Kaplan-Meier curve of one stratum, beside the fitted one.

    With late entry, few pipes are observed at the youngest ages, and one failure there would pull down the
    whole curve. It therefore starts from the fitted survival at the age when `LEAST_AT_RISK` have entered.
    """
    entry = np.zeros(len(data)) if data.entry is None else data.entry
    start = np.sort(entry)[min(LEAST_AT_RISK, len(entry)) - 1]
    later = data.lower > start
    steps = kaplan_meier(data.lower[later], data.failed[later], entry[later])
    survival = steps.survival * law.survival(start)
    shown = np.flatnonzero(survival > 0)
    if len(shown) > MOST_VERTICES:
        shown = shown[np.linspace(0, len(shown) - 1, MOST_VERTICES).round().astype(int)]
    ages = steps.ages[shown]
    return pd.DataFrame(
        {
            "years": ages,
            "survival": survival[shown],
            "fitted_survival": law.survival(ages),
            "log_years": np.log(ages),
            "log_hazard": np.log(-np.log(survival[shown])),
            "fitted_log_hazard": law.shape * np.log(ages / law.scale),
            "at_risk": steps.at_risk[shown],
        }
    )
