"""P-values for the six statistics, by a parametric bootstrap under the real inspection plan."""

from typing import NamedTuple

import numpy as np

from wearline.arrays import Floats
from wearline.errors import EstimationError
from wearline.messages import Message
from wearline.models.lifetime.censored import Lifetimes
from wearline.models.lifetime.goodness import SIDES, completed_lifetimes, statistics
from wearline.models.lifetime.kaplan_meier import kaplan_meier
from wearline.models.lifetime.weibull_fit import WeibullFit, fit_mle, fit_wem

REPLICATES = 199  # With the data themselves, 200 values: a p-value can then be exactly 0.05.
LEAST_LIFETIMES = 10  # A rule of thumb: on fewer, the tests could detect almost nothing.
MOST_ADDED_INSPECTIONS = 100  # Only a guard against an endless loop; real cycles have far fewer.


class BootstrapTest(NamedTuple):
    """`p_value` is NaN where the statistic is undefined, or too few `replicates` had one."""

    statistic: float
    p_value: float
    replicates: int


class InspectionPlan:
    """The ages at which each cycle would have been inspected, whatever its lifetime.

    The bootstrap needs them to censor simulated lifetimes as the real ones were. They are all known for a
    cycle that never failed. A cycle that failed was renewed soon after, so its later inspections are
    unknown, and assuming none would censor simulated lifetimes far too often. Each later inspection (or
    the end of follow-up) is therefore copied from a random cycle that was found good at the same age.
    """

    def __init__(self, lower: Floats, upper: Floats, inspected: Floats) -> None:
        good = np.column_stack([np.where(inspected < lower[:, None], inspected, 0), lower])
        ages = np.sort(np.column_stack([np.where(good > 0, good, np.inf), upper]), axis=1)
        order = np.lexsort([*ages.T, upper, lower])  # So that the order of the cycles changes no draw.
        self.lower, self.upper, ages = lower[order], upper[order], ages[order]
        ages = ages[:, : (ages < np.inf).sum(axis=1).max()]
        self._ages = np.column_stack([np.zeros(len(ages)), ages, np.full(len(ages), np.inf)])
        was_good = ages <= self.lower[:, None]
        good_at, following = ages[was_good], self._ages[:, 2:][was_good]
        order = np.lexsort([following, good_at])
        self._following = following[order]
        gaps = (following - good_at)[following < np.inf]
        self.interval = float(np.median(gaps)) if len(gaps) else np.inf
        self._good_at, self._firsts, self._counts = np.unique(
            good_at[order], return_index=True, return_counts=True
        )

    def observe(self, lifetimes: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
        """The bounds that these inspections would give to `lifetimes`, one for each cycle."""
        cycles, passed = (
            np.arange(len(lifetimes)),
            np.maximum((self._ages < lifetimes[:, None]).sum(axis=1), 1),
        )
        lower, upper = self._ages[cycles, passed - 1], self._ages[cycles, passed]
        going = np.flatnonzero(lifetimes > self.upper)
        for _ in range(MOST_ADDED_INSPECTIONS):
            if not len(going):
                break
            following = self._next_inspection(lower[going], random)
            is_good = following < lifetimes[going]
            upper[going[~is_good]] = following[~is_good]
            going = going[is_good]
            lower[going] = following[is_good]
        return lower, upper

    def _next_inspection(self, ages: Floats, random: np.random.Generator) -> Floats:
        """Draw the age of the inspection that follows each of `ages`; infinite where follow-up ends.

        Where no cycle was found good at exactly that age, those of the nearest age are drawn from.
        """
        nearest = np.searchsorted((self._good_at[1:] + self._good_at[:-1]) / 2, ages)
        drawn = self._firsts[nearest] + (self._counts[nearest] * random.random(len(ages))).astype(int)
        return self._following[drawn] + (ages - self._good_at[nearest])


def bootstrap_tests(
    lower: Floats, upper: Floats, inspected: Floats, *, replicates: int = REPLICATES, seed: int = 0
) -> dict[str, BootstrapTest]:
    """Test one Weibull on lifetimes in (lower, upper], of shape (n,), by each statistic of `SIDES`.

    `inspected` has shape (n, k): the ages of each cycle's inspections, padded with NaN.
    """
    if len(lower) < LEAST_LIFETIMES:
        raise EstimationError(Message("weibull_test.few_lifetimes", least=LEAST_LIFETIMES))
    plan, random = InspectionPlan(lower, upper, inspected), np.random.default_rng(seed)
    # Ages spread over the lifetimes, at which each sample's follow-up is compared with the data's.
    marks = np.unique(np.quantile(lower, [0.2, 0.4, 0.6, 0.8, 0.93], method="lower")) * (1 + 1e-9)
    fit, observed, fitted = _summary(plan.lower, plan.upper, marks, plan.interval)
    samples = []
    for _ in range(2 * replicates):
        try:
            bounds = plan.observe(fit.age_at_hazard(random.exponential(size=len(lower))), random)
            samples.append(np.concatenate(_summary(*bounds, marks, plan.interval)[1:]))
        except EstimationError:
            continue  # The data at hand could be fitted, so are compared with samples that can.
        if len(samples) == replicates:
            break
    simulated, refitted = np.hsplit(np.reshape(samples, (-1, len(SIDES) + len(fitted))), [len(SIDES)])
    return {
        name: _test(observed[i], simulated[:, i], refitted - fitted, side, replicates // 2)
        for i, (name, side) in enumerate(SIDES.items())
    }


def _summary(
    lower: Floats, upper: Floats, marks: Floats, interval: float
) -> tuple[WeibullFit, Floats, Floats]:
    """A sample's fit, its six statistics, and the features for which `_test` adjusts them.

    The features are ln scale, ln shape, `_odd_intervals`, and the share still followed at each of `marks`.
    """
    data = Lifetimes(lower, upper, np.ones(len(lower))).grouped()
    mle, wem = fit_mle(data), fit_wem(data)
    still_followed = kaplan_meier(lower, np.isinf(upper)).before(marks)
    fitted = np.concatenate([np.log([mle.scale, mle.shape]), _odd_intervals(data, interval), still_followed])
    return mle, statistics(completed_lifetimes(data, wem), wem), fitted


def _odd_intervals(data: Lifetimes, interval: float) -> Floats:
    """ln(1 + n) for the n distinct intervals that span a missed inspection, then for the censoring ages.

    Each is one more point of the Weibull plot. Ages are counted in whole usual intervals, since
    simulated cycles borrow their ages and so have more ties than real ones.
    """
    failures = data.select(data.failed)
    ends, widths = failures.upper // interval, np.rint((failures.upper - failures.lower) / interval)
    missed = set(zip(ends[widths > 1].tolist(), widths[widths > 1].tolist(), strict=True))
    return np.log1p([len(missed), len(set((data.lower[~data.failed] // interval).tolist()))])


def _test(observed: float, simulated: Floats, refitted: Floats, side: str, least: int) -> BootstrapTest:
    """The p-value, after regressing the simulated statistics on their samples' features (`refitted`).

    The data match the fitted parameters exactly, while simulated samples scatter about them. Without
    the adjustment, the tests almost never reject (Robins, van der Vaart and Ventura, 2000).
    """
    defined = np.isfinite(simulated)
    count = int(defined.sum())
    if np.isnan(observed) or count < least:
        return BootstrapTest(float(observed), np.nan, count)
    moves = refitted[defined]
    design = np.column_stack([np.ones(count), moves, moves[:, :2] ** 2, moves[:, 0] * moves[:, 1]])
    slopes = np.linalg.lstsq(design, simulated[defined], rcond=1e-9)[0]
    adjusted = simulated[defined] - design[:, 1:] @ slopes[1:]
    tie = 1e-9 * abs(observed)
    low, high = (
        (1 + extreme.sum()) / (count + 1)
        for extreme in (adjusted <= observed + tie, adjusted >= observed - tie)
    )
    p_value = {"low": low, "high": high, "both": min(2 * min(low, high), 1.0)}[side]
    return BootstrapTest(float(observed), float(p_value), count)
