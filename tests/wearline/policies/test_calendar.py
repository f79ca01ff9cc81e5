import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearline.policies.calendar import Calendar


def test_a_september_finding_is_painted_in_march_and_first_seen_at_six_months():
    calendar = Calendar(12, 8.5, 2.5, (2, 10), 3)
    assert (calendar.waits, calendar.first_ages) == ([pytest.approx(6)], [pytest.approx(6)])


def test_twice_a_year_the_spring_finding_only_waits_for_the_crew():
    calendar = Calendar(6, 8.5, 2.5, (2, 10), 3)
    assert calendar.waits == pytest.approx([3, 5.5])
    assert calendar.first_ages == pytest.approx([3, 0.5])


def test_a_season_may_wrap_round_the_new_year():
    calendar = Calendar(1, season=(10, 3))
    assert calendar.next_in_season([1, 5, 11]) == pytest.approx([1, 10, 11])
    assert calendar.last_in_season([1, 5, 11]) == pytest.approx([1, 3, 11])


def test_nearly_yearly_campaigns_are_yearly_only_where_the_season_matters():
    assert Calendar(11.8, season=(2, 10)).step == 12
    assert Calendar(11.8).step == 11.8
    assert len(Calendar(15.3, season=(2, 10)).phases) == 12


@given(
    st.floats(0.2, 40),
    st.integers(0, 11),
    st.integers(1, 12),
    st.floats(0, 8),
    st.none() | st.floats(0, 11.9),
)
def test_works_come_in_season_after_the_lead_and_within_a_year(interval, opens, closes, lead, usual):
    calendar = Calendar(interval, 8.5, usual, (opens, closes), lead)
    assert ((calendar.waits >= lead - 1e-5) & (calendar.waits < lead + 12)).all()
    into_season = (calendar.phases + calendar.waits - opens + 1e-4) % 12
    assert (into_season <= calendar.season_length + 2e-4).all()
    assert ((calendar.first_ages > 0) & (calendar.first_ages <= calendar.step + 1e-5)).all()
