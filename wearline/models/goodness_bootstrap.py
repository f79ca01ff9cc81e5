"""P-values for the six statistics, by a parametric bootstrap under the real inspection plan."""

from typing import NamedTuple

import numpy as np

from wearline.arrays import Floats
from wearline.errors import EstimationError
from wearline.models.censored import Lifetimes
from wearline.models.goodness import SIDES, completed_lifetimes, statistics
from wearline.models.kaplan_meier import Steps, kaplan_meier
from wearline.models.weibull_fit import WeibullFit, fit_mle, fit_wem

REPLICATES = 199
LEAST_LIFETIMES = 10
MOST_ADDED_INSPECTIONS = 100


class BootstrapTest(NamedTuple):
    """`p_value` is NaN where the statistic is undefined, or too few `replicates` had one."""

    statistic: float
    p_value: float
    replicates: int


class InspectionPlan:
    """The ages at which each cycle would have been inspected, whatever its lifetime.

    A cycle that never failed shows its whole plan. One that failed was soon renewed, so shows only the
    start: reusing that as it is would censor simulated lifetimes far more than the real ones were. Its
    plan goes on at the usual interval, and stops at an age drawn from the follow-up of the cycles that
    were still good (the conditional bootstrap of Davison and Hinkley, 1997).
    """

    def __init__(self, lower: Floats, upper: Floats, inspected: Floats) -> None:
        ages = np.sort(np.where(inspected > 0, inspected, np.inf), axis=1)
        order = np.lexsort([*ages.T, upper, lower])  # So that the order of the cycles changes no draw.
        self.lower, self.upper, ages = lower[order], upper[order], ages[order]
        self.failed = self.upper < np.inf
        self.follow_up = follow_up(self.lower, self.upper)
        own = np.where(ages < np.inf, ages, np.nan)
        gaps = np.diff(own, axis=1)
        gaps = gaps[gaps > 0]
        self.interval = float(np.median(gaps)) if len(gaps) else np.inf
        last = np.fmax(np.fmax.reduce(own, axis=1), np.where(self.failed, self.upper, self.lower))
        steps = min(int((last.max() - last.min()) / self.interval + 0.5), MOST_ADDED_INSPECTIONS)
        added = np.round(last[:, None] + self.interval * np.arange(1, steps + 1), 9)
        added[added > last.max() + self.interval / 2] = np.inf
        ages = np.sort(
            np.column_stack([np.zeros(len(ages)), ages, added, np.full(len(ages), np.inf)]), axis=1
        )
        self.ages = ages[:, : (ages < np.inf).sum(axis=1).max() + 1]
        self._still_followed = self.follow_up.before(self.upper)

    def observe(self, lifetimes: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
        """The bounds that these inspections would give to `lifetimes`, one for each cycle."""
        drawn = self._still_followed * random.random(len(lifetimes))
        stops = np.append(self.follow_up.ages, np.inf)[np.searchsorted(-self.follow_up.survival, -drawn)]
        slack = self.interval / 2 if self.interval < np.inf else 0.0
        stops = np.where(self.failed, stops + slack, self.lower)
        planned = (self.ages[:, :-1] <= np.minimum(stops, 1e300)[:, None]).sum(axis=1)
        passed = np.minimum((self.ages < lifetimes[:, None]).sum(axis=1), planned)
        cycles = np.arange(len(lifetimes))
        return self.ages[cycles, passed - 1], np.where(passed < planned, self.ages[cycles, passed], np.inf)


def follow_up(lower: Floats, upper: Floats) -> Steps:
    """The share of cycles inspected again after being found good at an age: Kaplan-Meier, roles swapped."""
    return kaplan_meier(lower, np.isinf(upper))


def bootstrap_tests(
    lower: Floats, upper: Floats, inspected: Floats, *, replicates: int = REPLICATES, seed: int = 0
) -> dict[str, BootstrapTest]:
    """Test one Weibull on lifetimes in (lower, upper], of shape (n,), by each statistic of `SIDES`.

    `inspected` has shape (n, k): the ages of each cycle's inspections, padded with NaN.
    """
    if len(lower) < LEAST_LIFETIMES:
        raise EstimationError(f"A test takes {LEAST_LIFETIMES} lifetimes or more.")
    plan, random = InspectionPlan(lower, upper, inspected), np.random.default_rng(seed)
    marks = np.unique(np.quantile(lower, [0.2, 0.4, 0.6, 0.8, 0.93], method="lower")) * (1 + 1e-9)
    fit, observed, fitted = _summary(plan.lower, plan.upper, marks)
    samples = []
    for _ in range(2 * replicates):
        try:
            bounds = plan.observe(fit.age_at_hazard(random.exponential(size=len(lower))), random)
            samples.append(np.concatenate(_summary(*bounds, marks)[1:]))
        except EstimationError:
            continue  # The data at hand could be fitted, so are compared with samples that can.
        if len(samples) == replicates:
            break
    simulated, refitted = np.hsplit(np.reshape(samples, (-1, len(SIDES) + len(fitted))), [len(SIDES)])
    return {
        name: _test(observed[i], simulated[:, i], refitted - fitted, side, replicates // 2)
        for i, (name, side) in enumerate(SIDES.items())
    }


def _summary(lower: Floats, upper: Floats, marks: Floats) -> tuple[WeibullFit, Floats, Floats]:
    """A sample's fit, its statistics, and all that a bootstrap from it would take as given."""
    data = Lifetimes(lower, upper, np.ones(len(lower))).grouped()
    mle, wem = fit_mle(data), fit_wem(data)
    fitted = np.concatenate([np.log([mle.scale, mle.shape]), follow_up(lower, upper).before(marks)])
    return mle, statistics(completed_lifetimes(data, wem), wem), fitted


def _test(observed: float, simulated: Floats, refitted: Floats, side: str, least: int) -> BootstrapTest:
    """Compare like with like: first take out what each sample's statistic owes to its own estimates.

    The data agree with the estimates by construction, and the samples do not. Without this step, the
    data look too ordinary and the tests almost never reject (Robins, van der Vaart and Ventura, 2000).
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
