"""Does one Weibull describe each zone's lifetimes? The tests, with verdicts in plain words."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wearline.arrays import Floats
from wearline.errors import EstimationError
from wearline.models.lifetime.censored import Lifetimes, check_lifetimes
from wearline.models.lifetime.goodness import SIDES
from wearline.models.lifetime.goodness_bootstrap import BootstrapTest, bootstrap_tests
from wearline.models.lifetime.likelihood_ratio import RatioTest, likelihood_ratio_test
from wearline.models.lifetime.weibull import Weibull
from wearline.models.lifetime.weibull_fit import fit_mle
from wearline.planning.lifetimes import SIGNIFICANCE

Row = dict[str, Any]

SMALL_GAP = 0.05
UNITS = {"months": "mois", "years": "ans"}
FITS = (
    "This test finds nothing against the Weibull curve.",
    "Ce test ne relève rien contre la courbe de Weibull.",
)
DOES_NOT_FIT = (
    "The lifetimes do not follow one Weibull curve. Treat what rests on it as a rough guide.",
    "Les durées de vie ne suivent pas une seule courbe de Weibull. Ce qui en découle est indicatif.",
)
UNTESTED = (
    "Not tested: too few failures, or at too few ages.",
    "Non testé : trop peu de défaillances, ou à trop peu d’âges différents.",
)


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
        return _row("likelihood_ratio", UNTESTED, note=str(error))
    return _row(
        "likelihood_ratio",
        _ratio_verdict(test, unit),
        statistic=test.statistic,
        degrees_of_freedom=test.degrees_of_freedom,
        p_value=test.p_value,
        rejected=test.p_value <= SIGNIFICANCE,
        largest_gap=test.gap,
    )


def _ratio_verdict(test: RatioTest, unit: str) -> tuple[str, str]:
    """With thousands of lifetimes a test rejects for a trifle, so say how far off the curve is."""
    if test.p_value > SIGNIFICANCE:
        return FITS
    points = math.ceil(100 * abs(test.gap))
    if abs(test.gap) <= SMALL_GAP:
        return (
            f"Not exactly a Weibull curve, but close enough to plan on: off by {points} in 100 at most.",
            f"Pas exactement une courbe de Weibull, mais assez proche pour planifier : {points} sur 100 "
            "d’écart au plus.",
        )
    en, fr = ("more", "de plus") if test.gap < 0 else ("fewer", "de moins")
    age = f"{test.gap_age:.0f}" if test.gap_age >= 3 else f"{test.gap_age:.1f}"
    return (
        f"{DOES_NOT_FIT[0]} By {age} {unit}, {points} {en} in 100 had failed than it says.",
        f"{DOES_NOT_FIT[1]} À {age.replace('.', ',')} {UNITS[unit]}, on compte {points} défaillances "
        f"{fr} sur 100 qu’elle n’en prévoit.",
    )


def _bootstrap_rows(data: Lifetimes, inspected: Floats) -> list[Row]:
    try:
        tests = bootstrap_tests(data.lower, data.upper, inspected)
    except EstimationError as error:
        return [_row(name, UNTESTED, note=str(error)) for name in SIDES]
    return [_bootstrap_row(name, test) for name, test in tests.items()]


def _bootstrap_row(name: str, test: BootstrapTest) -> Row:
    if math.isnan(test.p_value):
        note = (
            "The lifetimes, or most samples simulated like them, take too few distinct values for this test."
        )
        return _row(name, UNTESTED, statistic=test.statistic, note=note)
    rejected = test.p_value <= SIGNIFICANCE
    return _row(name, DOES_NOT_FIT if rejected else FITS, rejected=rejected, **test._asdict())


def _row(test: str, verdict: tuple[str, str], **values: Any) -> Row:
    return {"test": test, "verdict": verdict[0], "verdict_fr": verdict[1]} | values
