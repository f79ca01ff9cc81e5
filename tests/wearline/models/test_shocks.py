import numpy as np
from scipy.special import ndtr, ndtri

from wearline.models.shocks import Misses, draw_counts, sensitivity

POINTS, RISK, LINES = 500, 0.15, 6


def counts(rng, years, bias=0.0):
    """(years, lines): failures under shocks of other sizes than the prior's, and with heavier tails."""
    shock = 0.15 * rng.standard_t(8, (years, 1)) + 0.22 * rng.standard_t(8, (years, LINES))
    return rng.binomial(POINTS, ndtr((ndtri(RISK) + shock + bias) / np.sqrt(1 - 0.095)))


def misses(seen):
    slope, variance = sensitivity(np.full(seen.size, POINTS), np.full(seen.size, POINTS * RISK))
    return Misses.of(seen.ravel() - POINTS * RISK, slope, variance, np.arange(seen.size) // LINES)


def test_intervals_cover_the_count_and_only_a_real_bias_is_called_one():
    rng, covered, alarms = np.random.default_rng(0), [], []
    for _ in range(150):
        *past, coming = counts(rng, 4)
        found = misses(np.array(past))
        draws = draw_counts([(np.array([POINTS]), np.array([RISK]))] * LINES, found).sum(axis=0)
        covered.append(np.quantile(draws, 0.05) <= coming.sum() <= np.quantile(draws, 0.95))
        alarms.append([found.p_value() < 0.05, misses(counts(rng, 3, bias=0.7)).p_value() < 0.05])
    false, true = np.mean(alarms, axis=0)
    assert 0.8 <= np.mean(covered) <= 0.97
    assert false <= 0.1 < 0.7 < true
