import numpy as np
import pytest
from scipy.special import expit, logit, ndtr

from wearline.models.learned.blend import BIAS_SPREAD, PERIOD_SPREAD, BlendTrial, choose_blend
from wearline.models.learned.examples import Examples, Predictors
from wearline.models.learned.learner import fit_learner


def made_up(seed, size=4000):
    """Examples whose mean step is set by the time ahead and a text attribute; and their mean outcome."""
    rng = np.random.default_rng(seed)
    last, months = rng.uniform(0, 1, size), rng.choice([12.0, 24.0], size)
    surface = rng.choice(np.array(["asphalt", "concrete"], dtype=object), size)
    mean = last + months / 12 * np.where(surface == "asphalt", 0.2, 0.05)
    predictors = Predictors(last, months, {"previous": np.full(size, np.nan)}, {"surface": surface})
    zero = np.zeros(size)
    return Examples(predictors, rng.normal(mean, 0.1), zero + 0.9, zero, np.arange(size) % 20), mean


@pytest.fixture(scope="module")
def learner():
    return fit_learner(made_up(0)[0])


@pytest.mark.parametrize("threshold", [0.8, 0.9, 1.0])
def test_a_known_law_is_recovered_from_the_time_ahead_and_an_attribute(learner, threshold):
    new, mean = made_up(1)
    chance = learner.chance(new.predictors, np.full(len(mean), threshold))
    assert np.abs(chance - ndtr((mean - threshold) / 0.1)).mean() < 0.03
    assert np.abs(learner.outcomes(new.predictors).mean(axis=1) - mean).mean() < 0.01


def test_the_share_goes_to_the_model_that_was_right(learner):
    rng = np.random.default_rng(0)
    right, wrong = rng.beta(1, 3, (2, 3, 3000))
    failed = rng.random(right.shape) < right
    assert choose_blend(learner, list(map(BlendTrial, wrong, right, failed))).share > 0.9
    assert choose_blend(learner, list(map(BlendTrial, right, wrong, failed))).share < 0.1


@pytest.mark.parametrize("periods", [3, 30])
def test_a_bias_is_corrected_as_far_as_bayes_rule_allows(learner, periods):
    """Against the mean of a normal posterior. The blend takes one Newton step, which falls a little short."""
    rng = np.random.default_rng(0)
    right = rng.beta(1, 3, (periods, 3000))
    failed, gloomy = rng.random(right.shape) < right, expit(logit(right) + 1)
    believed = periods * BIAS_SPREAD**2 / (periods * BIAS_SPREAD**2 + PERIOD_SPREAD**2)
    bias = choose_blend(learner, list(map(BlendTrial, gloomy, gloomy, failed))).bias
    assert bias == pytest.approx(-believed, rel=0.15)
