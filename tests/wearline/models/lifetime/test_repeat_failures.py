import numpy as np
import pytest

from wearline.models.lifetime.repeat_failures import Stratum, forecast_failures


def simulate(laws, past, survived, horizon, count=200_000):
    """`laws` gives (rate, shape) after 0, 1, 2... failures; the last holds from then on."""
    random, clock, failures, age = np.random.default_rng(0), np.zeros(count), np.zeros(count), survived
    while (clock <= horizon).any():
        rate, shape = laws[min(past, len(laws) - 1)]
        clock += (age**shape + random.exponential(size=count) / rate) ** (1 / shape) - age
        failures += clock <= horizon
        past, age = past + 1, 0.0
    return failures.mean(), (failures > 0).mean()


@pytest.mark.parametrize("last", [(0.6, 0.7), (0.4, 1.5)])
def test_it_matches_a_simulation_from_every_state(last):
    laws = [(0.002, 1.8), (0.25, 0.6), (0.25, 0.6), last]
    past, survived = np.array([0, 1, 2, 3, 9]), np.array([40, 0.01, 6, 2, 0.2])
    strata = [Stratum(first, laws[first][1], np.full(5, np.log(laws[first][0]))) for first in (0, 1, 3)]
    simulated = [simulate(laws, *state, 5) for state in zip(past, survived, strict=True)]
    assert np.transpose(forecast_failures(strata, past, survived, 5)) == pytest.approx(
        np.array(simulated), rel=0.012
    )


def test_a_steady_risk_gives_a_poisson_count_across_batches():
    rates = np.geomspace(1e-9, 2, 3000)
    expected, chance = forecast_failures(
        [Stratum(0, 1.0, np.log(rates))], np.arange(3000) % 3, np.full(3000, 7.0), 5
    )
    assert expected == pytest.approx(5 * rates, rel=2e-3)
    assert chance == pytest.approx(-np.expm1(-5 * rates))
