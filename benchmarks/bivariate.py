"""Speed of the two-indicator fit and of the joint safe time, and recovery of the correlation.

python -m benchmarks.bivariate
"""

import sys
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from wearline import BivariateGammaProcess, GammaProcess, fit_bivariate_gamma_process

# The recovery study of the paper on track geometry, in days and mm.
TRUTH = BivariateGammaProcess(GammaProcess(0.033, 1 / 13.5), GammaProcess(0.035, 1 / 20), 0.5296)
SAMPLES = 100


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def recovery(correlation: float, days: tuple[float, float]) -> tuple[float, float, float]:
    """Over samples of 500 increments: the mean estimate, its mean error, and the start's largest effect."""
    found = []
    for seed in range(SAMPLES):
        rng = np.random.default_rng(1000 + seed)
        durations = rng.uniform(*days, 500)
        gains = replace(TRUTH, correlation=correlation).simulate(durations, seed=rng)
        found.append([fit_bivariate_gamma_process(*gains, durations, start=s).correlation for s in (0, 1)])
    return np.mean(found), np.abs(np.subtract(found, correlation)).mean(), np.ptp(found, axis=1).max()


def main() -> int:
    rng = np.random.default_rng(0)
    days, margins = rng.uniform(20, 120, 10_000), rng.uniform(0.05, 0.6, (2, 10_000))
    gains = TRUTH.simulate(days, seed=rng)
    print(f"Fit of 10,000 increments: {seconds(lambda: fit_bivariate_gamma_process(*gains, days)):.2f} s")
    print(f"Joint safe time of 10,000 points: {seconds(lambda: TRUTH.safe_time(margins, 0.05)):.2f} s")
    print("True correlation  Days apart  Mean estimate  Mean error  Effect of the start")
    worst = 0.0
    for correlation, span in (
        (0.5296, (20, 120)),
        (0.5296, (30, 30)),
        (0.5296, (1, 3)),
        (0.05, (20, 120)),
        (0.97, (20, 120)),
    ):
        mean, error, spread = recovery(correlation, span)
        print(f"{correlation:16.4f}  {span[0]:3} to {span[1]:3}  {mean:13.3f}  {error:10.3f}  {spread:19.0e}")
        worst = max(worst, abs(mean - correlation))
    return int(worst > 0.03)


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
