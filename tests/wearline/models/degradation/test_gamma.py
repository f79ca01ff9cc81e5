import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import gammainc

from wearline import EstimationError, GammaProcess, InputError, fit_gamma_process


@pytest.mark.parametrize(
    ("shape_rate", "margin", "days"),
    # Table 1 of the paper on track geometry.
    [(0.03, 0.8, 341.12), (0.03, 0.5, 187.32), (0.03, 0.6, 237.33), (0.04, 0.8, 255.84)],
)
def test_safe_time_is_the_printed_one(shape_rate, margin, days):
    assert GammaProcess(shape_rate, 1 / 20).safe_time(margin, 0.05) == pytest.approx(days, abs=0.006)


@given(st.floats(-6, 3), st.floats(-8, 5), st.floats(0.001, 0.999))
def test_safe_time_spends_exactly_the_risk(log_rate, log_margin, risk):
    rate, margin = 10**log_rate, 10**log_margin
    time = GammaProcess(rate, 2).safe_time(2 * margin, risk)
    assert gammainc(rate * time, margin) == pytest.approx(1 - risk, rel=1e-6)


def test_safe_time_of_many_margins():
    times = GammaProcess(0.03, 1 / 20).safe_time([-0.1, 0, 0.8, np.inf], 0.05)
    assert times == pytest.approx([0, 0, 341.12, np.inf], abs=0.006)


def test_laser_paths_give_the_computed_fit(outside_data):
    paths = pd.read_csv(outside_data / "laboratory" / "gaaslaser.csv")
    steps = paths.groupby("unit")[["increase", "hours"]].diff().dropna()
    fit = fit_gamma_process(steps["increase"], steps["hours"])
    assert (fit.shape_rate, fit.scale) == pytest.approx((0.0287836, 0.0708010), rel=2e-6)
    assert fit.method == "mle"


@pytest.mark.parametrize("shape_rate", [0.02, 1, 300])
def test_intervals_cover_the_truth_over_unequal_durations(shape_rate):
    truth, durations = GammaProcess(shape_rate, 3), np.random.default_rng(0).uniform(1, 5, 200)
    fits = [fit_gamma_process(truth.simulate(durations, seed=seed), durations) for seed in range(300)]
    for name in ("shape_rate", "scale"):
        low, high = np.array([getattr(fit, f"{name}_interval") for fit in fits]).T
        assert 0.91 <= np.mean((low < getattr(truth, name)) & (getattr(truth, name) < high)) <= 0.98


def test_units_and_row_order_change_nothing():
    durations = np.arange(1.0, 40)
    gains = GammaProcess(0.3, 2).simulate(durations)
    fit, other = (
        fit_gamma_process(gains, durations),
        fit_gamma_process(1e6 * gains[::-1], durations[::-1] / 12),
    )
    assert (other.shape_rate / 12, other.scale / 1e6) == pytest.approx((fit.shape_rate, fit.scale), rel=1e-9)


def test_a_path_that_goes_down_by_noise_is_fitted_without_overstating_wear():
    path = GammaProcess(0.5, 2).simulate(np.ones(5000)).cumsum() + np.random.default_rng(1).normal(0, 1, 5000)
    fit = fit_gamma_process(np.diff(path), 1)
    assert fit.mean_rate == pytest.approx(1, abs=0.06)
    assert fit.method == "moments"
    assert "not positive" in fit.note


@pytest.mark.parametrize(
    ("increments", "durations", "error", "words"),
    [
        ([1, 2], [1, -1], InputError, "durations is -1 in row 1"),
        ([1, np.nan], [1, 1], InputError, "row 1"),
        ([1, 2, 3], [1, 1], InputError, "one length"),
        ([1], [1], EstimationError, "at least 2"),
        ([1, 2], [2, 4], EstimationError, "same speed"),
        ([-1, -2], 1, EstimationError, "which way"),
    ],
)
def test_unusable_increments_are_refused_with_the_cause(increments, durations, error, words):
    with pytest.raises(error, match=words):
        fit_gamma_process(increments, durations)


def test_bad_arguments_are_named():
    with pytest.raises(InputError, match="scale is 0"):
        GammaProcess(1, 0)
    with pytest.raises(InputError, match="risk is 5"):
        GammaProcess(1, 1).safe_time(1, 5)
