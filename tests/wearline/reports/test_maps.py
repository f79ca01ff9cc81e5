"""A run's GIS files, the coordinates in its work list, and each team's part of them."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyogrio
import pyproj
import pytest
import shapely

from tests.support.deliveries import deliver
from tests.support.geometry import TrueRoad, csv, gis_file, in_metres
from tests.support.inputs import Desk
from tests.support.mapped import mapped_run, read_layer
from tests.support.runs import LATER, SPRING, publish_run, read_page, section, three_sections
from wearline.reports import maps
from wearline.reports.maps import drawing, lines
from wearline.reports.pages import write_page
from wearline.tables.pipes import PIPES
from wearline.tables.plan import SECTIONS

RN4, RD9 = TrueRoad(length_m=3000), TrueRoad("RD9", 3000, seed=1, shift=(0, 5000))
ALL_COORDINATES = ("x", "y", "latitude", "longitude")
TEAMS = [
    {"name": "west", "lines": ["RN4"], "to_m": 1550, "folder": "west"},
    {"name": "blind", "lines": ["D1"], "folder": "blind"},
]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("mapped"))
    desk.run({"a.csv": csv(pd.concat([RN4.campaign(), RD9.campaign()]))})
    sections = [one for line in ("RN4", "RD9", "D1") for one in three_sections(line)]
    return (desk, *mapped_run(desk, sections, {"teams": TEAMS}))


def ends_in_metres(shapes):
    return np.array([in_metres(shapely.get_coordinates(shape)[[0, -1]]) for shape in shapes])


@pytest.mark.parametrize(("file", "layer"), [("map.gpkg", "sections"), ("sections.geojson", None)])
def test_gdal_reads_the_sections_with_their_system_columns_and_types(run, file, layer):
    about, rows, shapes = read_layer(run[1].folder / file, layer)
    assert (about["crs"], about["geometry_type"]) == ("EPSG:4326", "MultiLineString")
    assert list(rows) == SECTIONS.schema.names and rows["line"].tolist() == ["RN4"] * 3 + ["RD9"] * 3
    types = dict(zip(about["fields"], about["ogr_types"], strict=True))
    assert [types[name] for name in ("line", "cost", "due")] == ["OFTString", "OFTReal", "OFTDate"]
    assert ends_in_metres(shapes[:3]) == pytest.approx(
        RN4.xy([0, 1000, 1000, 2000, 2000, 3000]).reshape(3, 2, 2), abs=8
    )


def test_the_sites_are_a_layer_and_have_their_coordinates_in_the_work_list(run):
    about, rows, shapes = read_layer(run[1].folder / "map.gpkg", "sites")
    assert rows[["rank", "road"]].values.tolist() == [[1, "RN4"], [2, "RD9"]] and about["crs"] == "EPSG:4326"
    assert ends_in_metres(shapes)[1] == pytest.approx(RD9.xy([0, 1000]), abs=0.1)
    header, first, _, undrawn = openpyxl.load_workbook(run[1].folder / "work-list.xlsx").worksheets[0].values
    at = slice(header.index("Start latitude"), header.index("End longitude") + 1)
    assert first[at] == pytest.approx(RN4.places([0, 1000])[:, ::-1].ravel(), abs=1e-6)
    assert undrawn[at] == (None,) * 4


def test_a_line_without_geometry_stays_in_the_plan_and_is_listed(run):
    _, plan, notices = run
    assert [(one.code, one.line) for one in notices] == [("not_drawn", "D1")]
    assert "1 line is in the plan but not drawn: D1." in read_page(plan.folder / "report.html").text


def test_a_team_gets_the_geometry_of_its_own_stretch_and_no_more(run):
    root = run[0].workspace.root
    deliver(root, TEAMS)
    (west,), (blind,) = (root / "west").iterdir(), (root / "blind").iterdir()
    for file, layer in (("map.gpkg", "sections"), ("sections.geojson", None)):
        assert ends_in_metres(read_layer(west / file, layer)[2])[:, 1] == pytest.approx(
            RN4.xy([1000, 1550]), abs=3
        )
    assert read_layer(west / "map.gpkg", "sites")[1]["road"].tolist() == ["RN4"]
    vertices = pd.read_parquet(west / "geometry.parquet")
    assert set(vertices["line"]) == {"RN4"} and vertices["measure_m"].max() == 1550
    page = (west / "report.html").read_text()
    assert "map-site-1" in page and "RD9" not in page
    assert not (blind / "map.gpkg").exists() and "not drawn: D1" in read_page(blind / "report.html").text


@pytest.mark.parametrize(
    ("start_m", "phrase", "is_drawn"), [(0, "first vertex", True), (9000, "do not fit", False)]
)
def test_a_bare_centre_line_is_used_only_if_the_positions_fit_and_then_with_a_warning(
    tmp_path, start_m, phrase, is_drawn
):
    desk = Desk(tmp_path)
    desk.run({"roads.geojson": gis_file("geojson", [RN4.shape()], {"name": ["RN4"]})})
    plan, (notice,) = mapped_run(desk, [section("RN4", start_m, start_m + 3000, SPRING)])
    assert phrase in notice.en and (plan.folder / "map.gpkg").exists() == is_drawn


def test_a_large_network_is_drawn_more_coarsely_and_says_so(run, monkeypatch):
    monkeypatch.setattr(lines, "MOST_STROKES", 5)
    page = write_page(run[1], None).read_text()
    monkeypatch.undo()
    assert "each stroke shows the worst quarter" in page
    assert "each stroke" not in write_page(run[1], None).read_text()


@pytest.mark.parametrize("strokes", [drawing.CONDITION, drawing.YEARS])
def test_classes_differ_in_lightness_and_width_so_need_no_colour(strokes):
    channels = np.array([list(bytes.fromhex(one.colour[1:])) for one in strokes[1:]]) / 255
    lightness = (
        116 * (((channels + 0.055) / 1.055) ** 2.4 @ [0.2126, 0.7152, 0.0722]) ** (1 / 3) - 16
    )  # CIE L*
    assert (np.diff(lightness) < -12).all() and (np.diff([one.width for one in strokes]) >= 1).all()
    assert strokes[0].dash


def test_pipes_are_a_layer_with_the_plans_columns(tmp_path):
    desk = Desk(tmp_path, asset="pipe")
    desk.run({"mains.gpkg": gis_file("gpkg", [RN4.shape(end=100), RN4.shape(100, 400)], {"id": ["b", "a"]})})
    rows = [{"line": "network", "id": name, "length_m": 100.0, "past_failures": 0} for name in "abc"]
    plan = publish_run(tmp_path, {PIPES: rows}, {"asset": "pipe"})
    (notice,) = maps.write_geometry(desk.store, desk.settings, plan.folder)
    maps.write_gis_files(plan)
    _, found, shapes = read_layer(plan.folder / "map.gpkg", "pipes")
    assert list(found) == PIPES.schema.names and found["id"].tolist() == ["a", "b"] and "1 pipe" in notice.en
    assert ends_in_metres(shapes)[0] == pytest.approx(RN4.xy([100, 400]), abs=0.1)
    assert "1 pipe is in the plan but not drawn: c." in read_page(write_page(plan, None)).text


def test_a_workspace_without_geometry_imports_no_geometry_library(tmp_path):
    Desk(tmp_path).drop({"a.csv": csv(RN4.campaign(), ALL_COORDINATES)})
    script = f"""
import sys
from pathlib import Path
from tests.support.inputs import Desk
from tests.support.runs import line_tables, publish_run, three_sections
from wearline.reports import maps, pages, workbook
(desk := Desk(Path({str(tmp_path)!r}))).run()
plan = publish_run(desk.workspace.root, line_tables(three_sections("RN4")))
assert desk.store.lines() and not maps.write_geometry(desk.store, desk.settings, plan.folder)
pages.write_page(plan, None), workbook.write_workbook(plan, None), maps.write_gis_files(plan)
assert not {{"shapely", "pyproj", "pyogrio"}} & set(sys.modules)
assert not [*plan.folder.glob("*.gpkg"), *plan.folder.glob("*geo*")]
"""
    subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[3], check=True)


def planned_over(desk, length_m):
    """Sections of one length over all that was read."""
    spans = desk.store.readings().groupby("line")["position_m"].agg(["min", "max"]) // 100 * 100
    return [
        section(line, start, min(start + length_m, last + 100), LATER)
        for line, (first, last) in spans.iterrows()
        for start in np.arange(first, last + 100, length_m)
    ]


def test_readings_by_marker_follow_the_national_marker_file(tmp_path, outside_data):
    file = outside_data / "french-markers" / "bornes2025.csv"
    markers = pd.read_csv(file, sep=";", decimal=",").query("route in ('N0004', '973N0002') and cote != 'G'")
    rows = markers.assign(route=markers["route"].map({"N0004": "RN4", "973N0002": "RN2"}), date="2020-09-14")
    rows = rows.assign(rl=np.random.default_rng(0).uniform(100, 400, len(rows)).round(), abs=50)
    desk = Desk(tmp_path)
    outcome = desk.run(
        {file.name: file.read_bytes(), "a.csv": csv(rows[["route", "depPr", "pr", "abs", "date", "rl"]], ())}
    )
    plan, notices = mapped_run(desk, planned_over(desk, 2300))
    assert not (outcome.refused or notices) and list(desk.store.lines()) == ["RN2-973", "RN4"]
    _, sections, shapes = read_layer(plan.folder / "sections.geojson")
    is_rn4 = (sections["line"] == "RN4").to_numpy()
    drawn = shapely.transform(shapes[is_rn4], in_metres)
    spanned = 0
    for shape, (start, end) in zip(drawn, sections.loc[is_rn4, ["from_m", "to_m"]].to_numpy(), strict=True):
        own = markers[(markers["route"] == "N0004") & markers["cumul"].between(start, end)]
        assert (shapely.distance(shape, shapely.points(own[["x", "y"]])) < 1).all()
        spanned += len(own)
    # The file skips 37 km of the road at Nancy, and the positions only 879 m.
    assert spanned >= 269 and shapely.length(drawn).max() < 3000
    guyane = pyproj.CRS("EPSG:2972").area_of_use.bounds
    assert shapely.box(*guyane).contains(shapes[~is_rn4]).all() and (~is_rn4).sum() > 80
    assert (plan.folder / "report.html").read_text().count('<div class="map-panel"') == 2


def test_the_texas_pavement_is_drawn_from_its_own_coordinates(tmp_path, outside_data):
    rows = pd.read_csv(outside_data / "pavement-texas" / "condition-score.csv").dropna(subset="2024")
    columns = {"line": "roadbed", "position": "begin_dfo", "position_end": "end_dfo", "position_unit": "mi"}
    indicator = {"name": "score", "limit": 69, "worsens": "down"}
    desk = Desk(tmp_path, columns=columns, indicators=[indicator], validation={"stuck_points": 100_000})
    desk.run({"texas.csv": csv(rows[[*rows.columns[:7], "2024"]], ())})
    sections = [
        section(one.roadbed, one.begin_dfo * 1609.344, one.end_dfo * 1609.344, LATER)
        for one in rows.itertuples()
    ]
    plan, notices = mapped_run(desk, sections)
    assert not notices and pyogrio.read_info(plan.folder / "map.gpkg", "sections")["features"] > 0.99 * len(
        rows
    )
    _, drawn, shapes = read_layer(plan.folder / "sections.geojson")
    rows["from_m"] = (rows["begin_dfo"] * 1609.344).round()
    own = drawn.round({"from_m": 0}).merge(
        rows, "left", left_on=["line", "from_m"], right_on=["roadbed", "from_m"]
    )
    # A hundred-thousandth of a degree is about a metre.
    assert np.quantile(shapely.distance(shapes, shapely.points(own[["lon", "lat"]])), 0.99) < 1e-5
