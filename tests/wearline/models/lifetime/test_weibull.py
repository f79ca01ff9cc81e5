import numpy as np
import pytest
from scipy.integrate import quad

from wearline import InputError, Weibull


@pytest.mark.parametrize("shape", [0.6, 1.0, 2.2, 9.0])
def test_means_are_integrals_of_survival(shape):
    law = Weibull(20, shape)
    assert law.mean == pytest.approx(quad(law.survival, 0, np.inf)[0])
    assert law.restricted_mean([0, 13]) == pytest.approx([0, quad(law.survival, 0, 13)[0]])


@pytest.mark.parametrize(
    ("lower", "upper"), [(0, 1e-3), (0, 6), (18, 30), (42, np.inf), (200, np.inf), (200, 210)]
)
def test_conditional_mean_is_accurate_in_both_tails(lower, upper):
    law, start = Weibull(20, 3), (lower / 20) ** 3
    gained = min((upper / 20) ** 3 - start, 60)
    area = quad(lambda more: 20 * (start + more) ** (1 / 3) * np.exp(-more), 0, gained, epsabs=0)[0]
    found = law.conditional_mean(np.array([lower], float), np.array([upper], float))
    assert found == pytest.approx([area / -np.expm1(-gained)], rel=1e-6)


@pytest.mark.parametrize(("scale", "shape"), [(0, 1), (1, -2), (np.nan, 1), (np.inf, 1)])
def test_impossible_parameters_are_refused(scale, shape):
    with pytest.raises(InputError, match="above 0"):
        Weibull(scale, shape)
