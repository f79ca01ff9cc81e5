"""The likelihood-ratio test of a fitted Weibull, which needs no completed lifetime.

The alternative multiplies the Weibull's hazard by a free factor in each band of age. Where everything
is inspected at the same ages, the bands are the intervals between them, and this is the usual G test on
the counts. It also holds for missed inspections, ages that vary, exact lifetimes and late entry.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from wearline.arrays import Floats
from wearline.errors import EstimationError
from wearline.messages import Message
from wearline.models.lifetime.censored import Lifetimes
from wearline.models.lifetime.maximise import Derivatives, maximise
from wearline.models.lifetime.weibull import Weibull

MOST_BANDS = 12  # A judgement: enough to follow a hazard's shape, while each further band costs power.
# Failures and survivors expected in a band, for G to be near chi-squared. The textbook 5 would leave small
# zones untested; docs/figures.md gives the test's size with this value.
LEAST_EXPECTED = 2.0


@dataclass(frozen=True)
class RatioTest:
    """The result of the test. Its `statistic`, G, is chi-squared under a true Weibull.

    `gap` is the largest difference between the share seen to survive and the Weibull's, found at
    `gap_age`. It is positive where more survive than the Weibull says.
    """

    statistic: float
    degrees_of_freedom: int
    p_value: float
    gap: float
    gap_age: float

    @property
    def bands(self) -> int:
        return self.degrees_of_freedom + 2


def likelihood_ratio_test(data: Lifetimes, law: Weibull) -> RatioTest:
    """Test `law`, the maximum-likelihood fit of `data`. Raises `EstimationError` below three bands."""
    lower, upper = law.cumulative_hazard(data.lower), np.minimum(law.cumulative_hazard(data.upper), 1e6)
    entry = np.zeros(len(data)) if data.entry is None else law.cumulative_hazard(data.entry)
    # The cumulative hazard each lifetime is expected to have reached: summed, these are expected failures.
    gained = np.clip(upper - lower, 1e-9, 50)
    reached = lower + data.failed * (1 - gained / np.expm1(gained))
    ages = _band_ends(data, law, entry, reached)
    if len(ages) < 3:
        raise EstimationError(Message("weibull_test.few_ages"))
    ends = law.cumulative_hazard(ages)
    edges = np.concatenate([[0], ends[:-1], [np.inf]])
    bands = _Bands(data, edges, entry, lower, upper)
    best = maximise(bands, bands.start(), tolerance=1e-4, steps=60)
    statistic = max(2 * (best.value - bands.at_weibull()), 0.0)
    gaps = np.exp(-np.cumsum(np.exp(np.minimum(best.point, 50)) * (ends - edges[:-1]))) - np.exp(-ends)
    widest, freedom = np.abs(gaps).argmax(), len(ages) - 2
    return RatioTest(
        statistic, freedom, float(chdtrc(freedom, statistic)), float(gaps[widest]), float(ages[widest])
    )


def _usual_ages(data: Lifetimes) -> Floats:
    """Candidate ends of the bands: the commonest inspection ages, or quantiles if lifetimes are exact.

    Ages much closer than the usual censoring interval are one campaign read on different days, and the
    data cannot place a failure between them: only the commonest is kept.
    """
    bounds, weights = np.append(data.lower, data.upper), np.append(data.weights, data.weights)
    real = (bounds > 0) & (bounds < np.inf)
    ages, inverse = np.unique(bounds[real], return_inverse=True)
    counts = np.bincount(inverse, weights[real])
    failures = data.select(data.failed)
    width = (failures.upper - failures.lower) @ failures.weights / failures.weights.sum()
    if width == 0:
        shares = np.cumsum(counts) / counts.sum()
        return np.unique(ages[np.searchsorted(shares, np.arange(1, MOST_BANDS + 1) / MOST_BANDS - 1e-9)])
    bulk = ages[np.searchsorted(np.cumsum(counts), 0.98 * counts.sum())]
    apart = max(min(0.4 * width, bulk / 8), bulk / (1.5 * MOST_BANDS))
    chosen: list[float] = []
    while counts.max() > 0 and len(chosen) < MOST_BANDS:
        chosen.append(ages[counts.argmax()])
        counts[np.abs(ages - chosen[-1]) < apart] = 0
    return np.sort(chosen)


def _band_ends(data: Lifetimes, law: Weibull, entry: Floats, reached: Floats) -> Floats:
    """The usual ages, less those that would end a band with too few expected failures or survivors."""
    ages = _usual_ages(data)
    hazards = law.cumulative_hazard(ages)
    failures = (np.minimum(reached, hazards[:, None]) - np.minimum(entry, hazards[:, None])) @ data.weights
    kept, start, expected_before = [], 0.0, 0.0
    for age, hazard, expected in zip(ages.tolist(), hazards.tolist(), failures.tolist(), strict=True):
        in_band = expected - expected_before
        survivors = in_band / np.expm1(min(max(hazard - start, 1e-300), 700))
        if min(in_band, survivors) >= LEAST_EXPECTED:
            kept.append(age)
            start, expected_before = hazard, expected
    return np.array(kept)


class _Bands:
    """The alternative's log-likelihood, up to a constant, as a function of each band's ln factor."""

    def __init__(self, data: Lifetimes, edges: Floats, entry: Floats, lower: Floats, upper: Floats) -> None:
        def within(hazard: Floats) -> Floats:
            return np.minimum(np.maximum(hazard, edges[:-1, None]), edges[1:, None])

        exact = data.lower == data.upper
        window = data.failed & ~exact
        self.survived = (within(lower) - within(entry)) @ data.weights
        band_of_exact = np.maximum(np.searchsorted(edges, lower[exact]) - 1, 0)
        self.exact = np.bincount(band_of_exact, data.weights[exact], len(edges) - 1)
        self.windows, self.weights = within(upper[window]) - within(lower[window]), data.weights[window]

    def start(self) -> Floats:
        """The life-table estimate, which is the maximum itself where no window spans two bands."""
        shares = self.windows / np.maximum(self.windows.sum(axis=0), 1e-300)
        failures = shares @ self.weights
        width = np.maximum((shares * self.windows) @ self.weights, 1e-9) / np.maximum(failures, 1e-9)
        odds = (failures + self.exact + 1e-5) * width / (self.survived + 1e-5)
        return np.log(np.where(self.exact > 0, odds, np.log1p(odds)) / width)

    def at_weibull(self) -> float:
        return self._derivatives(np.zeros(len(self.exact)))[0]

    def __call__(self, point: Floats) -> Derivatives | None:
        return self._derivatives(point) if np.abs(point).max() < 100 else None

    def _derivatives(self, point: Floats) -> Derivatives:
        factors = np.exp(point)
        windows = self.windows * factors[:, None]
        chance = np.maximum(-np.expm1(-windows.sum(axis=0)), 1e-150)
        odds = (1 - chance) / chance
        slope = windows @ (self.weights * odds) - self.survived * factors
        hessian = np.diag(slope - 1e-9) - (windows * (self.weights * odds / chance)) @ windows.T
        value = np.log(chance) @ self.weights + self.exact @ point - self.survived @ factors
        return float(value), slope + self.exact, hessian
