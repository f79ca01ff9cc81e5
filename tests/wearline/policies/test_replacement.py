import numpy as np
import pytest

from wearline.policies.replacement import threshold_rate, years_to_threshold


@pytest.mark.parametrize("seed", range(8))
def test_the_economic_year_has_the_least_present_cost(seed):
    """Against every date tried in turn: repairs until then, and a new pipe every service life after."""
    random = np.random.default_rng(seed)
    discount, ageing, life = random.uniform(0.02, 0.08), random.uniform(0.01, 0.06), random.uniform(50, 120)
    rate, price, repair = random.uniform(0.2, 3), 400_000, 8000
    times = np.arange(0, 400, 0.01)
    repairs = np.cumsum(repair * rate * ((1 + ageing) / (1 + discount)) ** times) * 0.01
    renewals = sum(price / (1 + discount) ** (times + turn * life) for turn in range(30))
    threshold = threshold_rate(
        replacement_cost=price, repair_cost=repair, discount_rate=discount, service_life=life
    )
    assert years_to_threshold(rate, threshold, ageing) == pytest.approx(
        times[(repairs + renewals).argmin()], abs=0.05
    )


def test_without_ageing_it_is_now_or_never():
    assert years_to_threshold([2, 1, 0.5], 1, 0).tolist() == [0, 0, np.inf]
