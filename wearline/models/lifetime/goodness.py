"""The six goodness-of-fit statistics that Redondin et al. (2018) apply to lifetimes completed by WEM.

docs/methods-lifetimes.md defines each. The constants in `statistics` belong to those definitions.
"""

from functools import lru_cache
from typing import Literal

import numpy as np

from wearline.arrays import Floats
from wearline.models.lifetime.censored import Lifetimes
from wearline.models.lifetime.weibull import Weibull

# Each statistic, and the tail of its distribution in which the Weibull is rejected.
SIDES: dict[str, Literal["low", "high", "both"]] = {
    "weibull_plot": "low",
    "evans_johnson_green": "low",
    "kolmogorov_smirnov": "high",
    "anderson_darling": "high",
    "mann_scheuer_fertig": "both",
    "tiku_singh": "both",
}


def completed_lifetimes(data: Lifetimes, law: Weibull) -> Floats:
    """Each lifetime as its conditional mean under `law`, repeated by its weight, in rising order."""
    means = law.conditional_mean(data.lower, data.upper)
    order = means.argsort()
    return np.repeat(means[order], np.rint(data.weights[order]).astype(int))


def weibull_plot(lifetimes: Floats) -> tuple[float, float, float]:
    """R², slope and intercept of ln(−ln(1 − Fₙ)) on ln t, for sorted lifetimes; NaN below four values.

    There is one point for each distinct value but the last, where Fₙ is 1.
    """
    last_of_value = np.flatnonzero(np.diff(lifetimes) > 0)
    if len(last_of_value) < 3:
        return np.nan, np.nan, np.nan
    x, y = np.log(lifetimes[last_of_value]), np.log(-np.log1p(-(last_of_value + 1) / len(lifetimes)))
    slope = (x - x.mean()) @ y / ((x - x.mean()) @ x)
    return _squared_correlation(x, y), float(slope), float(y.mean() - slope * x.mean())


def statistics(lifetimes: Floats, law: Weibull) -> Floats:
    """The six statistics in the order of `SIDES`, for three or more sorted lifetimes, not all equal."""
    count = len(lifetimes)
    ranks, logs = np.arange(1, count + 1), np.log(lifetimes)
    hazards = law.cumulative_hazard(lifetimes)
    failed = np.maximum(-np.expm1(-hazards), 1e-300)
    distance = max((ranks / count - failed).max(), (failed - (ranks - 1) / count).max())
    spacings = np.diff(logs) / expected_spacings(count)
    return np.array(
        [
            weibull_plot(lifetimes)[0],
            _squared_correlation(logs, np.log(-np.log1p(-(ranks - 0.3175) / (count + 0.365)))),
            np.sqrt(count) * distance,
            -count - (2 * ranks - 1) @ (np.log(failed) - hazards[::-1]) / count,
            spacings[count // 2 :].sum() / spacings.sum(),
            2 * (count - 1 - ranks[:-1]) @ spacings / ((count - 2) * spacings.sum()),
        ]
    )


@lru_cache(maxsize=8)
def expected_spacings(count: int) -> Floats:
    """Mean gaps between the `count` order statistics of the standard extreme-value law.

    Gap i is E[1/Z] / (count − i), with Z the (i + 1)th exponential order statistic. That mean is the
    integral of Z's Laplace transform, a running product, taken here by the trapezoid rule in ln s.
    """
    left = np.arange(count, 0, -1.0)
    step = 0.5
    arguments = np.exp(np.arange(-22, 22 + np.log(count), step))
    inverse_means = sum(step * s * np.cumprod(left / (left + s)) for s in arguments)
    return (inverse_means / left)[1:]


def _squared_correlation(x: Floats, y: Floats) -> float:
    x, y = x - x.mean(), y - y.mean()
    return float((x @ y) ** 2 / ((x @ x) * (y @ y)))
