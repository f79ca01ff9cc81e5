from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.runs import three_sections
from wearline.reports.plan import length_m
from wearline.reports.teams import is_match, own_parts, unowned_parts
from wearline.settings.delivery import Team


@given(st.lists(st.integers(-500, 3500), min_size=2, max_size=6, unique=True))
def test_teams_and_the_unowned_rest_share_out_every_metre_and_every_coin(borders):
    sections = three_sections("RN4") + three_sections("RN7")
    stretches = list(pairwise(sorted(borders)))[::2]
    teams = [Team(name="t", lines=["RN4"], from_m=start, to_m=end, folder="out") for start, end in stretches]
    parts = [part for team in teams for part in own_parts(sections, team)] + unowned_parts(sections, teams)
    assert length_m(parts) == pytest.approx(6000)
    assert sum(part["cost"] for part in parts) == pytest.approx(600)


@pytest.mark.parametrize(
    ("pattern", "line", "expected"),
    [
        ("rn 4", "RN4", True),
        ("RN4", "RN41", False),
        ("RN4-*", "RN4-D", True),
        ("A[1]", "A[1]", True),
        ("A?", "A1", False),
    ],
)
def test_only_a_star_is_special_in_a_teams_lines(pattern, line, expected):
    assert is_match(pattern, line) is expected
