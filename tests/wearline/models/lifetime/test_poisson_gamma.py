import numpy as np
import pytest
from scipy import integrate, stats
from scipy.optimize import minimize

from wearline.errors import EstimationError
from wearline.models.lifetime.counts import FailureCounts
from wearline.models.lifetime.poisson_gamma import fit_poisson_gamma
from wearline.models.lifetime.trend import fit_trend

pytestmark = pytest.mark.filterwarnings("error")


def sample(count, seed, common=0.6, local=0.0, spread=0.0):
    """Failures in the records and in five later years, of items that follow the model."""
    random = np.random.default_rng(seed)
    sizes, z = random.lognormal(0, 0.8, count), random.normal(size=count)
    cohorts, exposure = random.integers(0, 40, count), random.uniform(2, 20, count)
    variances = common + local / sizes
    rates = np.exp(-3 + 0.7 * z + spread * random.normal(size=40)[cohorts])
    rates *= random.gamma(1 / variances, variances)
    failures = random.poisson(rates * exposure).astype(float)
    return (failures, exposure, z[None], cohorts, sizes), random.poisson(5 * rates)


def test_the_truth_is_recovered_and_later_failures_are_calibrated():
    given, later = sample(30_000, 0, common=0.5, local=0.4, spread=0.6)
    fit = fit_poisson_gamma(*given)
    assert abs(fit.coefficients[0] - 0.7) < 3 * fit.covariance[1, 1] ** 0.5
    errors = np.log([fit.common_variance / 0.5, fit.local_variance * fit.usual_size / 0.4])
    assert (np.abs(errors) < 3 * fit.covariance.diagonal()[-2:] ** 0.5).all() and np.abs(errors).max() < 0.3
    assert fit.cohort_spread == pytest.approx(0.6, rel=0.25)
    counts = fit.forecast(5)
    for fifth in np.array_split(np.argsort(counts.mean), 5):
        assert abs(later[fifth].sum() - counts.mean[fifth].sum()) < 3.5 * counts.variance[fifth].sum() ** 0.5
    assert counts.p_failure.sum() == pytest.approx((later > 0).sum(), rel=0.03)
    likely = counts.mean > 1
    assert 0.975 <= (later <= counts.quantile(0.975))[likely].mean() < 0.995


def test_without_sizes_or_cohorts_it_is_scipys_negative_binomial():
    (failures, exposure, z, _, _), _ = sample(5000, 1)
    fit = fit_poisson_gamma(failures, exposure, z, np.zeros(5000, int))

    def loss(point):
        shape, mean = np.exp(point[2]), np.exp(point[0] + point[1] * z[0]) * exposure
        return -stats.nbinom.logpmf(failures, shape, shape / (shape + mean)).sum()

    intercept, slope, log_shape = minimize(loss, [-3, 0, 0]).x
    shape = 1 / (fit.common_variance + fit.local_variance)
    assert (fit.intercept, fit.coefficients[0]) == pytest.approx((intercept, slope), abs=2e-3)
    assert shape == pytest.approx(np.exp(log_shape), rel=0.02)

    worst = failures.argmax()
    rate, m, years = fit.rates[worst], failures[worst], exposure[worst]
    frailties = np.linspace(0, 40, 4001)
    weights = stats.gamma.pdf(frailties, shape, scale=1 / shape) * stats.poisson.pmf(
        m, frailties * rate * years
    )
    by_bayes = integrate.simpson(frailties * weights) / integrate.simpson(weights)
    assert fit.forecast(1).mean[worst] == pytest.approx(rate * by_bayes, rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_order_and_units_change_no_forecast(seed):
    (failures, exposure, z, cohorts, sizes), _ = sample(600, seed, local=0.3, spread=0.4)
    order = np.random.default_rng(seed).permutation(600)
    first = fit_poisson_gamma(failures, exposure, z, cohorts, sizes).forecast(5).mean
    again = fit_poisson_gamma(
        failures[order], 12 * exposure[order], 9 - 50 * z[:, order], cohorts[order], 1e3 * sizes[order]
    )
    assert again.forecast(60).mean == pytest.approx(first[order], rel=1e-4)


def test_items_that_do_not_differ_are_not_told_apart_and_no_failure_is_refused():
    failures, years, none = (
        np.random.default_rng(0).poisson(2, 4000) * 1.0,
        np.full(4000, 10.0),
        np.empty((0, 4000)),
    )
    assert fit_poisson_gamma(failures, years, none, np.zeros(4000, int)).frailties.std() < 0.1
    with pytest.raises(EstimationError, match="No failure"):
        fit_poisson_gamma(0 * failures, years, none, np.zeros(4000, int))


def test_counts_agree_with_scipy():
    random = np.random.default_rng(0)
    mean, shape = random.lognormal(0, 3, 500), random.lognormal(0, 2, 500)
    counts, law = FailureCounts(mean, shape), stats.nbinom(shape, shape / (shape + mean))
    for level in (0.025, 0.975):
        assert counts.quantile(level).tolist() == law.ppf(level).tolist()
    assert FailureCounts.matching(mean, law.sf(0)).p_failure == pytest.approx(law.sf(0), rel=1e-4)


def yearly_failures(growth, seed):
    """Twenty years of 300 items, of which half are observed for the last eight only."""
    random = np.random.default_rng(seed)
    start, years = np.tile([-20.0, -8.0], 150), np.arange(-20, 0)
    rates = random.gamma(1, 0.3, (300, 1)) * np.where(start < -10, 1, 3)[:, None] * (years >= start[:, None])
    counts = random.poisson(rates * np.exp(growth * years + 0.2 * random.normal(size=20)))
    items, year = (np.repeat(index, counts[counts > 0]) for index in counts.nonzero())
    return start, np.zeros(300), items, years[year] + random.random(len(items))


def test_a_trend_is_found_only_where_there_is_one():
    steady = [fit_trend(*yearly_failures(0, seed)) for seed in range(100)]
    assert 89 <= sum(trend.proven_growth == 0 for trend in steady) < 100
    assert np.mean([trend.weather for trend in steady]) == pytest.approx(0.2, rel=0.15)
    rising = [fit_trend(*yearly_failures(0.08, seed)) for seed in range(20)]
    assert np.mean([trend.growth for trend in rising]) == pytest.approx(0.08, abs=0.007)
    assert np.mean([trend.proven_growth for trend in rising]) > 0.065
