"""The learned forecaster: the distribution of a point's next reading, pooled over the network.

It is the mean of three models that go wrong in different ways:

- a regression of the step and of its size, with the residuals' own law. It learns from every step, so it
  works where failures are rare, but it gives all points one shape of law;
- a logistic regression, and boosted trees, of passing a threshold. They can learn that a perfect score stays
  perfect and that a fall comes back. The threshold is an input, drawn at random about each point's limit,
  which multiplies the failures to learn from and makes the chance fall as the limit recedes.

Nothing is in the indicator's unit: sizes are in standard deviations of a step. Only successive readings are
learnt from. Pairs further apart would flatter the line, since crews renew in between whatever wears fast.
"""

import pickle
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy.special import expit
from threadpoolctl import ThreadpoolController

from wearline.arrays import Array, Floats
from wearline.models.learned.examples import Encoding, Examples, Predictors

# With fewer examples there is no learner: about ten for each coefficient of a regression.
FEWEST_EXAMPLES = 300
# More would slow the fit without changing its scores.
MOST_EXAMPLES = 24_000
# The threshold models need this many examples, on each side, that a threshold near the limit could part.
FEWEST_FAILURES = 30
# An example counts half after this many intervals, since materials, instruments and upkeep change.
HALF_LIFE = 8.0
# A campaign's own effect is believed in proportion n / (n + this), for n readings.
CAMPAIGN_PRIOR = 20
# Penalty on the squared standard scores' coefficients, in examples.
RIDGE = 50.0
RESIDUAL_LEVELS = (np.arange(400) + 0.5) / 400


@cache
def one_thread() -> Any:
    """What keeps scikit-learn's trees to one thread, so that their sums always come in the same order."""
    import sklearn.ensemble  # noqa: F401  Its thread pool can be limited only once it is loaded.

    return ThreadpoolController()


@dataclass(frozen=True)
class Trees:
    """Fitted boosted trees. They stay pickled until used, as scikit-learn takes seconds to import."""

    pickled: bytes

    @classmethod
    def fit(cls, inputs: Floats, passed: Array, weights: Floats | None = None, **options: Any) -> "Trees":
        from sklearn.ensemble import HistGradientBoostingClassifier

        trees = HistGradientBoostingClassifier(
            max_depth=3, min_samples_leaf=50, early_stopping=False, random_state=0, **options
        )
        with one_thread().limit(limits=1):
            return cls(pickle.dumps(trees.fit(inputs, passed, sample_weight=weights)))

    def chance(self, inputs: Floats) -> Floats:
        with one_thread().limit(limits=1):
            return self._trees.predict_proba(inputs)[:, 1]

    @cached_property
    def _trees(self) -> Any:
        return pickle.loads(self.pickled)

    def __reduce__(self) -> tuple[type, tuple[bytes]]:
        return Trees, (self.pickled,)


@dataclass(frozen=True)
class Learner:
    """`unit` is the standard deviation of a step. Coefficients end with the intercept.

    `residuals` are the quantiles of (step − its mean) / its size at `RESIDUAL_LEVELS`. `campaigns` counts the
    campaigns of single lines that it learnt from, a small one as a fraction.
    """

    encoding: Encoding
    unit: float
    usual_limit: float
    mean: Floats
    size: Floats
    residuals: Floats
    logistic: Floats | None
    trees: Trees | None
    examples: int
    campaigns: float

    def chance(self, predictors: Predictors, threshold: Floats) -> Floats:
        """By row: the chance that the reading `predictors.months` ahead is at or past its `threshold`."""
        scores = self.encoding.scores(predictors)
        centre, size = self._location(predictors, scores)
        chances = [1 - np.interp((threshold - centre) / size, self.residuals, RESIDUAL_LEVELS, 0, 1)]
        if self.logistic is not None and self.trees:
            inputs = _threshold_inputs(
                self.encoding.all_levels(predictors), scores, threshold, self.usual_limit, self.unit
            )
            chances += [expit(_linear(_softened(inputs), self.logistic)), self.trees.chance(_rounded(inputs))]
        return np.mean(chances, axis=0)

    def outcomes(self, predictors: Predictors) -> Floats:
        """(rows, 20): equally likely values of that reading, from which to take any mean."""
        centre, size = self._location(predictors, self.encoding.scores(predictors))
        return centre[:, None] + size[:, None] * self.residuals.reshape(20, -1).mean(axis=1)

    def _location(self, predictors: Predictors, scores: Floats) -> tuple[Floats, Floats]:
        design = _step_design(scores)
        return predictors.last + self.unit * _linear(design, self.mean), self.unit * _size(design, self.size)


def fit_learner(examples: Examples) -> Learner | None:
    """None with too few examples, or if the readings never change."""
    total, rng = len(examples.outcome), np.random.default_rng(0)
    if total < FEWEST_EXAMPLES:
        return None
    if total > MOST_EXAMPLES:
        examples = examples[np.sort(rng.choice(total, MOST_EXAMPLES, replace=False))]
    given = examples.predictors
    steps = examples.outcome - given.last
    # The wildest readings are pulled in, so that a few errors of the files cannot set the scale.
    steps = steps.clip(*np.quantile(steps, [0.002, 0.998]))
    if (unit := float(steps.std())) < 1e-9:
        return None
    weights = 0.5 ** (
        (examples.time.max() - examples.time) / max(HALF_LIFE * float(np.median(given.months)), 24)
    )
    weights /= weights.mean()
    encoding, campaign = Encoding.of(given), np.unique(examples.campaign, return_inverse=True)[1]
    scores, counts = encoding.scores(given), np.bincount(campaign)
    mean, size, residuals = _fit_steps(_step_design(scores), steps / unit, weights, campaign)
    usual_limit = float(np.median(examples.limit))
    # Each example is asked about several thresholds, within a step of its limit.
    row = np.repeat(np.arange(len(steps)), int(np.clip(MOST_EXAMPLES // len(steps), 2, 10)))
    threshold = examples.limit[row] + unit * rng.uniform(-1, 1, len(row))
    # Rows far from their threshold teach little: one in five of them stands for the rest.
    is_far = np.abs(given.last[row] + unit / 2 - threshold) > 3 * unit
    kept = ~is_far | (rng.random(len(row)) < 0.2)
    row, threshold, row_weights = row[kept], threshold[kept], (weights[row] * np.where(is_far, 5, 1))[kept]
    passed, logistic, trees = examples.outcome[row] >= threshold, None, None
    if min(len(np.unique(row[side])) for side in (passed, ~passed)) >= FEWEST_FAILURES:
        inputs = _threshold_inputs(encoding.all_levels(given)[row], scores[row], threshold, usual_limit, unit)
        logistic, trees = _fit_thresholds(inputs, passed, row_weights, encoding, len(kept) / len(steps))
    campaigns = float(np.sum(counts / (counts + CAMPAIGN_PRIOR)))
    return Learner(encoding, unit, usual_limit, mean, size, residuals, logistic, trees, total, campaigns)


def _fit_steps(
    design: Floats, steps: Floats, weights: Floats, campaign: Array
) -> tuple[Floats, Floats, Floats]:
    """The coefficients of a step's mean and of its size, and the quantiles of what they leave.

    The mean is fitted without each campaign's own effect, or any predictor that happened to go with a bad
    year would be blamed for it. Those effects stay in the residuals, since the next campaign will have one.
    """
    from sklearn.linear_model import PoissonRegressor, Ridge

    effects = np.zeros(len(steps))
    for _ in range(2):
        slopes = Ridge(RIDGE).fit(design, steps - effects, sample_weight=weights).coef_
        left = steps - design @ slopes
        intercept = np.average(left, weights=weights)
        effects = (np.bincount(campaign, left - intercept) / (np.bincount(campaign) + CAMPAIGN_PRIOR))[
            campaign
        ]
    left -= intercept
    sizes = PoissonRegressor(alpha=2 * RIDGE / len(steps), solver="newton-cholesky", tol=1e-3)
    sizes.fit(design, np.abs(left), sample_weight=weights)
    size = np.append(sizes.coef_, sizes.intercept_)
    residuals = np.quantile(
        left / _size(design, size), RESIDUAL_LEVELS, weights=weights, method="inverted_cdf"
    )
    return np.append(slopes, intercept), size, residuals


def _fit_thresholds(
    inputs: Floats, passed: Array, weights: Floats, encoding: Encoding, copies: float
) -> tuple[Floats, Trees]:
    """The logistic regression and the trees. Each example has several `copies`, which are no new evidence."""
    from sklearn.linear_model import LogisticRegression

    smooth = LogisticRegression(C=10 / RIDGE / copies, solver="newton-cholesky", tol=1e-3)
    smooth.fit(_softened(inputs), passed, sample_weight=weights)
    # The trees may never find a worse level safer, nor a longer time ahead.
    rising = np.arange(inputs.shape[1]) <= len(encoding.levels) + 1
    trees = Trees.fit(
        _rounded(inputs),
        passed,
        weights,
        learning_rate=0.15,
        max_iter=35,
        monotonic_cst=rising.astype(int),
    )
    return np.append(smooth.coef_, smooth.intercept_), trees


def _step_design(scores: Floats) -> Floats:
    """The scores, softened, with a bend in the last level; then all again times the time ahead."""
    soft = np.arcsinh(scores)
    bent = np.column_stack([soft, np.abs(scores[:, 0])])
    return np.hstack([bent, bent * soft[:, 1:2] / 2])


def _threshold_inputs(
    levels: Floats, scores: Floats, threshold: Floats, usual_limit: float, unit: float
) -> Floats:
    """How far each level is past the threshold; the time ahead and the other scores; the threshold."""

    return np.column_stack(
        [(levels - threshold[:, None]) / unit, scores[:, 1:], (threshold - usual_limit) / unit]
    )


def _softened(inputs: Floats) -> Floats:
    """The logistic regression's inputs: all with outliers softened, and the last level also as it is."""
    return np.column_stack([np.arcsinh(inputs), inputs[:, 0].clip(-8, 8)])


def _rounded(inputs: Floats) -> Floats:
    """The trees' inputs, on few values. With more, scikit-learn spends its time on weighted quantiles."""
    return np.round(12 * np.arcsinh(inputs)).clip(-60, 60)


def _linear(design: Floats, coefficients: Floats) -> Floats:
    return design @ coefficients[:-1] + coefficients[-1]


def _size(design: Floats, coefficients: Floats) -> Floats:
    return np.exp(_linear(design, coefficients).clip(-4, 2))
