from itertools import product

import numpy as np
import pytest

from wearline import BivariateGammaProcess, GammaProcess, optimal_threshold, optimal_threshold_pair

LEVEL, CROSS_LEVEL = GammaProcess(0.0355, 1 / 19.19), GammaProcess(0.0387, 1 / 29.72)
GIVEN = {"interval": 60, "preventive_cost": 1, "failure_surcharge": 3, "inspection_cost": 0.01}
MARGINS = 0.65, 0.53


@pytest.mark.parametrize("correlation", [0, 0.5262, 0.95])
def test_the_pair_has_its_simulated_cost_and_beats_its_neighbours(correlation):
    process = BivariateGammaProcess(LEVEL, CROSS_LEVEL, correlation)
    policy = optimal_threshold_pair(process, margins=MARGINS, **GIVEN)
    first, second = np.cumsum(process.simulate(np.full((50_000, 16), 60)), axis=-1)

    def simulated(one, other):
        end = ((first >= one) | (second >= other)).argmax(axis=1)
        failed = ((first >= MARGINS[0]) | (second >= MARGINS[1]))[np.arange(len(end)), end]
        return (1 + 3 * failed + 0.01 * (end + 1)).sum() / (60 * (end + 1)).sum()

    best = simulated(*policy.losses)
    assert policy.cost_rate == pytest.approx(best, rel=0.008)
    assert policy.corrective_cost_rate == pytest.approx(simulated(*MARGINS), rel=0.008)
    for factors in product((0.85, 1, 1.15), repeat=2):
        assert simulated(*np.multiply(policy.losses, factors)) >= best * 0.999


def test_an_indicator_that_never_fails_leaves_the_other_its_own_threshold():
    pair = optimal_threshold_pair(BivariateGammaProcess(LEVEL, CROSS_LEVEL, 0.5), margins=(0.65, 5), **GIVEN)
    alone = optimal_threshold(LEVEL, margin=0.65, **GIVEN)
    assert (pair.losses[0], pair.cost_rate) == pytest.approx((alone.loss, alone.cost_rate), rel=1e-3)
    assert pair.losses[1] > 4
