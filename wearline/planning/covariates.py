"""What traffic, product or surface does to the lifetime of a line's points, in figures and in words."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from wearline.errors import EstimationError
from wearline.messages import Message, Notice, in_columns, joined, verbatim
from wearline.models.lifetime.censored import Lifetimes, check_identified, check_lifetimes
from wearline.models.lifetime.design import Term, as_numbers, encode
from wearline.models.lifetime.regression import fit_usable_terms
from wearline.models.lifetime.regression_notices import covariate_notices
from wearline.models.lifetime.regression_result import WeibullRegression

LEAST_FAILURES = 5  # Rarer categories are pooled: five failures give a rate only within a factor of 2.4.
LEAST_KNOWN = 0.5  # A column known for a smaller share of cycles would cost the others most of their rows.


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
        message = Message("covariate_left_out.no_fit", names=list(frame.columns), cause=error.message)
        return [], [*notices, Notice.of(message)]
    if not fit.terms:
        return [], notices + told
    log_linear = fit.log_linear_form().iloc[1:-1][["estimate", "low", "high"]].to_numpy()
    effects = [
        _effect(term, frame[term.covariate], row) for term, row in zip(fit.terms, log_linear, strict=True)
    ]
    return _rows(fit, effects), notices + told + effects


def _known_values(covariates: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray, list[Notice]]:
    """The columns with enough values, a mask of the rows complete in them, and notices on the gaps."""
    columns, notices = {}, []
    complete = np.ones(len(covariates), dtype=bool)
    for name, given in covariates.items():
        numbers = as_numbers(given)
        column = given if numbers is None else numbers
        known = column.notna().to_numpy()
        if known.sum() >= LEAST_KNOWN * len(known):
            columns[str(name)], complete = column, complete & known
            code = "covariate_missing.some_cycles"
        else:
            code = "covariate_missing.most_cycles"
        if missing := len(known) - known.sum():
            notices.append(Notice.of(Message(code, name=name, missing=missing, total=len(known))))
    return pd.DataFrame(columns), complete, notices


def _fit(
    data: Lifetimes, frame: pd.DataFrame, clusters: np.ndarray | None
) -> tuple[WeibullRegression, list[Notice]]:
    check_identified(data)
    design = encode(frame, data.failed, data.exposure, least_failures=LEAST_FAILURES)
    (fit,), left_out = fit_usable_terms(data, design, clusters=clusters)
    return fit, covariate_notices(design.pools, left_out)


def _effect(term: Term, column: pd.Series, log_time_ratios: np.ndarray) -> Notice:
    """A term's effect on lifetime in words, from its log time ratio and the ends of its interval.

    A category is compared with its reference, and an amount at its upper quartile with its lower one.
    """
    names: list[Message | str | None]
    if term.category is None:
        first, second = np.quantile(column, [0.25, 0.75], method="nearest")
        first, second = (first, second) if first < second else (column.min(), column.max())
        step, names = second - first, [_amount(second), _amount(first)]
    else:
        step, names = 1.0, [term.category, term.reference]
    change, low, high = 100 * np.expm1(np.minimum(step * log_time_ratios, 10))
    compared = {"name": term.covariate, "value": names[0], "reference": names[1]}
    if low <= 0 <= high:
        return Notice.of(Message("covariate_effect.unclear", shorter=-low, longer=high, **compared))
    least, most = sorted([abs(low), abs(high)])
    code = "covariate_effect.longer" if change > 0 else "covariate_effect.shorter"
    return Notice.of(Message(code, change=abs(change), least=least, most=most, **compared))


def _amount(value: float) -> Message:
    """Six significant digits, with no exponent for a large amount such as a yearly traffic."""
    return Message("covariate_effect.amount", value=float(f"{value:.6g}"))


def _rows(fit: WeibullRegression, effects: list[Notice]) -> list[dict[str, Any]]:
    hazards = fit.hazard_form()[["estimate", "low", "high"]].to_numpy().tolist()
    found: list[tuple[str, list[float], Message | None]] = [("shape", [fit.shape, *fit.shape_interval], None)]
    found += [
        (name, values, joined([Message("covariate_effect.logarithm"), verbatim(effect.en, effect.fr)]))
        for name, values, effect in zip(fit.names, hazards, effects, strict=True)
    ]
    common = {"model": "weibull_regression", "method": "mle", "sample_size": fit.sample_size}
    return [
        common
        | {"parameter": name, "estimate": estimate, "low": low, "high": high}
        | in_columns("note", note)
        for name, (estimate, low, high), note in found
    ]
