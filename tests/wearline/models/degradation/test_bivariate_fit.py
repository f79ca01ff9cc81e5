import numpy as np
import pytest

from wearline import BivariateGammaProcess, GammaProcess, InputError, fit_bivariate_gamma_process

# The recovery study of the paper on track geometry.
FIRST, SECOND = GammaProcess(0.033, 1 / 13.5), GammaProcess(0.035, 1 / 20)


def sample(correlation=0.5296, seed=0, days=(20, 120), size=500):
    rng = np.random.default_rng(seed)
    durations = rng.uniform(*days, size)
    return *BivariateGammaProcess(FIRST, SECOND, correlation).simulate(durations, seed=rng), durations


def test_em_recovers_the_correlation():
    fits = [fit_bivariate_gamma_process(*sample(seed=seed)) for seed in range(12)]
    assert {fit.method for fit in fits} == {"em"}
    assert np.mean([abs(fit.correlation - 0.5296) for fit in fits]) < 0.03


def test_em_ends_at_one_place_from_any_start():
    found = [
        fit_bivariate_gamma_process(*sample(), start=start).correlation for start in (0, 0.1, 0.5, 0.9, 1)
    ]
    assert np.ptp(found) < 1e-4


@pytest.mark.parametrize(
    ("correlation", "days"),
    [
        (0, (20, 120)),
        (0.05, (20, 120)),
        (0.97, (20, 120)),
        (0.53, (1, 3)),
        (0.95, (1, 3)),
        (0.53, (2000, 9000)),
    ],
)
def test_tiny_and_large_shapes_and_both_ends_of_the_range(correlation, days):
    found = [
        fit_bivariate_gamma_process(*sample(correlation, seed, days, 500)).correlation for seed in range(30)
    ]
    assert np.mean(found) == pytest.approx(correlation, abs=0.03)


def test_units_and_the_order_of_rows_and_indicators_change_nothing():
    first, second, days = sample()
    swapped = fit_bivariate_gamma_process(1000 * second[::-1], first[::-1], days[::-1] / 30)
    assert swapped.correlation == pytest.approx(
        fit_bivariate_gamma_process(first, second, days).correlation, abs=1e-5
    )


def test_a_visit_lacking_one_indicator_counts_for_the_other():
    first, second, days = sample()
    fit = fit_bivariate_gamma_process(first, np.where(np.arange(500) < 100, np.nan, second), days)
    assert (fit.first.sample_size, fit.second.sample_size, fit.sample_size) == (500, 400, 400)


def test_a_negative_correlation_is_reported_and_means_independence():
    first, second, _ = sample(days=(60, 60))
    fit = fit_bivariate_gamma_process(np.sort(first), np.sort(second)[::-1], 60)
    assert fit.correlation == 0
    assert "negative" in fit.note


def test_a_correlation_beyond_what_the_shapes_allow_is_reported():
    first = FIRST.simulate(np.full(500, 60))
    fit = fit_bivariate_gamma_process(first, first + 0.5, 60)
    assert fit.correlation == 0
    assert "shapes allow" in fit.note


def test_increments_that_go_down_are_fitted_with_a_note():
    first, second, days = sample(size=4000)
    fit = fit_bivariate_gamma_process(first + np.random.default_rng(1).normal(0, 0.02, 4000), second, days)
    assert fit.correlation == pytest.approx(0.5296, abs=0.05)
    assert "not positive" in fit.note


def test_lengths_must_agree():
    with pytest.raises(InputError, match="one length"):
        fit_bivariate_gamma_process([1, 2, 3], [1, 2], 1)
