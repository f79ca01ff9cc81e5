import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

from tests.support.lifetimes import COEFFICIENTS, every_kind, for_surpyval, log_likelihood
from wearline import EstimationError, InputError, fit_weibull, fit_weibull_regression


@pytest.fixture
def sample():
    lower, upper, _, values = every_kind(400, seed=0, late=False, coefficients=COEFFICIENTS)
    return lower, upper, pd.DataFrame(values, columns=["traffic", "urban"])


@pytest.mark.parametrize("late", [False, True])
def test_estimates_and_standard_errors_are_surpyvals(late):
    import surpyval

    lower, upper, entry, covariates = every_kind(500, seed=4, late=late, coefficients=COEFFICIENTS)
    fit = fit_weibull_regression(lower, upper, covariates, entry=entry)
    peer = surpyval.WeibullPH.fit(Z=covariates, **for_surpyval(lower, upper, entry))
    assert [fit.scale, fit.shape, *fit.coefficients] == pytest.approx(peer.params, rel=1e-4)
    errors = np.sqrt(fit.covariance.diagonal()) * [fit.scale, fit.shape, 1, 1]
    assert errors == pytest.approx(np.sqrt(np.diag(peer.covariance())), rel=1e-4)


def test_the_log_linear_form_has_the_curvature_of_its_own_likelihood(sample):
    lower, upper, covariates = sample
    fit = fit_weibull_regression(*sample)
    table = fit.log_linear_form()

    def value(point):
        return log_likelihood(
            np.exp(point[0] + covariates.to_numpy() @ point[1:3]), 1 / point[3], lower, upper
        )

    best, steps = table["estimate"].to_numpy(), 1e-4 * np.eye(4)
    hessian = [
        [value(best + a + b) - value(best + a - b) - value(best - a + b) + value(best - a - b) for a in steps]
        for b in steps
    ]
    errors = np.sqrt(np.diag(np.linalg.inv(-np.array(hessian) / 4e-8)))
    assert value(best) == pytest.approx(fit.log_likelihood)
    assert table["standard_error"].to_numpy() == pytest.approx(errors, rel=1e-4)
    wald_scores = (best - [0, 0, 0, 1]) / errors
    assert table["wald"].to_numpy() == pytest.approx(wald_scores**2, rel=1e-3)
    assert table.loc["urban", "p_value"] == pytest.approx(2 * ndtr(-abs(wald_scores[2])), rel=1e-2)
    assert fit.law([1, 1]).scale == pytest.approx(np.exp(best[:3].sum()))


def test_many_rows_recover_the_truth():
    lower, upper, entry, covariates = every_kind(40_000, seed=1, late=True, coefficients=COEFFICIENTS)
    fit = fit_weibull_regression(lower, upper, covariates, entry=entry)
    assert (np.abs(fit.coefficients - COEFFICIENTS) < 3 * fit.standard_errors).all()
    assert (fit.scale, fit.shape) == pytest.approx((30, 1.8), rel=0.03)


def test_without_covariates_it_is_the_plain_fit(sample):
    fit, plain = fit_weibull_regression(*sample[:2], np.empty((400, 0))), fit_weibull(*sample[:2])
    assert (fit.scale, *fit.shape_interval) == pytest.approx((plain.scale, *plain.shape_interval))


@given(st.integers(0, 1000), st.floats(-12, 12), st.floats(-3000, 3000))
def test_units_origins_and_order_change_nothing(seed, log_unit, origin):
    lower, upper, entry, covariates = every_kind(120, seed=seed, late=True, coefficients=COEFFICIENTS)
    unit, fit = np.exp(log_unit), fit_weibull_regression(lower, upper, covariates, entry=entry)
    moved = (covariates[::-1] + origin) * unit
    other = fit_weibull_regression(30 * lower[::-1], 30 * upper[::-1], moved, entry=30 * entry[::-1])
    assert other.coefficients * unit == pytest.approx(fit.coefficients, abs=1e-6)
    assert other.standard_errors * unit == pytest.approx(fit.standard_errors, rel=1e-4)


def test_a_category_is_its_indicator_against_the_one_with_most_failures(sample):
    lower, upper, covariates = sample
    fit = fit_weibull_regression(
        lower, upper, covariates.assign(urban=np.where(covariates["urban"], "town", "field"))
    )
    assert fit.names == ["traffic", "urban=town"]
    assert fit.coefficients == pytest.approx(fit_weibull_regression(*sample).coefficients)


def test_a_category_without_failures_is_pooled_with_the_one_that_fails_least(sample):
    lower, upper, covariates = sample
    kind = np.where(covariates["urban"], "town", "field").astype(object)
    kind[np.flatnonzero(np.isinf(upper))[:15]] = "rare"
    fit = fit_weibull_regression(lower, upper, {"kind": kind})
    assert fit.pools == (("kind", ("rare",), "town"),)
    assert fit.names == ["kind=rare + town"]
    alone = fit_weibull_regression(lower, upper, {"kind": np.where(kind == "rare", "rare", "usual")})
    assert (alone.names, alone.pools) == ([], (("kind", ("rare",), "usual"),))


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (lambda frame, _: 0.1, "'extra' is constant"),
        (lambda frame, _: 0, "'extra' is constant"),
        (lambda frame, _: "pvc", "'extra' is constant"),
        (lambda frame, _: 3 - 2 * frame["urban"], "'extra' is collinear with 'urban', so"),
        (lambda frame, upper: np.isinf(upper) & (frame.index < 100), "'extra' parts the failures"),
    ],
)
def test_a_covariate_that_cannot_be_fitted_is_named(sample, extra, message):
    lower, upper, covariates = sample
    with pytest.raises(EstimationError, match=message):
        fit_weibull_regression(lower, upper, covariates.assign(extra=extra(covariates, upper)))


def test_missing_or_misshapen_covariates_are_refused(sample):
    lower, upper, covariates = sample
    with pytest.raises(InputError, match="'traffic', row 7"):
        fit_weibull_regression(lower, upper, covariates.drop(7).reindex(range(400)))
    with pytest.raises(InputError, match="399 rows for 400"):
        fit_weibull_regression(lower, upper, covariates[1:])
