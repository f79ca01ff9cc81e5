"""Does one Weibull describe each zone's lifetimes? The tests, with verdicts in plain words."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wearline.arrays import Floats
from wearline.errors import EstimationError
from wearline.messages import Message, in_columns
from wearline.models.lifetime.censored import Lifetimes, check_lifetimes
from wearline.models.lifetime.goodness import SIDES
from wearline.models.lifetime.goodness_bootstrap import BootstrapTest, bootstrap_tests
from wearline.models.lifetime.likelihood_ratio import RatioTest, likelihood_ratio_test
from wearline.models.lifetime.weibull import Weibull
from wearline.models.lifetime.weibull_fit import fit_mle
from wearline.planning.lifetimes import SIGNIFICANCE

Row = dict[str, Any]

# A judgement: a curve within 5 points of the share seen to survive is close enough to plan on.
SMALL_GAP = 0.05
FITS, DOES_NOT_FIT = Message("weibull_test.fits"), Message("weibull_test.rejected")
UNTESTED = Message("weibull_test.untested")


def diagnose_line(
    line: str, zones: ArrayLike, lower: ArrayLike, upper: ArrayLike, inspected: ArrayLike, *, thorough: bool
) -> list[Row]:
    """Rows of the diagnostics table for the whole line, then for each zone.

    `zones` (names), `lower` and `upper` have one entry for each dated cycle, in months. `inspected` has
    shape (cycles, k): the ages at which each was read, padded with NaN. Only a `thorough` diagnosis
    uses it, for the six bootstrap tests.
    """
    cycles, names = check_lifetimes(lower, upper), np.asarray(zones)
    seen = (cycles.lower > 0) | cycles.failed
    rows = []
    for zone in (None, *np.unique(names).tolist()):
        chosen = seen if zone is None else seen & (names == zone)
        data = cycles.select(chosen)
        found = [ratio_row(data.grouped())]
        if thorough:
            found += _bootstrap_rows(data, np.asarray(inspected, dtype=float)[chosen])
        rows += [{"line": line, "zone": zone, "sample_size": len(data)} | row for row in found]
    return rows


def ratio_row(data: Lifetimes, law: Weibull | None = None, unit: str = "months") -> Row:
    """The likelihood-ratio test of `law`, by default the fit of `data`, as a row without line or zone."""
    try:
        test = likelihood_ratio_test(data, law or fit_mle(data))
    except EstimationError as error:
        return _row("likelihood_ratio", UNTESTED, note=error.message)
    return _row(
        "likelihood_ratio",
        _ratio_verdict(test, unit),
        statistic=test.statistic,
        degrees_of_freedom=test.degrees_of_freedom,
        p_value=test.p_value,
        rejected=test.p_value <= SIGNIFICANCE,
        largest_gap=test.gap,
    )


def _ratio_verdict(test: RatioTest, unit: str) -> Message:
    """On thousands of lifetimes even a negligible misfit is significant, so the verdict gives its size."""
    if test.p_value > SIGNIFICANCE:
        return FITS
    points = math.ceil(100 * abs(test.gap))
    if abs(test.gap) <= SMALL_GAP:
        return Message("weibull_test.close", points=points)
    return Message(
        "weibull_test.more" if test.gap < 0 else "weibull_test.fewer",
        rejected=DOES_NOT_FIT,
        age=round(test.gap_age, 0 if test.gap_age >= 3 else 1),
        unit=Message(f"weibull_test.{unit}"),
        points=points,
    )


def _bootstrap_rows(data: Lifetimes, inspected: Floats) -> list[Row]:
    try:
        tests = bootstrap_tests(data.lower, data.upper, inspected)
    except EstimationError as error:
        return [_row(name, UNTESTED, note=error.message) for name in SIDES]
    return [_bootstrap_row(name, test) for name, test in tests.items()]


def _bootstrap_row(name: str, test: BootstrapTest) -> Row:
    if math.isnan(test.p_value):
        return _row(name, UNTESTED, statistic=test.statistic, note=Message("weibull_test.few_values"))
    rejected = test.p_value <= SIGNIFICANCE
    return _row(name, DOES_NOT_FIT if rejected else FITS, rejected=rejected, **test._asdict())


def _row(test: str, verdict: Message, note: Message | None = None, **values: Any) -> Row:
    return {"test": test} | in_columns("verdict", verdict) | in_columns("note", note) | values
