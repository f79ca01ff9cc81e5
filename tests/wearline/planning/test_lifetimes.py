import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.lifetimes import LOWER, UPPER, two_kinds, yearly
from wearline import EstimationError, Weibull, WeibullMixture, optimal_age
from wearline.planning.lifetimes import fit_lifetimes, replacement_age
from wearline.settings.money import Costs
from wearline.tables.plan import MODELS

COUNTS = [2, 13, 39, 2, 17]


def test_the_mixture_is_planned_on_where_the_data_call_for_it_and_the_settings_allow():
    random = np.random.default_rng(0)
    bounds = yearly(two_kinds(2000, random), random)[:2]
    fits = fit_lifetimes(*bounds, method="mle", mixture=True)
    age, low, high = replacement_age(fits, Costs())
    truth = optimal_age(
        WeibullMixture(0.35, Weibull(18, 3), Weibull(60, 4)), preventive_cost=1, failure_surcharge=3
    )
    assert fits.law is fits.mixture
    assert low < age < high
    assert age == pytest.approx(truth.age, rel=0.05)
    assert MODELS.arrow(fits.rows())["model"].to_pylist() == ["weibull"] * 4 + ["mixture"] * 5
    assert fit_lifetimes(*bounds, method="mle", mixture=False).mixture is None


def test_a_rejected_weibull_is_kept_with_the_reason_where_no_mixture_is_identified():
    fits = fit_lifetimes(LOWER, UPPER, weights=COUNTS, method="mle", mixture=True)
    assert fits.law is fits.mle
    assert "too few ages" in fits.rows()[0]["note"]


def test_wem_can_be_planned_on():
    fits = fit_lifetimes(LOWER, UPPER, weights=COUNTS, method="wem", mixture=True)
    age, low, high = replacement_age(fits, Costs())
    expected = optimal_age(Weibull(31.65, 2.2017), preventive_cost=1, failure_surcharge=3).age
    assert low < age == pytest.approx(expected, rel=1e-3)
    assert high > age


def test_an_age_that_saves_nothing_is_never():
    edges = np.append(LOWER, np.inf)
    counts = -1000 * np.diff(Weibull(20, 1.03).survival(edges))
    fits = fit_lifetimes(LOWER, UPPER, weights=counts, method="mle", mixture=True)
    assert replacement_age(fits, Costs())[::2] == (math.inf, math.inf)


@pytest.mark.filterwarnings("error")
@settings(max_examples=200)
@given(
    st.lists(
        st.tuples(st.integers(0, 8), st.sampled_from([1, 1, 2, np.inf]), st.integers(1, 500)), max_size=14
    )
)
def test_any_counts_give_an_ordered_answer_or_a_reason(rows):
    first, width, counts = np.array(rows, dtype=float).reshape(-1, 3).T
    with contextlib.suppress(EstimationError):
        lower, upper = np.maximum(12 * first - 6, 0), 12 * (first + width) - 6
        fits = fit_lifetimes(lower, upper, weights=counts, method="mle", mixture=True)
        age, low, high = replacement_age(fits, Costs())
        assert 0 < low <= age <= high
        assert fits.law.log_likelihood >= fits.mle.log_likelihood
