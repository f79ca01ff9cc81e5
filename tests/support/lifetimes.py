"""Simulated lifetimes, and a likelihood written without any of the library's care."""

import numpy as np

LOWER, UPPER = np.array([0.0, 6, 18, 30, 42]), np.array([6.0, 18, 30, 42, np.inf])
COEFFICIENTS = np.array([0.5, -0.7])


def every_kind(count, *, seed, late, coefficients=(0, 0)):
    """Weibull(30, 1.8) lifetimes, exact and censored every way: lower, upper, entry, covariates."""
    random = np.random.default_rng(seed)
    covariates = np.column_stack([random.normal(2, 1, count), random.random(count) < 0.4])
    entry = random.uniform(0, 12, count) * (random.random(count) < 0.5) * late
    ages = 30 * (
        (entry / 30) ** 1.8 + random.exponential(size=count) / np.exp(covariates @ coefficients)
    ) ** (1 / 1.8)
    first, last = entry + random.uniform(4, 15, count), entry + random.uniform(20, 50, count)
    cases = [ages > last, random.random(count) < 0.4, ages <= first]
    return (
        np.select(cases, [last, ages, entry], first),
        np.select(cases, [np.inf, ages, first], last),
        entry,
        covariates,
    )


def yearly(lifetimes, random, most=9):
    """Bounds and inspection ages, from 6 months on, for a follow-up that varies and ends at failure."""
    ages = 6.0 + 12 * np.arange(most)
    ages = np.where(np.arange(most) < random.integers(1, most + 1, (len(lifetimes), 1)), ages, np.nan)
    lower = np.where(ages < lifetimes[:, None], ages, 0).max(axis=1)
    upper = np.where(ages >= lifetimes[:, None], ages, np.inf).min(axis=1)
    return lower, upper, np.where(ages <= upper[:, None], ages, np.nan)


def two_kinds(count, random):
    """35% of Weibull(18, 3), and the rest of Weibull(60, 4)."""
    return np.where(random.random(count) < 0.35, 18 * random.weibull(3, count), 60 * random.weibull(4, count))


def log_likelihood(scale, shape, lower, upper, entry=0.0, weights=1.0):
    def survival(age):
        return np.exp(-((age / scale) ** shape))

    density = (
        shape / scale * (lower / scale) ** (shape - 1) * survival(lower) if (lower == upper).any() else 0
    )
    chances = np.where(lower == upper, density, survival(lower) - survival(upper)) / survival(entry)
    return (np.log(np.maximum(chances, 1e-300)) * weights).sum()


def for_surpyval(lower, upper, entry):
    flags = np.select([lower == upper, upper == np.inf, lower == 0], [0, 1, -1], 2)
    ends = np.column_stack([np.where(flags == -1, upper, lower), np.where(flags == 1, lower, upper)])
    window = np.column_stack([np.where(entry > 0, entry, -np.inf), np.full(len(lower), np.inf)])
    return {"x": ends, "c": flags, "t": window}
