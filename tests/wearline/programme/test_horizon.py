from datetime import date

import pytest

from wearline.dates import to_date
from wearline.programme.horizon import make_horizon
from wearline.settings import make_settings


def days(as_of, interval, years=2, asset="marking", **works):
    settings = make_settings({"asset": asset, "budget": {"years": years}, "works": works})
    horizon = make_horizon(settings, as_of, interval)
    return [str(to_date(time)) for time in (*horizon.times, horizon.end)]


def test_yearly_campaigns_give_one_season_a_year():
    assert days(date(2025, 9, 15), 12) == ["2026-03-01", "2027-03-01", "2028-03-01"]


def test_what_is_left_of_this_season_counts_as_the_first_year():
    assert days(date(2025, 7, 1), 12) == ["2025-09-29", "2026-03-01", "2027-03-01"]


def test_a_season_that_wraps_is_cut_at_the_new_year():
    assert days(date(2025, 3, 1), 12, season=(10, 3)) == [
        "2025-10-01",
        "2026-01-01",
        "2026-10-01",
        "2027-01-01",
    ]


def test_track_has_a_season_for_each_inspection():
    assert days(date(2025, 6, 1), 2.1, 1, "track") == [
        "2025-06-15",
        "2025-08-01",
        "2025-10-01",
        "2025-12-01",
        "2026-01-01",
    ]


@pytest.mark.parametrize("years", [1, 5, 20])
def test_frequent_inspections_do_not_multiply_the_seasons_without_end(years):
    assert len(days(date(2025, 1, 1), 0.25, years, "track")) <= 33
