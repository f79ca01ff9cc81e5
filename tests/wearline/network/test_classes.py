import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearline.errors import SettingsError
from wearline.network.classes import LineRegister
from wearline.network.roads import LineParts, Roads, parts_of_name
from wearline.network.teams import with_roads_spelt_out
from wearline.settings import make_settings

POSITIONS = 100.0 * np.arange(6)
ROWS = pd.DataFrame(
    {"from_m": [0, 240], "to_m": [240, 500], "Catégorie": ["Rapide", "urbain"], "traffic": [9000.0, 800.0]}
)


def described(rows, *classes):
    settings = make_settings({"classes": list(classes), "aliases": {"RN1": "RD901"}})
    return LineRegister("RD901-2-edge", LineParts("RD901", "2", "edge"), rows).describe(POSITIONS, settings)


@pytest.mark.parametrize(
    ("where", "points"),
    [
        ({"categorie": "RAP*"}, [0, 1]),
        ({"categorie": ["rapide", "urbain"]}, [0, 1, 2, 3, 4]),
        ({"traffic": "< 5000"}, [2, 3, 4]),
        ({"traffic": 9000, "direction": 2, "marking": "Edge"}, [0, 1]),
        ({"road": "RN1"}, [0, 1, 2, 3, 4, 5]),
        ({"road": "RD9"}, []),
        ({"traffic": 9000, "marking": "centre"}, []),
        ({"surface": "*"}, []),
    ],
)
def test_a_class_takes_the_points_whose_middle_meets_all_its_conditions(where, points):
    assert np.flatnonzero(described(ROWS, {"name": "a", "where": where}).index == 0).tolist() == points


def test_the_first_class_that_matches_wins():
    found = described(ROWS, {"name": "a", "where": {"traffic": 800}}, {"name": "rest"}, {"name": "never"})
    assert found.index.tolist() == [1, 1, 0, 0, 0, 1]


@given(
    st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6), st.sampled_from("ab")), min_size=1, max_size=5)
)
def test_gaps_and_overlaps_are_those_found_point_by_point(stretches):
    rows = [(100 * min(ends), 100 * max(ends), kind) for *ends, kind in stretches]
    found = described(pd.DataFrame(rows, columns=["from_m", "to_m", "kind"]))
    said = [[kind for start, end, kind in rows if start <= at < end] for at in POSITIONS]
    assert found.attributes["kind"].tolist() == [kinds[-1] if kinds else None for kinds in said]
    assert found.covered.tolist() == [bool(kinds) for kinds in said]
    assert found.contested.tolist() == [len(set(kinds)) > 1 for kinds in said]


@pytest.mark.parametrize(
    ("given", "fault"),
    [
        ({"classes": [{"name": "a", "limits": {"iri": 2}}]}, "not one of the indicators"),
        ({"classes": [{"name": "a", "limits": {"rl": 9000}}]}, "outside its minimum and maximum"),
        ({"classes": [{"name": "a"}, {"name": "A"}]}, "called a"),
        ({"treatments": [{"name": "a", "cost_per_km": -1}]}, "treatments.0.cost_per_km"),
    ],
)
def test_settings_that_cannot_be_meant_are_refused(given, fault):
    with pytest.raises(SettingsError, match=fault):
        make_settings(given)


def test_a_team_that_names_a_road_has_its_lines_and_no_namesakes():
    roads = Roads({name: parts_of_name(name) for name in ("A1", "A1-edge", "A1-bis", "A10")})
    teams = make_settings({"teams": [{"name": "t", "lines": ["a1", "B*"], "folder": "t"}]}).teams
    assert with_roads_spelt_out(teams, roads, {})[0].lines == ["A1", "A1-edge", "B*"]
