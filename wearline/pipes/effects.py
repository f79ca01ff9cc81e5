"""The fitted regression as rows of the hazard-ratio and models tables."""

import math
from typing import Any

import numpy as np

from wearline.arrays import Floats
from wearline.messages import Message, in_columns, joined, verbatim
from wearline.models.lifetime.design import Term
from wearline.models.lifetime.weibull_fit import log_interval
from wearline.pipes.covariates import LOGARITHM
from wearline.pipes.strata import StrataModel

Row = dict[str, Any]

BORROWED = Message("pipe_note.borrowed")


def hazard_ratio_rows(model: StrataModel) -> list[Row]:
    """One row for each term of each stratum, or for each term where the strata share them."""
    rows = []
    for place, stratum in enumerate(["all"] if model.is_shared else model.names):
        for index, found in enumerate(model.fits[place].hazard_form().itertuples()):
            term, logs = model.design.terms[index], np.array([found.estimate, found.low, found.high])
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
                    **in_columns("effect", _effect(term, model.design.values[index], logs)),
                    **in_columns("note", BORROWED if model.borrowed[place, index] else None),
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
    """One row for each parameter of each stratum. The stratum's name goes in the `zone` column."""
    rows = []
    for stratum, fit in zip(model.names, model.fits, strict=True):
        scale, hazards = 12 * fit.scale, fit.hazard_form()
        steady = Message("pipe_note.steady_risk", p=fit.log_linear_form()["p_value"].iloc[-1])
        found = [
            (
                "scale",
                (scale, *log_interval(scale, fit.covariance[0, 0])),
                joined([Message("pipe_note.baseline"), verbatim(model.choice, model.choice_fr)]),
            ),
            ("shape", (fit.shape, *fit.shape_interval), steady),
            *(
                (row.Index, (row.estimate, row.low, row.high), Message("covariate_effect.logarithm"))
                for row in hazards.itertuples()
            ),
        ]
        common = {"zone": stratum, "model": "weibull_regression", "method": "mle", "basis": "network"}
        rows += [
            common
            | {"parameter": name, "sample_size": fit.sample_size}
            | in_columns("note", note)
            | dict(zip(("estimate", "low", "high"), values, strict=True))
            for name, values, note in found
        ]
    return rows
