"""Do the 95% intervals cover the truth, and do the 5% tests reject a true Weibull 5% of the time?

A seeded study on simulated lifetimes. It exits with status 1 if a rate is outside its target.

    python benchmarks/lifetime_study.py [--samples 2000] [--bootstrap-samples 500] [--only intervals]
"""

import argparse
import sys
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from wearline import (
    EstimationError,
    Weibull,
    WeibullMixture,
    fit_weibull,
    fit_weibull_mixture,
    fit_weibull_regression,
    optimal_age,
)
from wearline.models.lifetime.censored import check_lifetimes
from wearline.models.lifetime.goodness_bootstrap import bootstrap_tests
from wearline.models.lifetime.likelihood_ratio import likelihood_ratio_test
from wearline.policies.age import optimal_age_interval

COSTS = {"preventive_cost": 1.0, "failure_surcharge": 3.0}
COVERAGE, SIZE = (0.92, 0.98), (0.02, 0.08)


@dataclass(frozen=True)
class Scenario:
    """Cycles inspected every `interval` from age `first`, each time missed with chance `missed`."""

    name: str
    law: Weibull
    cycles: int
    inspections: tuple[int, int]
    first: float = 6
    interval: float = 12
    missed: float = 0
    jitter: float = 0

    def observe(self, lifetimes, random):
        """Bounds and inspection ages. A cycle is renewed as soon as it is found failed."""
        fewest, most = self.inspections
        shape = (len(lifetimes), most)
        ages = self.first + self.interval * np.arange(most) + random.uniform(-1, 1, shape) * self.jitter
        planned = np.arange(most) < random.integers(fewest, most + 1, (len(lifetimes), 1))
        ages = np.where(planned & (random.random(shape) >= self.missed), ages.round(1), np.nan)
        lower = np.where(ages < lifetimes[:, None], ages, 0).max(axis=1)
        upper = np.where(ages >= lifetimes[:, None], ages, np.inf).min(axis=1)
        read = (lower > 0) | (upper < np.inf)
        return lower[read], upper[read], np.where(ages <= upper[:, None], ages, np.nan)[read]

    def draw(self, random):
        return self.observe(self.law.age_at_hazard(random.exponential(size=self.cycles)), random)


SCENARIOS = (
    Scenario("73 cycles, the papers' four inspections", Weibull(32, 1.95), 73, (4, 4)),
    Scenario("600 cycles, yearly, uneven follow-up, gaps", Weibull(30, 1.82), 600, (1, 9), missed=0.05),
    Scenario("300 cycles, irregular ages", Weibull(11, 2.5), 300, (2, 9), first=2, interval=2.5, jitter=1),
)


def covers(interval, truth):
    return interval[0] <= truth <= interval[1]


def weibull_intervals(scenario, random):
    fit = fit_weibull(*scenario.draw(random)[:2])
    return {
        "scale": covers(fit.scale_interval, scenario.law.scale),
        "shape": covers(fit.shape_interval, scenario.law.shape),
        "replacement age": covers(optimal_age_interval(fit, **COSTS), optimal_age(scenario.law, **COSTS).age),
    }


def mixture_intervals(scenario, random):
    law = WeibullMixture(0.35, Weibull(18, 3), Weibull(60, 4))
    early, hazards = random.random(2000) < law.share, random.exponential(size=2000)
    lifetimes = np.where(early, law.first.age_at_hazard(hazards), law.second.age_at_hazard(hazards))
    fit = fit_weibull_mixture(*scenario.observe(lifetimes, random)[:2])
    truths = (law.share, law.first.scale, law.first.shape, law.second.scale, law.second.shape)
    found = {
        name: covers(ends, truth)
        for (name, (_, *ends)), truth in zip(fit.parameters().items(), truths, strict=True)
    }
    return found | {
        "replacement age": covers(optimal_age_interval(fit, **COSTS), optimal_age(law, **COSTS).age)
    }


def regression_intervals(_, random):
    covariates = np.column_stack([random.normal(size=500), random.random(500) < 0.3])
    truths, entry = np.array([0.5, -0.7]), random.uniform(0, 20, 500)
    hazards = (entry / 30) ** 1.6 + random.exponential(size=500) * np.exp(-covariates @ truths)
    lifetimes, end = 30 * hazards ** (1 / 1.6), entry + 20
    upper = np.where(lifetimes < end, lifetimes, np.inf)
    fit = fit_weibull_regression(np.minimum(lifetimes, end), upper, covariates, entry=entry)
    ends = fit.hazard_form()[["low", "high"]].to_numpy()
    return {
        "shape": covers(fit.shape_interval, 1.6),
        "continuous coefficient": covers(ends[0], truths[0]),
        "binary coefficient": covers(ends[1], truths[1]),
    }


def ratio_test(scenario, random):
    lower, upper, _ = scenario.draw(random)
    test = likelihood_ratio_test(check_lifetimes(lower, upper).grouped(), fit_weibull(lower, upper))
    return {"likelihood_ratio": test.p_value <= 0.05}


def six_tests(scenario, random):
    tests = bootstrap_tests(*scenario.draw(random), seed=int(random.integers(2**31)))
    return {name: test.p_value <= 0.05 for name, test in tests.items() if not np.isnan(test.p_value)}


def report(title, trial, scenario, samples, target, *, seed):
    """Print each rate, and return whether all are within `target`."""
    random, outcomes = np.random.default_rng(seed), defaultdict(list)
    for _ in range(samples):
        try:
            for name, outcome in trial(scenario, random).items():
                outcomes[name].append(outcome)
        except EstimationError:
            continue
    print(f"\n{title}")
    for name, found in outcomes.items():
        rate = np.mean(found)
        verdict = "ok" if covers(target, rate) else "MISSED"
        print(f"  {name:24}{rate:7.1%} of {len(found):5} of {samples} samples  {verdict}", flush=True)
    return bool(outcomes) and all(covers(target, np.mean(found)) for found in outcomes.values())


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=2000)
    parser.add_argument("--bootstrap-samples", type=int, default=500)
    parser.add_argument("--only", choices=["intervals", "ratio", "bootstrap"])
    parser.add_argument("--seed", type=int, default=2018)
    given = parser.parse_args()
    samples = given.samples
    studies = {
        "intervals": [
            *((f"Coverage: {one.name}", weibull_intervals, one, samples, COVERAGE) for one in SCENARIOS),
            (
                "Coverage: mixture, 2,000 cycles, yearly",
                mixture_intervals,
                SCENARIOS[1],
                samples // 2,
                COVERAGE,
            ),
            (
                "Coverage: regression, 500 lifetimes, late entry",
                regression_intervals,
                None,
                samples,
                COVERAGE,
            ),
        ],
        "ratio": [(f"Size: {one.name}", ratio_test, one, samples, SIZE) for one in SCENARIOS],
        "bootstrap": [
            (f"Size: {one.name}", six_tests, one, given.bootstrap_samples, SIZE) for one in SCENARIOS
        ],
    }
    met = [
        report(*study, seed=given.seed)
        for part in studies
        if given.only in (None, part)
        for study in studies[part]
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
