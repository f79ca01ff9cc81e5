"""How much to trust the learner beside the wear model, from their record on earlier campaigns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from wearline.arrays import Bools, Floats
from wearline.models.learned.learner import Learner

# The learner's share before any backtest, and the standard deviation of that belief. On the development
# sets the best share lay between 0.3 and 1. It is less for a learner that saw few campaigns.
USUAL_SHARE, SHARE_SPREAD = 0.7, 0.25
# Standard deviations of the log odds of failure: of a lasting bias in the forecast, and of one period's
# weather and instruments. On Minnesota, whole years are out by 0.5. A wider prior on the bias chased
# such years, and scored worse on every real development set.
BIAS_SPREAD, PERIOD_SPREAD = 0.1, 0.5


@dataclass(frozen=True)
class BlendTrial:
    """One period of a backtest, by point: each model's chance of failure, and whether it failed."""

    wear: Floats
    learned: Floats
    failed: Bools


@dataclass(frozen=True)
class Blend:
    """The chosen forecast: the learner's `share` of the mean of the two chances, then a `bias` in log odds.

    `tested` counts the readings on which the choice rests.
    """

    learner: Learner
    share: float
    bias: float = 0.0
    tested: int = 0

    def chance(self, wear: Floats, learned: Floats) -> Floats:
        return expit(logit(np.clip(self.share * learned + (1 - self.share) * wear, 0, 1)) + self.bias)


def choose_blend(learner: Learner, trials: Sequence[BlendTrial], share: float | None = None) -> Blend:
    """The share and bias that would have scored best, each drawn toward its prior as far as it is uncertain.

    The points of one period share its luck, so the uncertainty is judged period by period. A given `share`
    is kept.
    """
    if share is None:
        share = _best_share(trials, USUAL_SHARE * learner.campaigns / (learner.campaigns + 2))
    unbiased, evidence, precision = Blend(learner, share), 0.0, 1 / BIAS_SPREAD**2
    for trial in trials:
        chance = unbiased.chance(trial.wear, trial.learned)
        information = float(chance @ (1 - chance))
        weight = information / (1 + information * PERIOD_SPREAD**2)
        evidence += weight * np.clip((trial.failed.sum() - chance.sum()) / max(information, 1e-9), -2, 2)
        precision += weight
    return Blend(learner, share, float(evidence / precision), sum(len(trial.failed) for trial in trials))


def _best_share(trials: Sequence[BlendTrial], prior: float) -> float:
    """Least squares in the share, which is what minimises the Brier score."""
    gaps = [trial.learned - trial.wear for trial in trials]
    errors = [trial.failed - trial.wear - prior * gap for trial, gap in zip(trials, gaps, strict=True)]
    leverage = sum(gap @ gap for gap in gaps)
    if leverage < 1e-9:
        return prior
    pulls = np.array([gap @ error for gap, error in zip(gaps, errors, strict=True)])
    by_point = sum(np.sum(gap**2 * (error**2 + 0.01)) for gap, error in zip(gaps, errors, strict=True))
    by_period = len(pulls) * pulls.var(ddof=1) if len(pulls) > 1 else pulls[0] ** 2
    variance = (by_point + by_period) / leverage**2
    return float(
        np.clip(prior + pulls.sum() / leverage * SHARE_SPREAD**2 / (SHARE_SPREAD**2 + variance), 0, 1)
    )
