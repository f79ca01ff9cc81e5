"""Wearline's fits beside surpyval's, lifelines' and relife's: the same answers, and how much sooner.

Needs the `bench` extra. Times are the least CPU time of several runs on one thread, so that a busy
machine changes little. It exits with status 1 if answers differ or a target is missed.

    python benchmarks/peers.py [--quick]
"""

import argparse
import sys
import time
import warnings

import lifelines
import numpy as np
import pandas as pd
import surpyval
from relife.lifetime_models import Weibull as RelifeWeibull
from relife.policies import AgeReplacementPolicy
from threadpoolctl import threadpool_limits

from wearline import Weibull, fit_weibull, fit_weibull_regression, optimal_age

AGREEMENT = 1e-4
SECONDS_EACH = 1.0


def timed(work):
    """The answer, and the least CPU time among the runs that fit in about a second: at least two if quick."""
    spent = []
    while sum(spent) < SECONDS_EACH or (len(spent) < 2 and sum(spent) < 10):
        start = time.process_time()
        answer = work()
        spent.append(time.process_time() - start)
    return np.asarray(answer, dtype=float), min(spent)


def compare(title, target, ours, peers):
    """Print one row for each peer. Returns whether all agree and the fastest is `target` times slower."""
    answer, seconds = timed(ours)
    print(f"\n{title}\n  {'wearline':10}{1000 * seconds:11.3f} ms")
    ratios, agreed = [], True
    for name, work in peers.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            theirs, their_seconds = timed(work)
        difference = np.abs(theirs / answer - 1).max()
        agreed &= bool(difference <= AGREEMENT)
        ratios.append(their_seconds / seconds)
        print(f"  {name:10}{1000 * their_seconds:11.3f} ms {ratios[-1]:8.1f} times, {difference:.0e} apart")
    verdict = "ANSWERS DIFFER" if not agreed else "met" if min(ratios) >= target else "MISSED"
    print(f"  target {target} times the faster peer: {verdict}", flush=True)
    return verdict == "met"


def yearly(lifetimes):
    """Left-, interval- and right-censored by inspections at 6, 18, 30 and 42 months: five distinct rows."""
    ages = np.array([0, 6, 18, 30, 42, np.inf])
    after = np.searchsorted(ages, lifetimes)
    return ages[after - 1], ages[after]


def scattered(lifetimes, random):
    """The same three kinds, each row inspected at two ages of its own."""
    first = random.uniform(3, 30, len(lifetimes))
    second = first + random.uniform(6, 24, len(lifetimes))
    cases = [lifetimes <= first, lifetimes <= second]
    return np.select(cases, [0, first], second), np.select(cases, [first, second], np.inf)


def right_censored(lifetimes, random):
    """Exact lifetimes, about a third of them cut short."""
    end = random.uniform(10, 70, len(lifetimes))
    return np.minimum(lifetimes, end), np.where(lifetimes <= end, lifetimes, np.inf)


def for_surpyval(lower, upper):
    """Its values and censoring flags."""
    flags = np.select([lower == upper, upper == np.inf, lower == 0], [0, 1, -1], 2)
    ends = np.column_stack([np.where(flags == -1, upper, lower), np.where(flags == 1, lower, upper)])
    return {"x": ends if (flags == 2).any() else ends[:, 0], "c": flags}


def plain_fit(title, lower, upper):
    given, has_windows = for_surpyval(lower, upper), ((lower < upper) & (upper < np.inf)).any()

    def ours():
        fit = fit_weibull(lower, upper)
        return fit.scale, fit.shape

    def by_lifelines():
        fitter = lifelines.WeibullFitter()
        if has_windows:
            fitter.fit_interval_censoring(np.maximum(lower, 1e-9), upper, timeline=[1.0])
        else:
            fitter.fit(lower, lower == upper, timeline=[1.0])
        return fitter.lambda_, fitter.rho_

    peers = {"surpyval": lambda: surpyval.Weibull.fit(**given).params, "lifelines": by_lifelines}
    return compare(f"Weibull fit, {len(lower):,} {title}", 10, ours, peers)


def regression(rows, random):
    covariates = random.normal(size=(rows, 5))
    lifetimes = 30 * (random.exponential(size=rows) / np.exp(covariates @ [0.5, -0.4, 0.3, 0.6, -0.7])) ** (
        1 / 1.8
    )
    lower, upper = right_censored(lifetimes, random)
    given = for_surpyval(lower, upper)
    frame = pd.DataFrame(covariates, columns=list("abcde")).assign(age=lower, failed=lower == upper)

    def ours():
        fit = fit_weibull_regression(lower, upper, covariates)
        return fit.scale, fit.shape, *fit.coefficients

    def by_lifelines():
        found = lifelines.WeibullAFTFitter().fit(frame, "age", "failed").params_
        shape = np.exp(found["rho_", "Intercept"])
        return np.exp(found["lambda_", "Intercept"]), shape, *(-shape * found["lambda_"][list("abcde")])

    peers = {
        "surpyval": lambda: surpyval.WeibullPH.fit(Z=covariates, **given).params,
        "lifelines": by_lifelines,
    }
    return compare(f"Weibull regression, {rows:,} rows, 5 covariates", 5, ours, peers)


def age():
    def ours():
        return optimal_age(Weibull(22.14, 1.82), preventive_cost=4339, failure_surcharge=3 * 4339).age

    def by_relife():
        policy = AgeReplacementPolicy(RelifeWeibull(shape=1.82, rate=1 / 22.14))
        return policy.compute_optimal_ar(cp=4339, cf=4 * 4339)

    return compare("Optimal age", 50, ours, {"relife": by_relife})


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="leave out the fits of a million rows")
    sizes = [100_000] if parser.parse_args().quick else [100_000, 1_000_000]
    random = np.random.default_rng(0)
    met = [plain_fit("tied", *yearly(30 * random.weibull(1.8, 1000)))]
    for size in sizes:
        lifetimes = 30 * random.weibull(1.8, size)
        met.append(plain_fit("untied, interval-censored", *scattered(lifetimes, random)))
        met.append(plain_fit("untied, exact or right-censored", *right_censored(lifetimes, random)))
    met += [regression(100_000, random), age()]
    return 0 if all(met) else 1


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
