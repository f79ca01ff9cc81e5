"""Centre lines and pipes as GeoPackage, GeoJSON and zipped shapefile."""

import json

import numpy as np
import pytest
import shapely

from tests.support.geometry import TO_DEGREES, TrueRoad, csv, found_for, gis_file
from tests.support.inputs import Desk, set_aside, verdict_on
from wearline.errors import InputError
from wearline.storage.geometry import has_geometry, pipe_shapes

ROAD = TrueRoad(start_m=11_000)
CAMPAIGN = {"2020.csv": csv(ROAD.campaign(), ("x", "y", "latitude", "longitude"))}
ENDS = {"line": ["RN4"], "from_m": [11_000], "to_m": [17_000]}


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def in_degrees(shape, order=1):
    return shapely.transform(shape, lambda xy: np.column_stack(TO_DEGREES.transform(*xy.T))[:, ::order])


@pytest.mark.parametrize("form", ["gpkg", "geojson", "shp"])
def test_centre_lines_place_the_line_and_their_attributes_are_its_register(desk, form):
    shapes = [ROAD.shape(end=14_000), ROAD.shape(14_000).reverse()]
    attributes = {"route": ["N0004"] * 2, "from_km": [11, 17], "to_km": [14, 14], "category": ["fast", "é"]}
    assert not desk.run(CAMPAIGN | {f"roads.{form}": gis_file(form, shapes, attributes)}).refused
    assert ROAD.errors_m(found_for(desk).route).max() < 1
    register = desk.store.register()[["from_m", "to_m", "category"]]
    assert register.values.tolist() == [[11_000, 14_000, "fast"], [14_000, 17_000, "é"]]


@pytest.mark.parametrize(("form", "unit"), [("gpkg", 1), ("shp", 1000), ("gpkg", 1609.344)])
def test_measures_count_and_not_the_drawn_length(desk, form, unit):
    road = TrueRoad(start_m=11_000)
    road.positions = road.positions + 400 * np.sin(np.linspace(0, np.pi, len(road.positions)))
    desk.run(CAMPAIGN | {"roads": gis_file(form, [road.shape(measure_unit=unit)], {"name": ["RN4"]})})
    assert road.errors_m(found_for(desk).route).max() < 0.1


def test_markers_measure_a_centre_line_that_is_drawn_backwards_and_in_bits(tmp_path):
    desk = Desk(tmp_path, files={"crs": "EPSG:2154"})
    shapes = [ROAD.shape(12_500).reverse(), ROAD.shape(end=12_500)]
    files = {"roads.geojson": gis_file("geojson", shapes, {"ref": ["RN4"] * 2})}
    desk.run(CAMPAIGN | files | {"bornes.csv": csv(ROAD.markers(2000)[1:], ())})
    assert ROAD.errors_m(found_for(desk).route).max() < 2


def test_markers_may_be_a_layer_of_points_beside_the_centre_lines(desk):
    markers = ROAD.markers()
    layer = ("bornes", shapely.points(markers[["x", "y"]]), markers.drop(columns=["x", "y"]).to_dict("list"))
    desk.run(CAMPAIGN | {"roads.gpkg": gis_file("gpkg", [ROAD.shape()], {"line": ["RN4"]}, layers=[layer])})
    assert ROAD.errors_m(found_for(desk).route).max() < 1


def test_the_gap_between_two_parts_of_a_feature_stays_a_gap(desk):
    shape = shapely.multilinestrings([ROAD.shape(end=13_000), ROAD.shape(15_000)])
    desk.run(CAMPAIGN | {"roads.gpkg": gis_file("gpkg", [shape], ENDS)})
    assert found_for(desk).route.extents == pytest.approx(np.array([[11, 13], [15, 17]]) * 1000, abs=60)


def test_a_date_of_update_does_not_make_centre_lines_a_works_log():
    attributes = {"RouteID": ["RN4"], "FromMeasure": [11_000], "ToMeasure": [17_000], "date": ["2020-01-01"]}
    verdict = verdict_on(gis_file("gpkg", [ROAD.shape()], attributes))
    assert list(verdict.valid) == ["geometry"] and verdict.valid["geometry"]["to_m"].tolist() == [17_000]


def test_a_shapefile_without_its_system_asks_for_it(desk):
    (refusal,) = desk.run({"roads.zip": gis_file("shp", [ROAD.shape()], ENDS, crs=None)}).refused
    assert "files.crs" in refusal
    desk.set(files={"crs": "EPSG:2154"})
    desk.run(CAMPAIGN)
    assert ROAD.errors_m(found_for(desk).route).max() < 1


def test_geojson_in_metres_that_names_no_system_asks_for_it():
    with pytest.raises(InputError, match=r"files\.crs"):
        verdict_on(gis_file("geojson", [ROAD.shape()], ENDS, crs=None))


def test_geojson_with_latitude_first_is_refused():
    assert not verdict_on(gis_file("geojson", [in_degrees(ROAD.shape())], ENDS, "EPSG:4326")).refusal
    assert (
        "swapped"
        in verdict_on(gis_file("geojson", [in_degrees(ROAD.shape(), -1)], ENDS, "EPSG:4326")).refusal
    )


def test_faulty_features_are_set_aside_each_with_its_reason():
    spiked, zeroed = ROAD.points.copy(), ROAD.points.copy()
    spiked[40, 1] += 30_000
    zeroed[-1] = 0
    shapes = [
        None,
        shapely.linestrings(spiked),
        shapely.linestrings(zeroed),
        ROAD.shape(end=12_000),
        *[ROAD.shape()] * 20,
    ]
    attributes = {"line": [f"D{n}" for n in range(24)], "from_m": [0] * 24, "to_m": [6000] * 24}
    verdict = verdict_on(gis_file("gpkg", shapes, attributes))
    assert set_aside(verdict) == [(1, "no_shape"), (2, "bad_shape"), (3, "bad_shape"), (4, "bad_shape")]
    assert ["jumps" in verdict.aside["reason"][1], "zero" in verdict.aside["reason"][2]] == [True, True]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (gis_file("gpkg", [ROAD.shape()], ENDS)[:5000], "cannot be read as a GeoPackage"),
        (gis_file("geojson", [ROAD.shape()], ENDS)[:500], "cannot be read as a GeoJSON"),
        (b"\x00\x00\x27\x0a" + bytes(200), "one zip archive"),
        (gis_file("gpkg", [ROAD.shape().buffer(10)], ENDS), "neither lines nor points"),
        (json.dumps({"type": "FeatureCollection", "features": []}), "no layer with features"),
        (
            json.dumps(
                {
                    "type": "FeatureCollection",
                    "features": [{"type": kind, "geometry": None} for kind in ("Feature", "feature")],
                }
            ),
            "its feature 2 is not of the type",
        ),
        (json.dumps({"crs": {"type": "link", "properties": {"href": "a.wkt"}}, "features": []}), "not fetch"),
    ],
    ids=range(7),
)
def test_a_file_that_cannot_be_used_says_why(content, cause):
    with pytest.raises(InputError, match=cause):
        verdict_on(content)


def test_a_later_file_redraws_a_line_until_it_is_withdrawn(desk):
    moved = TrueRoad(start_m=11_000, shift=(0, 500))
    desk.run(CAMPAIGN | {"roads.gpkg": gis_file("gpkg", [ROAD.shape()], ENDS)})
    desk.run({"new roads.gpkg": gis_file("gpkg", [moved.shape()], ENDS)})
    assert moved.errors_m(found_for(desk).route).max() < 1
    desk.withdraw("new roads.gpkg")
    assert ROAD.errors_m(found_for(desk).route).max() < 1
    desk.withdraw("roads.gpkg")
    assert not has_geometry(desk.store)


def test_a_layer_of_points_with_readings_is_a_campaign(desk):
    rows = ROAD.campaign()
    attributes = rows[["line", "position_m", "date", "rl"]].to_dict("list")
    desk.run({"2020.gpkg": gis_file("gpkg", shapely.points(rows[["x", "y"]]), attributes)})
    assert desk.store.lines() == {"RN4": 60} and ROAD.errors_m(found_for(desk).route).max() < 10


def test_a_layer_of_pipes_is_their_inventory_with_the_drawn_lengths(tmp_path):
    desk, shapes = Desk(tmp_path, asset="pipe"), [ROAD.shape(end=11_100), ROAD.shape(11_100, 11_400)]
    desk.run(
        {
            "mains.zip": gis_file(
                "shp", shapes, {"id": ["007", "8"], "laid": [1960, 1975], "material": ["CI", "PVC"]}
            )
        }
    )
    pipes = desk.store.pipes()
    assert pipes["length_m"].tolist() == pytest.approx([100, 300], abs=0.2)
    assert pipes[["id", "material"]].values.tolist() == [["007", "CI"], ["8", "PVC"]]
    first, second = pipe_shapes(desk.store)[["007", "8"]]
    assert first.touches(second) and second.length == pytest.approx(300, abs=0.2)


def test_a_length_that_the_gis_measured_in_feet_is_not_taken_for_metres():
    shapes = [ROAD.shape(end=11_100), ROAD.shape(11_100, 11_400)]
    attributes = {"id": [1, 2], "laid": [1960, 1975], "Shape_Length": [328.08, 984.25]}
    pipes = verdict_on(gis_file("geojson", shapes, attributes), asset="pipe").valid["pipes"]
    assert pipes["id"].tolist() == ["1", "2"] and pipes["length_m"].tolist() == pytest.approx(
        [100, 300], abs=0.2
    )


def test_shapes_find_their_pipes_in_an_inventory_of_another_file(tmp_path):
    desk, shapes = Desk(tmp_path, asset="pipe"), gis_file("gpkg", [ROAD.shape(end=11_100)], {"id": [7]})
    desk.run({"mains.gpkg": shapes, "mains.csv": "id,laid,length\n007,1960,98\n008,1970,20\n"})
    assert list(pipe_shapes(desk.store).index) == ["007"] and len(desk.store.pipes()) == 2
