import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.lifetimes import LOWER, UPPER, every_kind, for_surpyval, log_likelihood
from wearline import EstimationError, InputError, fit_weibull

INF = np.inf
# Counts; WEM's scale, shape and conditional means (Redondin et al. 2018, 2020); a separate scipy MLE.
RN4 = [
    ((2, 13, 39, 2, 17), (31.65, 2.20), (4.12, 12.94, 24.01, 35.44, 50.41), (32.0646, 1.94785, -102.8412)),
    ((0, 0, 18, 2, 17), (41.35, 3.50), (24.95, 36.11, 49.84), (44.5530, 2.51178, -45.2159)),
    ((2, 13, 21, 0, 0), (18.83, 6.61), (5.21, 15.23, 20.14), (20.2897, 3.46363, -33.0343)),
    ((2, 13, 54, 3, 20), (31.55, 2.417), (4.24, 13.15, 24.09, 35.38, 49.13), (31.9027, 2.15754, -126.6146)),
]


def summary(fit):
    return fit.scale, fit.shape, fit.log_likelihood


@pytest.mark.parametrize(("counts", "wem", "means", "mle"), RN4)
def test_the_papers_tables(counts, wem, means, mle):
    assert summary(fit_weibull(LOWER, UPPER, weights=counts)) == pytest.approx(mle, abs=6e-5)
    fit, seen = fit_weibull(LOWER, UPPER, weights=counts, method="wem"), np.array(counts) > 0
    assert (fit.scale, fit.shape) == pytest.approx(wem, abs=0.005)
    assert fit.conditional_mean(LOWER[seen], UPPER[seen]) == pytest.approx(means, abs=0.005)
    assert fit.log_likelihood == pytest.approx(
        log_likelihood(fit.scale, fit.shape, LOWER, UPPER, weights=counts)
    )


def test_wem_takes_the_papers_twelve_rounds_and_gives_no_interval():
    fit = fit_weibull(LOWER, UPPER, weights=RN4[0][0], method="wem")
    assert fit.iterations == 12
    assert np.isnan(fit.shape_interval).all()


@pytest.mark.parametrize(("ages", "limit"), [((6, 18, 30, 42), 1.99), ((6, 18), 3.91)])
def test_wem_stays_biased_with_endless_data_and_the_mle_does_not(ages, limit):
    edges = np.array([0, *ages, INF])
    counts = -1e6 * np.diff(np.exp(-((edges / 22.14) ** 1.82)))
    assert fit_weibull(edges[:-1], edges[1:], weights=counts, method="wem").shape == pytest.approx(
        limit, abs=0.006
    )
    assert fit_weibull(edges[:-1], edges[1:], weights=counts).shape == pytest.approx(1.82)


def test_wem_is_the_mle_when_nothing_is_censored_even_with_late_entry():
    ages = 10 * np.random.default_rng(0).weibull(2, 80)
    fits = [
        fit_weibull(ages, ages, entry=np.minimum(ages / 2, 3), method=method) for method in ("wem", "mle")
    ]
    assert summary(fits[0]) == pytest.approx(summary(fits[1]))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("counts", [(894, 23, 199), (9, 1, 215)])
def test_wem_refuses_cleanly_when_its_shape_runs_to_zero(counts):
    with pytest.raises(EstimationError, match="runs away"):
        fit_weibull([0, 6, 90], [18, 18, INF], weights=counts, method="wem")


def test_cracks_of_nelson(outside_data):
    cracks = pd.read_csv(outside_data / "laboratory" / "cracks.csv")
    fit = fit_weibull([0, *cracks["days"]], [*cracks["days"], INF], weights=[*cracks["fail"], 73])
    assert summary(fit) == pytest.approx((2182.0, 1.48477, -309.631), rel=5e-6)


def test_turbine_wheels_inspected_once(outside_data):
    wheels = pd.read_csv(outside_data / "laboratory" / "turbine.csv")
    hours, failed = wheels["hours"], wheels["failed"]
    fit = fit_weibull(
        [*0 * hours, *hours], [*hours, *INF * hours], weights=[*failed, *wheels["inspected"] - failed]
    )
    assert summary(fit) == pytest.approx((46.777, 2.17578, -189.287), rel=1e-5)


def test_heavy_censoring_and_a_survival_band_far_beyond_the_data():
    fit = fit_weibull([1, 2, 3, 4, 5, 6], [1, 2, 3, 4, 5, INF], weights=[1, 1, 1, 1, 1, 100])
    assert (fit.scale, fit.shape) == pytest.approx((71.83, 1.2155), rel=5e-5)
    ages = np.array([0, 1e-9, 3, 600, 1e9, INF])
    low, high = fit.survival_interval(ages)
    assert ((low >= 0) & (low <= fit.survival(ages)) & (fit.survival(ages) <= high) & (high <= 1)).all()
    assert low[2] < high[2]


@pytest.mark.parametrize("late", [False, True])
def test_estimates_and_standard_errors_are_surpyvals(late):
    import surpyval

    lower, upper, entry, _ = every_kind(400, seed=1, late=late)
    fit, peer = (
        fit_weibull(lower, upper, entry=entry),
        surpyval.Weibull.fit(**for_surpyval(lower, upper, entry)),
    )
    assert (fit.scale, fit.shape) == pytest.approx(peer.params, rel=1e-5)
    errors = np.sqrt(fit.covariance.diagonal()) * [fit.scale, fit.shape]
    assert errors == pytest.approx(np.sqrt(np.diag(peer.hess_inv)), rel=1e-4)


def test_a_fit_in_many_blocks_is_the_fit_of_the_same_rows_weighted():
    lower, upper, entry, _ = every_kind(2500, seed=2, late=True)
    repeated = fit_weibull(*(np.repeat(one, 17) for one in (lower, upper)), entry=np.repeat(entry, 17))
    assert summary(repeated) == pytest.approx(summary(fit_weibull(lower, upper, entry=entry, weights=17)))


def test_narrow_intervals_are_exact_lifetimes():
    ages = 10 * np.random.default_rng(3).weibull(1.5, 50)
    narrow, exact = fit_weibull(ages * (1 - 1e-12), ages), fit_weibull(ages, ages)
    assert narrow.shape_interval == pytest.approx(exact.shape_interval)


@given(st.integers(0, 10_000), st.floats(-20, 20), st.booleans())
def test_it_is_a_maximum_whatever_the_unit_and_the_order(seed, log_unit, late):
    lower, upper, entry, _ = every_kind(60, seed=seed, late=late)
    fit = fit_weibull(lower, upper, entry=entry)
    assert fit.log_likelihood == pytest.approx(log_likelihood(fit.scale, fit.shape, lower, upper, entry))
    for scale, shape in [(1.01, 1), (0.99, 1), (1, 1.01), (1, 0.99)]:
        assert log_likelihood(fit.scale * scale, fit.shape * shape, lower, upper, entry) < fit.log_likelihood
    unit, order = np.exp(log_unit), np.random.default_rng(seed).permutation(60)
    other = fit_weibull(unit * lower[order], unit * upper[order], entry=unit * entry[order])
    assert (other.scale / unit, other.shape) == pytest.approx((fit.scale, fit.shape))


@pytest.mark.parametrize("method", ["mle", "wem"])
@pytest.mark.parametrize(
    ("lower", "upper", "cause"),
    [
        ([], [], "no lifetime"),
        ([6, 18], [INF, INF], "right-censored"),
        ([0, 0], [6, 18], "left-censored"),
        ([6, 6, 6], [18, 18, 18], "one interval only"),
        ([0, 0, 6, 6], [6, 6, INF, INF], "inspected at one age"),
        ([0, 6], [6, 18], "at one age only"),
        ([5, 5], [5, 5], "at one age only"),
        ([0, 18], [6, INF], "no older"),
    ],
)
def test_data_that_identify_nothing_are_named(lower, upper, cause, method):
    with pytest.raises(EstimationError, match=cause):
        fit_weibull(lower, upper, method=method)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lower": [1, -2, 3]}, "row 1 .*negative"),
        ({"lower": [1, 2, 9]}, "row 2 .*above upper"),
        ({"upper": [np.nan, 4, 5]}, "row 0 .*missing"),
        ({"lower": [0, 2, 3], "upper": [0, 4, 5]}, "row 0 .*cannot be 0"),
        ({"weights": [1, -1, 1]}, "row 1 .*weight"),
        ({"entry": [0, 0, 6]}, "row 2 .*before its entry"),
        ({"upper": [3, 4]}, "must have shape"),
        ({"lower": ["a", 2, 3]}, "must hold numbers"),
        ({"method": "em"}, "'mle' or 'wem'"),
    ],
)
def test_bad_input_is_refused_by_row(changes, message):
    with pytest.raises(InputError, match=message):
        fit_weibull(**{"lower": [1, 2, 3], "upper": [2, 4, 5]} | changes)
