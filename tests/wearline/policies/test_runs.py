from itertools import groupby, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearline.policies.runs import best_runs, runs_of


@given(st.integers(0, 10_000), st.integers(1, 9), st.integers(1, 4))
def test_no_choice_of_points_saves_more_than_the_runs_found(seed, points, shortest):
    rng = np.random.default_rng(seed)
    savings = rng.normal(size=points)
    starts, ends = np.where(rng.random((2, points + 1)) < 0.15, np.inf, rng.uniform(-0.2, 1, (2, points + 1)))

    def total(chosen):
        pieces = [(on, len(list(run))) for on, run in groupby(chosen)]
        if any(size < shortest and (on or 0 < i < len(pieces) - 1) for i, (on, size) in enumerate(pieces)):
            return -np.inf
        first, stop = runs_of(np.array(chosen), np.ones(points, dtype=bool))
        return savings @ chosen - starts[first].sum() - ends[stop].sum()

    runs, saved = best_runs(savings, shortest, starts, ends)
    assert saved == pytest.approx(max(map(total, product([False, True], repeat=points))))
    assert saved == pytest.approx(total([any(a <= i < b for a, b in runs) for i in range(points)]))
