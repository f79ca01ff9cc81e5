from itertools import product

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from wearline.programme.budget.projects import best_projects


@given(st.integers(0, 10_000), st.floats(0, 20))
def test_projects_fit_and_no_choice_beats_the_bound(seed, money):
    rng = np.random.default_rng(seed)
    gains, costs = rng.normal(2, 2, 7), rng.uniform(0.5, 5, 7)
    chosen, gap = best_projects(gains, costs, money)
    every = np.array(list(product([0, 1], repeat=7)))
    assert costs[chosen].sum() <= money + 1e-9
    assert (every @ gains)[every @ costs <= money].max() * (1 - gap) <= gains[chosen].sum() + 1e-9
