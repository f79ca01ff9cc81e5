"""The regression by strata of earlier failures, and the choice between own and shared coefficients."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from wearline.arrays import Bools, Floats, Ints
from wearline.errors import EstimationError
from wearline.messages import Notice
from wearline.models.lifetime.design import Design, Term, encode
from wearline.models.lifetime.regression import fit_usable_terms
from wearline.models.lifetime.regression_notices import covariate_notices
from wearline.models.lifetime.regression_result import WeibullRegression
from wearline.pipes.gaps import Gaps

THREE, TWO, ONE = (0, 1, 3), (0, 1), (0,)
NAMES = {THREE: ("0", "1-2", "3+"), TWO: ("0", "1+"), ONE: ("0+",)}
LEAST_FOR_STRATUM, LEAST_FOR_OWN, LEAST_FOR_CATEGORY = 8, 20, 5
SIGNIFICANCE = 0.05

NO_REPEATS = Notice(
    "few_repeat_failures",
    "Too few first or repeat failures to tell them apart: one law serves for both. Pipes that have "
    "already failed may be ranked too low.",
    "Trop peu de premières défaillances ou de récidives pour les distinguer : une seule loi sert aux deux. "
    "Les conduites déjà défaillantes peuvent être classées trop bas.",
)
NO_OWN = Notice(
    "own_coefficients_refused",
    "Too few pipes have failed often for three strata with their own coefficients: shared ones are used.",
    "Trop peu de conduites ont souvent cassé pour trois strates à coefficients propres : ils sont communs.",
)


@dataclass(frozen=True)
class StrataModel:
    """One regression for each stratum, all on the terms of `design`, whose rows are the pipes.

    `firsts` gives each stratum's least number of earlier failures, and `choice` says why these strata.
    `borrowed` has shape (strata, terms): where a stratum takes the coefficient of the one before it.
    """

    firsts: tuple[int, ...]
    fits: list[WeibullRegression]
    design: Design
    borrowed: Bools
    choice: str = ""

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


def fit_by_strata(
    gaps: Gaps, covariates: pd.DataFrame, coefficients: str
) -> tuple[StrataModel, list[Notice]]:
    """`coefficients` is `own`, `shared` or `auto`. Raises `EstimationError` if there are too few failures."""
    data, pipes = gaps.lifetimes, len(covariates)
    if (count := int(data.failed.sum())) < LEAST_FOR_STRATUM:
        raise EstimationError(
            f"The records hold {count} usable failures, and a fit takes {LEAST_FOR_STRATUM}."
        )
    failures = np.bincount(gaps.pipe, data.failed, pipes)
    exposure = np.bincount(gaps.pipe, data.exposure, pipes)
    design = encode(covariates, failures, exposure, least_failures=LEAST_FOR_CATEGORY)
    try:
        shared, notices = _fit_shared(gaps, design, TWO)
    except EstimationError:
        single, notices = _fit_shared(gaps, design, ONE)
        return replace(single, choice="One stratum, for want of failures."), [*notices, NO_REPEATS]
    if coefficients == "shared":
        return replace(shared, choice="Shared coefficients, as set."), notices
    try:
        own = _fit_own(gaps, shared.design)
    except EstimationError as error:
        return replace(shared, choice=f"Shared coefficients. {error}"), notices + [NO_OWN] * (
            coefficients == "own"
        )
    statistic = max(2 * (own.fits[0].log_likelihood - shared.fits[0].log_likelihood), 0.0)
    freedom = 2 + int((~own.borrowed[1:]).sum())
    p_value = chdtrc(freedom, statistic)
    chosen = own if coefficients == "own" or p_value < SIGNIFICANCE else shared
    choice = (
        f"{'Own' if chosen is own else 'Shared'} "
        f"coefficients{', as set' * (coefficients == 'own')}. Likelihood "
        f"ratio of own to shared: {statistic:.1f} on {freedom} degrees of freedom, p = {p_value:.2g}."
    )
    return replace(chosen, choice=choice), notices


def _strata(firsts: tuple[int, ...], earlier: Ints) -> Ints:
    return np.searchsorted(firsts, earlier, side="right") - 1


def _filled_strata(gaps: Gaps, firsts: tuple[int, ...], least: int) -> Ints:
    strata = _strata(firsts, gaps.earlier)
    failures = np.bincount(strata, gaps.lifetimes.failed, len(firsts))
    if failures.min() < least:
        name = NAMES[firsts][failures.argmin()]
        raise EstimationError(f"Stratum {name} has {failures.min():.0f} failures, and takes {least}.")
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
    """One fit, in which each term may change its coefficient on entering each later stratum.

    A change that the data cannot tell is left out, so a material that rarely fails twice sinks nothing,
    and the shared model stays a special case of this one, as the test between them needs.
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
        raise EstimationError("A covariate cannot be told from the three strata.")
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
