import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.lines import MARKINGS
from wearline.dates import to_date
from wearline.errors import InputError
from wearline.history.grid import build_grid
from wearline.settings import make_settings


def grid_of(*rows, settings=MARKINGS):
    frame = pd.DataFrame(rows, columns=["position_m", "end_m", "date", "rl"])
    return build_grid("RN4", frame.assign(date=pd.to_datetime(frame["date"])), settings)


def test_an_extent_is_shared_by_length():
    grid = grid_of((0, 125, "2020-09-01", 400), (125, 300, "2020-09-01", 200))
    assert grid.positions.tolist() == [0, 100, 200]
    assert grid.values[0, :, 0] == pytest.approx([400, 250, 200])


def test_readings_of_one_point_over_several_days_are_one_campaign_and_averaged():
    grid = grid_of(
        (10, None, "2020-09-01", 300), (90, None, "2020-09-21", 400), (10, None, "2021-09-01", 200)
    )
    assert grid.values[0].tolist() == [[350, 200]]
    assert str(to_date(grid.times[0, 0])) == "2020-09-11"


def test_a_campaign_may_span_the_new_year():
    assert len(grid_of((0, None, "2020-12-28", 300), (100, None, "2021-01-04", 300)).campaigns) == 1


def test_a_surveyors_rounding_does_not_give_the_next_point_a_reading():
    assert grid_of((0, 100.2, "2020-09-01", 400), (500, 500.4, "2020-09-01", 90)).positions.tolist() == [
        0,
        500,
    ]


def test_whole_miles_fall_on_their_own_points():
    miles = make_settings({"line": {"step_m": 1609.344}})
    grid = grid_of(*[(mile * 1609.344, None, "2020-09-01", 300) for mile in range(500)], settings=miles)
    assert grid.steps.tolist() == list(range(500))


def test_a_distant_point_makes_no_points_between():
    assert grid_of((0, None, "2020-09-01", 300), (1e11, None, "2020-09-01", 300)).values.shape == (1, 2, 1)


def test_a_wild_extent_is_refused():
    with pytest.raises(InputError, match="unit of its positions"):
        grid_of((0, 1e12, "2020-09-01", 300))


@given(st.lists(st.tuples(st.integers(20, 400), st.integers(50, 900)), min_size=1, max_size=12))
def test_sharing_by_length_keeps_the_mean_of_the_line(pieces):
    lengths, levels = np.array(pieces, dtype=float).T
    lengths[-1] += -lengths.sum() % 100
    ends = np.cumsum(lengths)
    grid = grid_of(*zip(ends - lengths, ends, ["2020-09-01"] * len(ends), levels, strict=True))
    assert grid.values.mean() == pytest.approx(np.average(levels, weights=lengths))
