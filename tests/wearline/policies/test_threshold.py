import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import gammainccinv

from wearline import GammaProcess, InputError, optimal_threshold

# The inputs of Table II of Redondin, Bouillaut and Daucher (2020), with the results of a separate scipy
# calculation: approximate threshold and cost, then exact threshold, cost and corrective cost.
RN4 = [
    (420, 469, 1.08, 87.47, (285.0, 3238.8), (305.3, 4583.6, 6099.1)),
    (336, 364, 1.15, 66.95, (246.1, 3224.1), (259.2, 4188.4, 5417.9)),
    (63, 414, 0.92, 148.25, (256.4, 854.5), (287.0, 1019.4, 1189.1)),
    (112, 509, 1.34, 114.42, (325.8, 1298.3), (340.4, 1574.7, 1999.5)),
    (37, 563, 1.25, 181.19, (345.3, 548.3), (373.2, 629.7, 746.2)),
    (968, 464, 1.04, 97.64, (283.3, 8246.5), (306.3, 11251.9, 14660.7)),
]
COSTS = {"preventive_cost": 1, "failure_surcharge": 3, "inspection_cost": 0.1}


@pytest.mark.parametrize(("points", "new", "shape_rate", "scale", "approximate", "exact"), RN4)
def test_rn4_thresholds(points, new, shape_rate, scale, approximate, exact):
    cost = 10000 * points / 968
    given = {"margin": new - 150, "interval": 1, "preventive_cost": cost, "failure_surcharge": 3 * cost}
    best, rough = (
        optimal_threshold(GammaProcess(shape_rate, scale), **given, inspection_cost=5 * points, method=method)
        for method in ("exact", "approximate")
    )
    assert (new - rough.loss, rough.cost_rate) == pytest.approx(approximate, abs=0.06)
    assert (best.cost_rate, best.corrective_cost_rate) == pytest.approx(exact[1:], abs=0.06)
    assert new - best.loss == pytest.approx(exact[0], abs=0.15)
    # The table locates a flat minimum less finely than the condition that holds there.
    risk = (best.cost_rate - 5 * points) / (3 * cost)
    assert new - best.loss == pytest.approx(150 + scale * gammainccinv(shape_rate, risk), abs=0.005)
    assert best.saving == pytest.approx(1 - exact[1] / exact[2], abs=1e-4)


@given(st.floats(-4, 3), st.floats(-2, 3.5), st.sampled_from(["exact", "approximate"]))
def test_the_optimum_beats_every_other_threshold_in_any_unit(log_shape, log_margin, method):
    shape, margin = 10**log_shape, 10**log_margin
    policy = optimal_threshold(GammaProcess(shape, 1), margin=margin, interval=1, **COSTS, method=method)
    assert 0 <= policy.loss <= margin
    assert policy.cost_rate <= policy.curve.costs.min() * (1 + 2e-4)
    other = optimal_threshold(
        GammaProcess(shape / 12, 50), margin=50 * margin, interval=12, **COSTS, method=method
    )
    assert 12 * other.cost_rate == pytest.approx(policy.cost_rate, rel=1e-4)


def test_without_a_surcharge_waiting_for_the_limit_is_best():
    policy = optimal_threshold(GammaProcess(1, 1), margin=5, interval=1, **COSTS | {"failure_surcharge": 0})
    # With a shape of 1 an interval, the inspections that find the work good are a Poisson count of mean 5.
    assert (policy.loss, policy.saving, policy.cost_rate) == pytest.approx((5, 0, 1 / 6 + 0.1))


@pytest.mark.parametrize(
    "wrong", [{"margin": 0}, {"interval": -1}, {"preventive_cost": 0}, {"method": "best"}]
)
def test_bad_arguments_are_named(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        optimal_threshold(GammaProcess(1, 1), **{"margin": 5, "interval": 1} | COSTS | wrong)
