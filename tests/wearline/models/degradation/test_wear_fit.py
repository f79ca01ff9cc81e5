from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tests.support.paths import as_paths, gamma_wear
from wearline.errors import EstimationError
from wearline.models.degradation.correlation import fit_correlation
from wearline.models.degradation.gamma import GammaProcess
from wearline.models.degradation.kalman import track_states
from wearline.models.degradation.measurement_error import within
from wearline.models.degradation.wear import WearModel
from wearline.models.degradation.wear_fit import fit_plain_wear, fit_wear

AGES = [6, 18, 30, 42, 54, 66]
RISING = {"limit": 1000, "worsens": "up"}


def noisy(seed, cycles=1500, noise=25):
    rng = np.random.default_rng(seed)
    return 300 + gamma_wear(rng, cycles, AGES, 2, 20) + rng.normal(0, noise, (cycles, len(AGES)))


def test_steady_wear_is_recovered_through_noise_that_misleads_the_papers_fit():
    paths = as_paths(noisy(0), AGES)
    model = fit_wear(paths, **RISING).whole.model
    assert (model.proportional, model.age_power) == (False, 1)
    noise = model.noise * model.error_size(paths.level.mean())
    found = (12 * model.process.shape_rate, model.process.scale, noise, model.new_level)
    assert found == pytest.approx((2, 20, 25, 300), rel=0.12)
    plain = fit_plain_wear(paths, **RISING).whole.model.process
    assert 12 * plain.shape_rate * plain.scale > 1.25 * 40


@pytest.mark.parametrize("power", [0.5, 1.0, 1.5])
def test_proportional_wear_and_its_age_power_are_recovered(power):
    rng = np.random.default_rng(1)
    logs = np.log(500) - gamma_wear(rng, 2000, AGES, 4, 0.06, power) + rng.normal(0, 0.07, (2000, 6))
    model = fit_wear(as_paths(np.exp(logs), AGES), limit=1, worsens="down").whole.model
    assert model.proportional
    assert (model.age_power, model.noise, model.new_level) == pytest.approx((power, 0.07, 500), rel=0.1)


def test_campaign_shifts_are_found():
    shifts = np.array([10, -20, 10, 10, -20, 10])
    fits = fit_wear(as_paths(noisy(2) + shifts, AGES), **RISING)
    assert fits.shifts == pytest.approx(shifts, abs=3)


def test_exact_readings_give_the_exact_law():
    paths = as_paths(np.tile(500 - np.array(AGES[:4]) / 12 * 100, (90, 1)), AGES[:4])
    staggered = replace(paths, campaign=paths.campaign + np.repeat(np.arange(90) % 5, 4))
    fits = fit_wear(staggered, limit=100, worsens="down")
    assert (fits.whole.model.new_level, 12 * fits.whole.model.process.mean_rate) == pytest.approx(
        (500, 100), rel=1e-5
    )
    assert fits.shifts == pytest.approx(0, abs=1e-6)


def test_intervals_cover_the_truth():
    truth = {"speed": 40 / 12, "shape_rate": 2 / 12, "scale": 20, "noise": 15}
    # Levels about zero leave one form to choose from, so the parameters keep their units.
    fits = [
        fit_wear(as_paths(noisy(seed, 300, 15) - 400, AGES), **RISING).whole.parameters()
        for seed in range(100)
    ]
    for name, value in truth.items():
        assert np.mean([fit[name][1] <= value <= fit[name][2] for fit in fits]) >= 0.88, name


def test_a_small_zone_is_drawn_toward_its_line_and_a_tiny_one_has_no_fit():
    rng = np.random.default_rng(3)
    group = np.repeat([0, 1, 2], [600, 8, 2])
    wear = gamma_wear(rng, 610, AGES, 2, 20) * np.where(group == 1, 1.5, 1)[:, None]
    fits = fit_wear(as_paths(300 + wear, AGES, group), **RISING, groups=3)
    own = np.diff(wear[group == 1]).mean() / 12
    assert fits.whole.parameters()["speed"][0] < fits.groups[1].parameters()["speed"][0] < 0.98 * own
    assert fits.groups[2] is None


@given(st.sampled_from([1e-3, 0.37, 1e4]), st.integers(0, 50))
def test_the_unit_changes_no_answer(unit, seed):
    levels = noisy(seed, 60)
    one = fit_wear(as_paths(levels, AGES), limit=1000, worsens="up").whole.model
    other = fit_wear(as_paths(levels * unit, AGES), limit=1000 * unit, worsens="up").whole.model
    assert other.process.shape_rate == pytest.approx(one.process.shape_rate, rel=1e-5)
    assert other.new_level == pytest.approx(one.new_level * unit, rel=1e-5)


def test_laser_paths_agree_with_their_published_rate(outside_data):
    table = pd.read_csv(outside_data / "laboratory" / "gaaslaser.csv").pivot(index="unit", columns="hours")
    paths = as_paths(table.to_numpy(), table.columns.levels[1])
    plain = fit_plain_wear(paths, limit=10, worsens="up").whole.model.process
    assert (plain.shape_rate, plain.scale) == pytest.approx((0.0287836, 0.0708010), rel=1e-4)


@pytest.mark.parametrize(
    ("levels", "cause"),
    [
        (noisy(0)[:5], "30 pairs"),
        (noisy(0)[:, :2], "three campaigns"),
        (noisy(0)[:, ::-1], "do not worsen"),
        (np.full((50, 6), 400.0), "do not worsen"),
    ],
)
def test_what_cannot_be_fitted_says_why(levels, cause):
    with pytest.raises(EstimationError, match=cause):
        fit_wear(as_paths(levels, AGES[: levels.shape[1]]), **RISING)


def test_the_state_beats_the_last_reading_and_knows_its_error():
    rng = np.random.default_rng(4)
    true = 300 + gamma_wear(rng, 4000, AGES, 2, 10)
    read = true + rng.normal(0, 30, true.shape)
    model = WearModel(process=GammaProcess(2 / 12, 10), new_level=300, noise=30, **RISING)
    ages, none = np.tile(np.array(AGES, dtype=float), (4000, 1)), np.zeros(6)
    states = track_states([model], np.zeros(4000, int), read, ages, ages, ages < 0, ages > 0, none, none)
    error = np.sqrt(np.mean((states.wear - true[:, -1]) ** 2))
    assert error < 0.7 * 30
    assert states.error.mean() == pytest.approx(error, rel=0.05)


@given(st.floats(0.01, 40), st.floats(-2, 3), st.floats(0.01, 5))
def test_blurred_wear_matches_a_brute_sum(shape, place, deviation):
    margin = shape + place * np.sqrt(shape + deviation**2)
    gains = stats.gamma.ppf((np.arange(20_000) + 0.5) / 20_000, shape)
    assert within(shape, margin, deviation) == pytest.approx(
        stats.norm.cdf((margin - gains) / deviation).mean(), abs=2e-3
    )


def correlation_of(shared, noise, noise_correlation, sign=1):
    rng = np.random.default_rng(5)
    common = sign * gamma_wear(rng, 3000, AGES, shared, 1)
    errors = rng.multivariate_normal([0, 0], [[1, noise_correlation], [noise_correlation, 1]], (3000, 6))
    first = 50 + np.abs(common) + gamma_wear(rng, 3000, AGES, 3 - shared, 1) + noise * errors[..., 0]
    second = 50 + common + gamma_wear(rng, 3000, AGES, 3 - shared, 1) + noise * errors[..., 1]
    paths = as_paths(first, AGES), as_paths(2 * second, AGES)
    return fit_correlation(paths, tuple(fit_wear(one, **RISING) for one in paths))


@pytest.mark.parametrize(
    ("shared", "noise", "noise_correlation"), [(1.5, 0, 0), (1.5, 1.5, 0), (1.5, 1.5, 0.9), (0, 1.5, 0.9)]
)
def test_errors_neither_hide_shared_wear_nor_pass_for_it(shared, noise, noise_correlation):
    found = correlation_of(shared, noise, noise_correlation)
    assert found.value == pytest.approx(shared / 3, abs=0.06)
    assert (found.method == "em") == (noise == 0)


def test_a_negative_correlation_is_reported_and_not_used():
    found = correlation_of(1, 0.5, 0, sign=-1)
    assert found.value == 0
    assert "negative" in found.note.en
