"""What traffic, product or surface does to the lifetime of a line's points, in figures and in words."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wearline.errors import EstimationError
from wearline.messages import Notice
from wearline.models.lifetime.censored import Lifetimes, check_identified, check_lifetimes
from wearline.models.lifetime.design import Term, as_numbers, encode
from wearline.models.lifetime.regression import fit_usable_terms
from wearline.models.lifetime.regression_notices import covariate_notices
from wearline.models.lifetime.regression_result import WeibullRegression

LEAST_FAILURES = 5
LEAST_KNOWN = 0.5


def covariate_effects(
    lower: ArrayLike, upper: ArrayLike, covariates: pd.DataFrame, *, stretches: ArrayLike | None = None
) -> tuple[list[dict[str, Any]], list[Notice]]:
    """Rows of the models table and notices, without their line, for lifetimes in (lower, upper] months.

    `covariates` has one row a lifetime, and may have gaps. `stretches` gives one label to cycles that
    were laid together: they fail together, and the intervals are too narrow unless they allow for it.
    """
    data = check_lifetimes(lower, upper)
    frame, complete, notices = _known_values(covariates)
    if frame.columns.empty:
        return [], notices
    data, frame = data.select(complete), frame[complete]
    clusters = None if stretches is None else np.asarray(stretches)[complete]
    try:
        fit, told = _fit(data, frame, clusters)
    except EstimationError as error:
        names = ", ".join(frame.columns)
        en = f"The effect of {names} on lifetime cannot be estimated yet. {error}"
        fr = (
            f"L’effet de {names} sur la durée de vie ne peut pas encore être estimé : trop peu "
            "de défaillances."
        )
        return [], [*notices, Notice("covariate_left_out", en, fr)]
    if not fit.terms:
        return [], notices + told
    log_linear = fit.log_linear_form().iloc[1:-1][["estimate", "low", "high"]].to_numpy()
    effects = [
        _effect(term, frame[term.covariate], row) for term, row in zip(fit.terms, log_linear, strict=True)
    ]
    return _rows(fit, effects), notices + told + effects


def _known_values(covariates: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray, list[Notice]]:
    """The columns known often enough, the rows that have them all, and what to say of the others."""
    columns, notices = {}, []
    complete = np.ones(len(covariates), dtype=bool)
    for name, given in covariates.items():
        numbers = as_numbers(given)
        column = given if numbers is None else numbers
        known = column.notna().to_numpy()
        if known.sum() >= LEAST_KNOWN * len(known):
            columns[str(name)], complete = column, complete & known
            en, fr = "they are left out of its analysis", "ils sont écartés de son analyse"
        else:
            en, fr = "its effect is not estimated", "son effet n’est pas estimé"
        if missing := len(known) - known.sum():
            en = f"{name} is missing for {missing} of {len(known)} life cycles: {en}."
            fr = f"{name} manque pour {missing} cycles de vie sur {len(known)} : {fr}."
            notices.append(Notice("covariate_missing", en, fr))
    return pd.DataFrame(columns), complete, notices


def _fit(
    data: Lifetimes, frame: pd.DataFrame, clusters: np.ndarray | None
) -> tuple[WeibullRegression, list[Notice]]:
    check_identified(data)
    design = encode(frame, data.failed, data.exposure, least_failures=LEAST_FAILURES)
    (fit,), left_out = fit_usable_terms(data, design, clusters=clusters)
    return fit, covariate_notices(design.pools, left_out)


def _effect(term: Term, column: pd.Series, log_time_ratios: np.ndarray) -> Notice:
    """A category against its reference; an amount at its upper quartile against its lower one."""
    if term.category is None:
        first, second = np.quantile(column, [0.25, 0.75], method="nearest")
        first, second = (first, second) if first < second else (column.min(), column.max())
        names = [
            np.format_float_positional(value, 6, fractional=False, trim="-") for value in (second, first)
        ]
        step, names_fr = second - first, [name.replace(".", ",") for name in names]
    else:
        step, names = 1.0, [term.category, str(term.reference)]
        names_fr = names
    change, low, high = 100 * np.expm1(np.minimum(step * log_time_ratios, 10))
    en = f"With {term.covariate} {names[0]} rather than {names[1]}"
    fr = f"Avec {term.covariate} {names_fr[0]} plutôt que {names_fr[1]}"
    if low <= 0 <= high:
        en += f", no clear effect on lifetime is seen (from {-low:.0f}% shorter to {high:.0f}% longer)."
        fr += f", aucun effet net sur la durée de vie n’apparaît (de −{-low:.0f} % à +{high:.0f} %)."
    else:
        least, most = sorted([abs(low), abs(high)])
        way, sens = ("longer", "plus longue") if change > 0 else ("shorter", "plus courte")
        en += f", lifetime is {abs(change):.0f}% {way} (likely {least:.0f}% to {most:.0f}%)."
        fr += f", la durée de vie est {sens} de {abs(change):.0f} % (entre {least:.0f} et {most:.0f} %)."
    return Notice("covariate_effect", en, fr)


def _rows(fit: WeibullRegression, effects: list[Notice]) -> list[dict[str, Any]]:
    hazards = fit.hazard_form()[["estimate", "low", "high"]].to_numpy().tolist()
    found: list[tuple[str, list[float], str | None]] = [("shape", [fit.shape, *fit.shape_interval], None)]
    found += [
        (name, values, f"Log hazard ratio. {effect.en}")
        for name, values, effect in zip(fit.names, hazards, effects, strict=True)
    ]
    common = {"model": "weibull_regression", "method": "mle", "sample_size": fit.sample_size}
    return [
        common | {"parameter": name, "estimate": estimate, "low": low, "high": high, "note": note}
        for name, (estimate, low, high), note in found
    ]
