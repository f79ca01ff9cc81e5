"""The fitted regression as rows of the hazard-ratio and models tables."""

import math
from typing import Any

import numpy as np

from wearline.arrays import Floats
from wearline.models.lifetime.design import Term
from wearline.models.lifetime.weibull_fit import log_interval
from wearline.pipes.covariates import LOGARITHM
from wearline.pipes.strata import StrataModel

Row = dict[str, Any]

BORROWED = "Too few failures in this stratum for a coefficient of its own: it is that of the one before."


def hazard_ratio_rows(model: StrataModel) -> list[Row]:
    """One row for each term of each stratum, or for each term where the strata share them."""
    rows = []
    for place, stratum in enumerate(["all"] if model.is_shared else model.names):
        for index, found in enumerate(model.fits[place].hazard_form().itertuples()):
            term, logs = model.design.terms[index], np.array([found.estimate, found.low, found.high])
            ratio, low, high = np.exp(np.minimum(logs, 700)).tolist()
            effect, effect_fr = _effect(term, model.design.values[index], logs)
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
                    "effect": effect,
                    "effect_fr": effect_fr,
                    "note": BORROWED if model.borrowed[place, index] else None,
                }
            )
    return rows


def _effect(term: Term, values: Floats, logs: Floats) -> tuple[str, str]:
    """A category against its reference, a logarithm on doubling, an amount over a round step."""
    if term.category is not None:
        step = 1.0
        en = f"{term.covariate} {term.category} rather than {term.reference}"
        fr = f"{term.covariate} {term.category} plutôt que {term.reference}"
    elif logged := LOGARITHM.fullmatch(term.covariate):
        step, en, fr = math.log(2), f"{logged[1]} doubled", f"{logged[1]} deux fois plus grand"
    else:
        step = 1.0 if np.isin(values, (0, 1)).all() else 10.0 ** round(math.log10(values.std()))
        en, fr = f"{term.covariate} greater by {step:g}", f"{term.covariate} supérieur de {_french(step)}"
    ratio, low, high = (float(f"{value:.3g}") for value in np.exp(np.minimum(step * logs, 700)))
    if logs[1] <= 0 <= logs[2]:
        return (
            f"With {en}, no clear effect on the risk of failure is seen (× {low:g} to {high:g}).",
            f"Avec {fr}, aucun effet net sur le risque n’apparaît (× {_french(low)} à {_french(high)}).",
        )
    return (
        f"With {en}, the risk of failure is multiplied by {ratio:g} (likely {low:g} to {high:g}).",
        f"Avec {fr}, le risque de défaillance est multiplié par {_french(ratio)} "
        f"(probablement de {_french(low)} à {_french(high)}).",
    )


def _french(number: float) -> str:
    return f"{number:g}".replace(".", ",")


def model_rows(model: StrataModel) -> list[Row]:
    """Every parameter of every stratum, which stands in the table's `zone`."""
    rows = []
    for stratum, fit in zip(model.names, model.fits, strict=True):
        scale, hazards = 12 * fit.scale, fit.hazard_form()
        steady = (
            f"Wald test of a steady risk (sigma = 1): p = {fit.log_linear_form()['p_value'].iloc[-1]:.2g}."
        )
        found = [
            (
                "scale",
                (scale, *log_interval(scale, fit.covariance[0, 0])),
                f"With every term at 0. {model.choice}",
            ),
            ("shape", (fit.shape, *fit.shape_interval), steady),
            *(
                (row.Index, (row.estimate, row.low, row.high), "Log hazard ratio.")
                for row in hazards.itertuples()
            ),
        ]
        common = {"zone": stratum, "model": "weibull_regression", "method": "mle", "basis": "network"}
        rows += [
            common
            | {"parameter": name, "sample_size": fit.sample_size, "note": note}
            | dict(zip(("estimate", "low", "high"), values, strict=True))
            for name, values, note in found
        ]
    return rows
