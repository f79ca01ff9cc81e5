import numpy as np
import pytest

from tests.support.lines import history_of, readings_of, works_of
from wearline.settings import make_settings

LOG_ONLY = {"works": {"log_is_complete": True}}
LAID = works_of((0, 100, "2022-03-15"))
GAP = np.nan


def lifetime(values, settings=LOG_ONLY, **others):
    cycles = history_of(readings_of([values], **others), make_settings(settings), LAID).cycles
    return cycles.censoring[-1], np.round(cycles.lower[-1]), np.round(cycles.upper[-1])


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([150, 120, 100, 90], ("left", 0, 6)),
        ([400, 300, 150, 90], ("interval", 18, 30)),
        ([400, GAP, 140, 90], ("interval", 6, 30)),
        ([400, 145, 160, 90], ("interval", 6, 18)),
        ([400, 300, 200, 151], ("right", 42, np.inf)),
        ([400, 300, 200, GAP], ("right", 30, np.inf)),
        ([GAP, 140, 120, 90], ("left", 0, 18)),
    ],
)
def test_bounds_follow_the_first_failed_reading(values, expected):
    assert lifetime(values) == expected


def test_an_indicator_that_worsens_up_fails_at_its_limit():
    rising = LOG_ONLY | {"indicators": [{"name": "rl", "worsens": "up"}]}
    assert lifetime([90, 120, 150, 170], rising) == ("interval", 18, 30)


def test_a_cycle_ends_at_the_first_limit_passed_and_a_lacking_indicator_widens_it():
    both = LOG_ONLY | {"indicators": [{"name": "rl"}, {"name": "qd"}]}
    assert lifetime([400, 300, 200, 140], both, qd=[[160, 130, 95, 80]]) == ("interval", 18, 30)
    assert lifetime([400, 300, 200, 140], both, qd=[[160, GAP, 95, 80]]) == ("interval", 6, 30)
    assert lifetime([400, 300, 200, 140], both, qd=[[GAP] * 4]) == ("interval", 30, 42)


def test_a_cycle_of_unknown_laying_date_gives_no_lifetime():
    cycles = history_of(readings_of([[400, 300, 140]])).cycles
    assert cycles.censoring.tolist() == ["unknown"]
    assert np.isnan([cycles.lower, cycles.upper]).all()
