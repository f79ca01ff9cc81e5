import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import gammainc, gammaincinv

from wearline import BivariateGammaProcess, GammaProcess, InputError
from wearline.models.degradation.bivariate import both_within, highest_correlation

LEVEL, CROSS_LEVEL = GammaProcess(0.0355, 1 / 19.19), GammaProcess(0.0387, 1 / 29.72)
processes = st.builds(
    lambda rate, scale: GammaProcess(10**rate, 10**scale), st.floats(-3, 1), st.floats(-1, 1)
)


@pytest.mark.parametrize(
    ("reading", "alone", "joint", "printed", "independent"),
    # The Paris-Lyon line at NL = 0.4: a separate scipy calculation, and the figure that the paper prints.
    [
        (0.4, 152.90, 134.55, 134.7, 130.55),
        (0.5, 97.52, 95.86, 95.9, 94.23),
        (0.6, 47.17, 47.13, 47.1, 47.04),
    ],
)
def test_paris_lyon_safe_times(reading, alone, joint, printed, independent):
    margins = 0.9 - 0.4, 0.75 - reading
    found = BivariateGammaProcess(LEVEL, CROSS_LEVEL, 0.5262).safe_time(margins, 0.05)
    assert found == pytest.approx(joint, abs=0.01)
    assert found == pytest.approx(printed, abs=0.2)
    assert LEVEL.safe_time(margins[0], 0.05) == pytest.approx(149.91, abs=0.01)
    assert CROSS_LEVEL.safe_time(margins[1], 0.05) == pytest.approx(alone, abs=0.01)
    apart = BivariateGammaProcess(LEVEL, CROSS_LEVEL, 0)
    assert apart.safe_time(margins, 0.05) == pytest.approx(independent, abs=0.01)


@pytest.mark.parametrize("size", [0.003, 0.1, 2, 40, 3000])
@pytest.mark.parametrize("ratio", [1, 1.1, 8])
@pytest.mark.parametrize("share", [0.001, 0.5, 0.98, 1])
def test_joint_chance_equals_a_plain_sum_over_quantiles(size, ratio, share):
    first, second, shared = size, size * ratio, size * share
    gains = gammaincinv(shared, (np.arange(20_000) + 0.5) / 20_000)
    margins = np.maximum(gammaincinv([first, second], [0.8, 0.7]), [0.02, 0.01])
    own = [
        gammainc(max(a - shared, 1e-300), np.maximum(m - gains, 0))
        for a, m in zip((first, second), margins, strict=True)
    ]
    assert both_within(first, second, shared, *margins) == pytest.approx(np.mean(own[0] * own[1]), abs=5e-5)


@given(processes, processes, st.floats(-3, 2), st.floats(-1, 1), st.floats(0.01, 0.5))
def test_safe_time_rises_with_correlation_within_its_bounds(first, second, size, skew, risk):
    margins = first.scale * 10**size, second.scale * 10 ** (size + skew)
    correlations = np.linspace(0, 1, 5) * highest_correlation(first, second)
    times = np.array([BivariateGammaProcess(first, second, r).safe_time(margins, risk) for r in correlations])
    assert (np.diff(times) >= -1e-6 * times[0]).all()
    assert times[-1] <= min(first.safe_time(margins[0], risk), second.safe_time(margins[1], risk))
    apart = first.probability_within(margins[0], times[0]) * second.probability_within(margins[1], times[0])
    assert apart == pytest.approx(1 - risk)


def test_simulation_has_the_correlation_and_the_joint_chance():
    process = BivariateGammaProcess(LEVEL, CROSS_LEVEL, 0.5262)
    first, second = process.simulate(np.full(200_000, 134.55))
    assert np.corrcoef(first, second)[0, 1] == pytest.approx(0.5262, abs=0.006)
    assert np.mean((first < 0.5) & (second < 0.35)) == pytest.approx(0.95, abs=0.0015)


def test_many_points_at_once_including_failed_ones():
    times = BivariateGammaProcess(LEVEL, CROSS_LEVEL, 0.5262).safe_time((0.5, [0.35, 0, -1, np.inf]), 0.05)
    assert times == pytest.approx([134.55, 0, 0, 149.91], abs=0.01)


@pytest.mark.parametrize("correlation", [-0.2, 0.99])
def test_an_impossible_correlation_is_reported_and_means_independence(correlation):
    with pytest.warns(UserWarning, match="independent"):
        process = BivariateGammaProcess(LEVEL, CROSS_LEVEL, correlation)
    assert process.safe_time((0.5, 0.35), 0.05) == pytest.approx(130.55, abs=0.01)


def test_margins_must_be_a_pair():
    with pytest.raises(InputError, match="pair"):
        BivariateGammaProcess(LEVEL, CROSS_LEVEL, 0.5).safe_time(0.5, 0.05)
