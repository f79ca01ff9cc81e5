import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely.ops import substring

from tests.support.geometry import TrueRoad, in_metres
from wearline.network.geometry import faults
from wearline.network.geometry.route import Piece, Route, route_through
from wearline.network.geometry.snapping import Snapper

ROAD = TrueRoad()
ROUTE = Route((Piece(ROAD.positions, ROAD.places(ROAD.positions), "measures"),))
FIXES = np.arange(0, 6000, 100.0)
ONE_TRACE = np.zeros(len(FIXES), dtype=np.int64)


@given(st.floats(0, 5900), st.floats(1, 3000))
def test_a_stretch_is_the_one_that_shapely_cuts_from_the_true_road(start, length):
    (shape,) = ROUTE.shapes([start], [start + length])
    expected = substring(ROAD.shape(), start, start + length)
    assert shapely.hausdorff_distance(shapely.transform(shape, in_metres), expected) < 0.01


def test_a_gap_in_the_road_is_not_bridged():
    places = np.vstack([ROAD.places(FIXES[:30]), TrueRoad(shift=(20_000, 0)).places(FIXES[30:])])
    (shape,) = route_through(FIXES, places, "coordinates", 100).shapes([0], [6000])
    assert len(shape.geoms) == 2
    assert shapely.transform(shape, in_metres).length == pytest.approx(6000, rel=0.01)


def test_a_stretch_without_fixes_is_not_drawn():
    kept = (FIXES < 2000) | (FIXES >= 4000)
    route = route_through(FIXES[kept], ROAD.places(FIXES[kept]), "coordinates", 100)
    assert route.shapes([2500], [3500])[0] is None
    assert route.covered_m([0], [6000]) == pytest.approx(4100)


@given(st.integers(0, 57), st.integers(1, 3), st.floats(400, 50_000), st.integers(0, 99))
def test_fixes_that_jump_are_found_and_no_others(first, count, away_m, seed):
    count = 1 if first == 0 else min(count, 59 - first)
    wrong = np.isin(np.arange(len(FIXES)), range(first, first + count))
    places = ROAD.places(FIXES) + np.random.default_rng(seed).normal(0, 3e-5, (len(FIXES), 2))
    places[wrong, 1] += away_m / 111_000
    assert faults.jumps(ONE_TRACE, FIXES, places).tolist() == wrong.tolist()


def test_a_receiver_that_sticks_does_not_hold_the_road_back():
    places = ROAD.places(FIXES)
    places[20:35] = places[20]
    assert np.nanmax(ROAD.errors_m(route_through(FIXES, places, "coordinates", 100))) < 15


@given(st.integers(0, 999), st.floats(-0.9, 0.9))
def test_swapped_coordinates_are_told_from_their_positions_alone(seed, heading):
    places = TrueRoad(seed=seed, heading=heading).places(FIXES)
    places += np.random.default_rng(seed).normal(0, 3e-5, places.shape)
    assert faults.are_swapped(ONE_TRACE, FIXES, places[:, ::-1])
    assert not faults.are_swapped(ONE_TRACE, FIXES, places)


@given(st.integers(0, 999))
def test_snapping_finds_the_position_and_distance_that_shapely_does(seed):
    rng = np.random.default_rng(seed)
    places = ROAD.places(rng.uniform(0, 6000, 20)) + rng.normal(0, 4e-4, (20, 2))
    found, points = Snapper([ROUTE], 50).snap(places), shapely.points(in_metres(places))
    assert found.position_m == pytest.approx(shapely.line_locate_point(ROAD.shape(), points), abs=1)
    assert found.distance_m == pytest.approx(shapely.distance(ROAD.shape(), points), abs=0.2)
    assert ((found.excess_m > 0) == (found.distance_m > 50)).all() and (found.rival == -1).all()


def test_a_reading_inside_a_hairpin_fits_two_positions():
    places = np.array([[4.0, 48.0], [4.01, 48.0], [4.01, 48.0002], [4.0, 48.0002]])
    hairpin = Route((Piece(np.array([0.0, 746, 768, 1514]), places, "measures"),))
    assert Snapper([hairpin], 50).snap(np.array([[4.002, 48.0001], [4.002, 48.0]])).rival.tolist() == [0, -1]
