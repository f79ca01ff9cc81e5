"""The regression by strata of earlier failures, and the choice between own and shared coefficients."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from wearline.arrays import Bools, Floats, Ints
from wearline.errors import EstimationError
from wearline.messages import Message, Notice, joined
from wearline.models.lifetime.design import Design, Term, encode
from wearline.models.lifetime.regression import fit_usable_terms
from wearline.models.lifetime.regression_notices import covariate_notices
from wearline.models.lifetime.regression_result import WeibullRegression
from wearline.pipes.gaps import Gaps

# The ways to stratify, each as the least number of earlier failures in each stratum.
THREE, TWO, ONE = (0, 1, 3), (0, 1), (0,)
NAMES = {THREE: ("0", "1-2", "3+"), TWO: ("0", "1+"), ONE: ("0+",)}
# Failures needed for a stratum's scale and shape, for its own coefficients too, and for one category's
# coefficient. Rules of thumb, of about five failures a parameter.
LEAST_FOR_STRATUM, LEAST_FOR_OWN, LEAST_FOR_CATEGORY = 8, 20, 5
SIGNIFICANCE = 0.05  # The conventional level.

NO_REPEATS = Notice.of(Message("few_repeat_failures"))
NO_OWN = Notice.of(Message("own_coefficients_refused"))


@dataclass(frozen=True)
class StrataModel:
    """One regression for each stratum, all on the terms of `design`, whose rows are the pipes.

    `firsts` gives each stratum's least number of earlier failures, and `choice` says why these strata.
    `borrowed`, of shape (strata, terms), is True where a stratum takes the coefficient of the one before it.
    """

    firsts: tuple[int, ...]
    fits: list[WeibullRegression]
    design: Design
    borrowed: Bools
    choice: str = ""
    choice_fr: str = ""

    @property
    def names(self) -> tuple[str, ...]:
        return NAMES[self.firsts]

    @property
    def is_shared(self) -> bool:
        return self.firsts != THREE

    def strata(self, earlier: Ints) -> Ints:
        return _strata(self.firsts, earlier)

    def offsets(self, stratum: int) -> Floats:
        """Each pipe's log cumulative hazard one year into a gap of this stratum."""
        fit = self.fits[stratum]
        return fit.coefficients @ self.design.values - fit.shape * fit.log_scale


def check_enough_failures(count: int) -> None:
    """Raise an `EstimationError` if the records hold too few failures for any model."""
    if count < LEAST_FOR_STRATUM:
        raise EstimationError(Message("pipe_error.few_failures", failures=count, least=LEAST_FOR_STRATUM))


def fit_by_strata(
    gaps: Gaps, covariates: pd.DataFrame, coefficients: str
) -> tuple[StrataModel, list[Notice]]:
    """`coefficients` is `own`, `shared` or `auto`. Raises `EstimationError` if there are too few failures."""
    data, pipes = gaps.lifetimes, len(covariates)
    check_enough_failures(int(data.failed.sum()))
    failures = np.bincount(gaps.pipe, data.failed, pipes)
    exposure = np.bincount(gaps.pipe, data.exposure, pipes)
    design = encode(covariates, failures, exposure, least_failures=LEAST_FOR_CATEGORY)
    try:
        shared, notices = _fit_shared(gaps, design, TWO)
    except EstimationError:
        single, notices = _fit_shared(gaps, design, ONE)
        return _chosen(single, "single"), [*notices, NO_REPEATS]
    if coefficients == "shared":
        return _chosen(shared, "shared_as_set"), notices
    try:
        own = _fit_own(gaps, shared.design)
    except EstimationError as error:
        return _chosen(shared, "shared", error.message), notices + [NO_OWN] * (coefficients == "own")
    statistic = max(2 * (own.fits[0].log_likelihood - shared.fits[0].log_likelihood), 0.0)
    freedom = 2 + int((~own.borrowed[1:]).sum())
    p_value = chdtrc(freedom, statistic)
    test = Message("strata_choice.test", statistic=statistic, freedom=freedom, p=p_value)
    if coefficients == "own":
        return _chosen(own, "own_as_set", test), notices
    return _chosen(own, "own", test) if p_value < SIGNIFICANCE else _chosen(shared, "shared", test), notices


def _chosen(model: StrataModel, choice: str, why: Message | None = None) -> StrataModel:
    message = joined([Message(f"strata_choice.{choice}"), why])
    assert message
    return replace(model, choice=message.en, choice_fr=message.fr)


def _strata(firsts: tuple[int, ...], earlier: Ints) -> Ints:
    return np.searchsorted(firsts, earlier, side="right") - 1


def _filled_strata(gaps: Gaps, firsts: tuple[int, ...], least: int) -> Ints:
    strata = _strata(firsts, gaps.earlier)
    failures = np.bincount(strata, gaps.lifetimes.failed, len(firsts))
    if failures.min() < least:
        name = NAMES[firsts][failures.argmin()]
        raise EstimationError(
            Message("pipe_error.thin_stratum", name=name, failures=int(failures.min()), least=least)
        )
    return strata


def _fit_shared(gaps: Gaps, design: Design, firsts: tuple[int, ...]) -> tuple[StrataModel, list[Notice]]:
    strata = _filled_strata(gaps, firsts, LEAST_FOR_STRATUM)
    fits, left_out = fit_usable_terms(
        gaps.lifetimes, replace(design, values=design.values[:, gaps.pipe]), strata
    )
    for error in left_out:
        design = design.without(error.index)
    borrowed = np.zeros((len(firsts), len(design.terms)), dtype=bool)
    return StrataModel(firsts, fits, design, borrowed), covariate_notices(design.pools, left_out)


def _fit_own(gaps: Gaps, design: Design) -> StrataModel:
    """Three strata with their own coefficients, fitted as changes from one stratum to the next.

    A change with too few failures to estimate it is left out, so that a material that rarely fails twice
    does not fail the whole fit. The shared model stays nested in this one, as their test requires.
    """
    strata, values = _filled_strata(gaps, THREE, LEAST_FOR_OWN), design.values[:, gaps.pipe]
    columns = [(index, 0) for index in range(len(values))]
    columns += [
        (index, stratum)
        for stratum in (1, 2)
        for index in range(len(values))
        if all(
            _varies(values[index, side & gaps.lifetimes.failed])
            for side in (strata == stratum, strata < stratum)
        )
    ]
    changes = np.array([values[index] * (strata >= stratum) for index, stratum in columns])
    terms = tuple(Term(str(column)) for column in columns)
    fits, left_out = fit_usable_terms(gaps.lifetimes, Design(changes.reshape(-1, len(strata)), terms), strata)
    for error in left_out:
        del columns[error.index]
    borrowed = [[(index, stratum) not in columns for index in range(len(values))] for stratum in range(3)]
    if any(borrowed[0]):
        raise EstimationError(Message("pipe_error.confounded"))
    summed = [_in_stratum(fit, stratum, columns, design) for stratum, fit in enumerate(fits)]
    return StrataModel(THREE, summed, design, np.array(borrowed, dtype=bool))


def _varies(values: Floats) -> bool:
    """Whether enough of these failures lie away from their commonest value to show an effect."""
    return len(values) - np.unique(values, return_counts=True)[1].max() >= LEAST_FOR_CATEGORY


def _in_stratum(
    fit: WeibullRegression, stratum: int, columns: list[tuple[int, int]], design: Design
) -> WeibullRegression:
    """The fit on the design's own terms, each coefficient being the sum of its changes so far."""
    sums = np.zeros((2 + len(design.terms), 2 + len(columns)))
    sums[:2, :2] = np.eye(2)
    for place, (index, since) in enumerate(columns):
        sums[2 + index, 2 + place] = since <= stratum
    coefficients, covariance = sums[2:, 2:] @ fit.coefficients, sums @ fit.covariance @ sums.T
    return replace(
        fit, coefficients=coefficients, covariance=covariance, terms=design.terms, pools=design.pools
    )
