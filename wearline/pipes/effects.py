"""The fitted models as rows of the hazard-ratio and models tables."""

import math
from typing import Any

import numpy as np
import pandas as pd

from wearline.arrays import Bools, Floats
from wearline.messages import Message, in_columns, joined, verbatim
from wearline.models.lifetime.design import Design, Term
from wearline.models.lifetime.weibull_fit import log_interval
from wearline.pipes.covariates import LOGARITHM
from wearline.pipes.exposure import PipeExposure
from wearline.pipes.frailty import FrailtyModel
from wearline.pipes.strata import StrataModel

Row = dict[str, Any]
Parameter = tuple[str, tuple[float | None, ...], Message | None]
"""A name, the estimate with the ends of its interval, and a note."""

BORROWED = Message("pipe_note.borrowed")


def hazard_ratio_rows(model: StrataModel | FrailtyModel) -> list[Row]:
    """One row for each term; for each term of each stratum, where the strata have their own coefficients."""
    if isinstance(model, FrailtyModel):
        return _ratio_rows("all", model.design, model.hazard_form(), np.zeros(len(model.design.terms), bool))
    return [
        row
        for place, stratum in enumerate(["all"] if model.is_shared else model.names)
        for row in _ratio_rows(stratum, model.design, model.fits[place].hazard_form(), model.borrowed[place])
    ]


def _ratio_rows(stratum: str, design: Design, estimates: pd.DataFrame, borrowed: Bools) -> list[Row]:
    rows = []
    for index, found in enumerate(estimates.itertuples()):
        term, logs = design.terms[index], np.array([found.estimate, found.low, found.high])
        ratio, low, high = np.exp(np.minimum(logs, 700)).tolist()
        rows.append(
            {
                "stratum": stratum,
                "term": term.name,
                "reference": term.reference,
                "hazard_ratio": ratio,
                "low": low,
                "high": high,
                "coefficient": found.estimate,
                "standard_error": found.standard_error,
                "p_value": found.p_value,
                "significant": not found.low <= 0 <= found.high,
                **in_columns("effect", _effect(term, design.values[index], logs)),
                **in_columns("note", BORROWED if borrowed[index] else None),
            }
        )
    return rows


def _effect(term: Term, values: Floats, logs: Floats) -> Message:
    """A term's effect in words, from its log hazard ratio and the ends of its interval, in `logs`.

    A category is compared with its reference. A logarithm's effect is that of doubling, and an amount's
    that of the power of ten nearest to its standard deviation.
    """
    name = term.covariate
    if term.category is not None:
        step = 1.0
        change = Message("pipe_effect.category", name=name, category=term.category, reference=term.reference)
    elif logged := LOGARITHM.fullmatch(name):
        step, change = math.log(2), Message("pipe_effect.doubled", name=logged[1])
    else:
        step = 1.0 if np.isin(values, (0, 1)).all() else 10.0 ** round(math.log10(values.std()))
        change = Message("pipe_effect.greater", name=name, step=step)
    ratio, low, high = (float(f"{value:.3g}") for value in np.exp(np.minimum(step * logs, 700)))
    code = "pipe_effect.unclear" if logs[1] <= 0 <= logs[2] else "pipe_effect.clear"
    return Message(code, change=change, ratio=ratio, low=low, high=high)


def model_rows(model: StrataModel) -> list[Row]:
    """One row for each parameter of each Weibull stratum, whose name goes in the `zone` column."""
    rows = []
    for stratum, fit in zip(model.names, model.fits, strict=True):
        scale = 12 * fit.scale
        steady = Message("pipe_note.steady_risk", p=fit.log_linear_form()["p_value"].iloc[-1])
        found: list[Parameter] = [
            (
                "scale",
                (scale, *log_interval(scale, fit.covariance[0, 0])),
                joined([Message("pipe_note.baseline"), verbatim(model.choice, model.choice_fr)]),
            ),
            ("shape", (fit.shape, *fit.shape_interval), steady),
            *_coefficients(fit.hazard_form()),
        ]
        rows += _rows("weibull_regression", found, zone=stratum, sample_size=fit.sample_size)
    return rows


def frailty_rows(model: FrailtyModel) -> list[Row]:
    """One row for each parameter of the Poisson-gamma model."""
    fit, variances = model.fit, model.fit.covariance.diagonal()
    rate = math.exp(min(fit.intercept, 700))
    positive = [
        ("rate", rate, variances[0]),
        ("common_variance", fit.common_variance, variances[-2]),
        ("local_variance", fit.local_variance, variances[-1]),
    ]
    found: list[Parameter] = [
        (name, (value, *log_interval(value, variance)), Message(f"pipe_note.{name}", length=fit.usual_size))
        for name, value, variance in positive
    ]
    found.append(("cohort_spread", (fit.cohort_spread, None, None), Message("pipe_note.cohort_spread")))
    found += _coefficients(model.hazard_form())
    return _rows("poisson_gamma", found, sample_size=len(fit.rates))


def network_rows(
    exposure: PipeExposure, total: tuple[float, float, float], growth: float | None
) -> list[Row]:
    """The network's total and trend. `growth` is what the Poisson-gamma forecast took of it, if chosen."""
    trend = exposure.trend
    ends = (
        (trend.growth - trend.margin, trend.growth + trend.margin)
        if trend.margin < math.inf
        else (None, None)
    )
    taken = None if growth is None else Message("pipe_note.trend_taken", growth=growth)
    found: list[Parameter] = [
        ("expected_failures", total, Message("pipe_note.total")),
        ("trend", (trend.growth, *ends), joined([Message("pipe_note.trend"), taken])),
        ("weather", (trend.weather, None, None), Message("pipe_note.weather")),
    ]
    return _rows("network_failures", found, sample_size=len(exposure.times))


def _coefficients(estimates: pd.DataFrame) -> list[Parameter]:
    note = Message("covariate_effect.logarithm")
    return [(row.Index, (row.estimate, row.low, row.high), note) for row in estimates.itertuples()]


def _rows(model: str, parameters: list[Parameter], **common: Any) -> list[Row]:
    return [
        {"model": model, "method": "mle", "basis": "network", "parameter": name, **common}
        | dict(zip(("estimate", "low", "high"), values, strict=True))
        | in_columns("note", note)
        for name, values, note in parameters
    ]
