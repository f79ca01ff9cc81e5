"""Coordinates on the rows of campaigns and marker tables."""

import numpy as np
import pandas as pd
import pytest

from tests.support.geometry import TrueRoad, csv, found_for, gis_file
from tests.support.inputs import Desk, verdict_on
from wearline.errors import SettingsError
from wearline.settings import make_settings
from wearline.storage.geometry import has_geometry

ROAD = TrueRoad()
SWAP = {"latitude": "longitude", "longitude": "latitude"}
ONLY_COORDINATES = ("x", "y", "position_m")
CENTRE_LINE = gis_file("gpkg", [ROAD.shape(measure_unit=1)], {"line": ["RN4"]})


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def told(desk, code="bad_coordinates"):
    return " ".join(notice.en for notice in desk.store.notices() if notice.code == code)


def test_a_line_follows_its_campaigns_coordinates(desk):
    desk.run({"2020.csv": csv(ROAD.campaign())})
    assert ROAD.errors_m(found_for(desk).route).max() < 10
    assert list(desk.store.readings()) == ["line", "position_m", "end_m", "date", "rl"]


def test_x_and_y_wait_for_their_system_and_the_readings_do_not(desk):
    desk.run({"2020.csv": csv(ROAD.campaign(), without=SWAP)})
    assert desk.store.lines() == {"RN4": 60} and not has_geometry(desk.store)
    assert "files.crs" in told(desk, "coordinates_unused")
    desk.set(files={"crs": "EPSG:2154"})
    desk.run()
    assert ROAD.errors_m(found_for(desk).route).max() < 10


def test_x_and_y_in_another_system_than_the_setting_are_not_drawn(tmp_path):
    desk = Desk(tmp_path, files={"crs": "EPSG:27572"})
    desk.run({"2020.csv": csv(ROAD.campaign(), without=SWAP)})
    assert "outside the area" in told(desk) and not has_geometry(desk.store)


def test_an_unknown_system_is_refused_in_the_settings():
    with pytest.raises(SettingsError, match="no coordinate system"):
        make_settings({"files": {"crs": "Lambert"}})


@pytest.mark.parametrize("crs", [None, "EPSG:2154"])
def test_a_file_with_its_coordinates_swapped_keeps_its_readings_and_is_not_drawn(tmp_path, crs):
    desk, names = Desk(tmp_path, files={"crs": crs}), {"x": "y", "y": "x"} if crs else SWAP
    desk.run({"2020.csv": csv(ROAD.campaign().rename(columns=names), without=SWAP if crs else "xy")})
    assert "60 rows" in told(desk) and "swapped" in told(desk)
    assert desk.store.lines() == {"RN4": 60} and not has_geometry(desk.store)


@pytest.mark.parametrize(
    ("place", "cause"),
    [((0, 0), "zero"), ((48.9, 4.3), "jump"), ((4.24, 48.74), "swapped"), (("?x", 4.2), "two numbers")],
)
def test_one_wrong_place_is_named_and_left_off_the_map(desk, place, cause):
    rows = ROAD.campaign().astype({"latitude": object})
    rows.loc[20, ["latitude", "longitude"]] = place
    desk.run({"2020.csv": csv(rows)})
    assert "row 22" in told(desk) and cause in told(desk)
    assert desk.store.lines() == {"RN4": 60} and ROAD.errors_m(found_for(desk).route).max() < 10


def test_positions_in_miles_read_as_km_are_not_drawn(desk):
    desk.run({"2020.csv": csv(ROAD.campaign().eval("position_m = position_m / 1.609"))})
    assert "unit of the positions" in told(desk) and not has_geometry(desk.store)


def test_a_swapped_campaign_on_a_road_due_north_is_outvoted(desk):
    def straight(year):
        rows = ROAD.campaign(f"{year}-09-14", seed=year)
        return rows.assign(longitude=4.2, latitude=48.7 + rows["position_m"] / 111_200)

    desk.run({"2019.csv": csv(straight(2019)), "2020.csv": csv(straight(2020).rename(columns=SWAP))})
    assert not found_for(desk).route and "different places" in found_for(desk).remark.en
    desk.run({"2018.csv": csv(straight(2018))})
    assert found_for(desk).route.at([0]).tolist() == [[4.2, 48.7]]
    assert "2020.csv" in found_for(desk).remark.en


def test_degrees_minutes_and_seconds_are_read():
    text = "line;position_m;date;rl;lat;long\nA;0;2020-09-14;300;48°42'36\"N;4°30' O\n"
    assert verdict_on(text).valid["campaign"][["latitude", "longitude"]].values.tolist() == [[48.71, -4.5]]


@pytest.mark.parametrize("backwards", [False, True])
def test_extents_are_drawn_between_the_coordinates_of_their_ends(desk, backwards):
    ends = np.array([np.arange(0, 6000, 200.0), np.arange(200, 6001, 200.0)])[:: -1 if backwards else 1]
    rows = ROAD.campaign(step=200)[["line", "date", "rl"]].assign(from_m=ends[0], to_m=ends[1])
    rows[["start lon", "start lat"]], rows[["end lon", "end lat"]] = map(ROAD.places, ends)
    desk.run({"2020.csv": csv(rows, without=())})
    assert ROAD.errors_m(found_for(desk).route).max() < 10


def test_positions_follow_the_markers_of_a_table_with_x_and_y(tmp_path):
    desk = Desk(tmp_path, files={"crs": "EPSG:2154"})
    desk.run({"bornes.csv": csv(ROAD.markers(), ()), "2020.csv": csv(ROAD.campaign(), ("x", "y", *SWAP))})
    errors = ROAD.errors_m(found_for(desk).route)
    assert errors[::20].max() < 0.1 and errors.max() < 200


@pytest.mark.parametrize("without", [ONLY_COORDINATES, (*ONLY_COORDINATES, "line")])
def test_a_campaign_with_only_coordinates_waits_for_its_geometry(desk, without):
    assert (
        "geometry of its lines is not known"
        in desk.run({"gps.csv": csv(ROAD.campaign(), without)}).refused[0]
    )
    desk.run({"roads.gpkg": CENTRE_LINE})
    readings = desk.store.readings()
    assert set(readings["line"]) == {"RN4"} and readings["position_m"].tolist() == list(range(0, 6000, 100))
    assert not desk.run().changed
    desk.withdraw("roads.gpkg")
    assert desk.run().refused and not desk.store.lines()


def test_a_campaign_with_only_coordinates_is_placed_by_an_earlier_campaign(desk):
    road = TrueRoad(start_m=11_000)
    later = road.campaign("2021-09-14", seed=1)
    desk.run({"a.csv": csv(later, ONLY_COORDINATES), "b.csv": csv(road.campaign())})
    readings = desk.store.readings().query("date > '2021'")
    assert readings[["position_m", "rl"]].values.tolist() == later[["position_m", "rl"]].values.tolist()


def test_readings_off_the_line_or_between_two_are_set_aside_with_the_distance(desk):
    other = TrueRoad("RD9", shift=(0, 40))
    shapes = [ROAD.shape(measure_unit=1), other.shape(3000, measure_unit=1)]
    rows = ROAD.campaign()
    rows.loc[10, "latitude"] -= 300 / 111_200
    rows.loc[45, "latitude"] += 20 / 111_200
    rows.loc[20, list(SWAP)] = 0
    rows.loc[25, list(SWAP)] = rows.loc[25, list(SWAP.values())].tolist()
    files = {"roads.gpkg": gis_file("gpkg", shapes, {"line": ["RN4", "RD9"]})}
    desk.run(files | {"gps.csv": csv(rows, (*ONLY_COORDINATES, "line"))})
    aside = desk.store.set_aside().set_index("row").sort_index()
    assert aside["code"].to_dict() == {
        12: "off_line",
        22: "no_coordinates",
        27: "swapped_coordinates",
        47: "between_lines",
    }
    assert 200 < pd.to_numeric(aside["reason"].str.extract(r"is (\d+) m from RN4")[0])[12] <= 300
    assert "RD9" in aside["reason"][47] and desk.store.lines() == {"RN4": 56}


def test_test_sections_with_one_place_each_stay_single_points(desk):
    desk.run({"2020.csv": "line,date,rl,lat,lon\nA,2020-09-14,300,48.7,4.2\nB,2020-09-14,200,48.9,4.6\n"})
    assert found_for(desk, "B").route.at([50])[0] == pytest.approx([4.6, 48.9], abs=1e-5)
