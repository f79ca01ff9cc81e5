"""Locations in two columns or other units, and values that spreadsheets and instruments disguise."""

from datetime import date

import pandas as pd
import pytest

from tests.support.inputs import Desk, campaign, codes, levels, readings_of, set_aside, verdict_on
from tests.support.layouts import Shown, as_workbook
from wearline.errors import InputError


def placed(header, places):
    return f"Route;Date;RL;{header}\n" + "".join(
        f"A;2021;{300.5 + i};{at}\n".replace(".5;", ",5;", 1) for i, at in enumerate(places)
    )


def laid(*cells, **given):
    return verdict_on(
        "id,laid,length_m\n" + "".join(f"W{i},{cell},10\n" for i, cell in enumerate(cells)),
        asset="pipe",
        **given,
    )


@pytest.mark.parametrize(
    ("header", "places", "metres"),
    [
        ("PK;Abscisse", ["12;0", "12;100", "13;900"], [12000, 12100, 13900]),
        ("PK;Abscisse", ["12;12000", "12;12100", "13;13900"], [12000, 12100, 13900]),
        ("PK;Abscisse", ["12,1;100", "12,2;200"], [12100, 12200]),
        ("PK;Distance", ["1,1;0", "1,1;900", "1,2;100", "1,2;800"], [1100, 1100, 1200, 1200]),
        ("Chainage (m);Offset", ["100;1,5", "200;1,5"], [100, 200]),
        ("Miles;Yards", ["12;0", "12;220", "13;1540"], [19312.128, 19513.296, 22329.648]),
        ("Milepost;Offset (mi)", ["12;0", "12;0,1", "13;0,9"], [19312.128, 19473.0624, 22369.8816]),
        ("Mileage", ["12m", "12m 40ch"], [19312.128, 20116.8]),
        ("Station (ft)", ["-0+50.00", "10+00.00", "15+50.00"], [-15.24, 304.8, 472.44]),
        ("Station (m)", ["1+200.00", "1+300.00"], [1200, 1300]),
        ("Chainage (yd)", ["0", "3300"], [0, 3017.52]),
        ("PK", ["1,000", "1,100", "3,900"], [1000, 1100, 3900]),
        ("Position (m)", ["1,000", "1,100", "3,900"], [1000, 1100, 3900]),
        ("Position (m)", ["100,000", "200,000"], [100, 200]),
        ("PK", ["-0+200", "-0+100", "0+000"], [-200, -100, 0]),
        ("PK", ["-1+800", "-1+900", "0+000"], [-200, -100, 0]),
        ("PR;Abs", ["4;400", "4 bis;0", "4bis;400", "5;0"], [4400, 4500, 4900, 5000]),
    ],
)
def test_locations(header, places, metres):
    assert readings_of(verdict_on(placed(header, places)))["position_m"].tolist() == pytest.approx(metres)


@pytest.mark.parametrize(
    ("header", "places", "setting", "metres"),
    [
        ("Milepost;Offset", ["0;0", "0;528"], {"offset_unit": "ft"}, 160.9344),
        ("Chainage", [f"{i}+50" for i in range(5)], {"position_unit": "ft"}, 137.16),
        ("Chainage (links)", ["0", "500"], {"position_unit": "yd"}, 457.2),
        ("Distance;Width (ft)", ["0;50", "528;50"], {"position_unit": "ft"}, 160.9344),
    ],
)
def test_an_open_unit_is_asked_for(header, places, setting, metres):
    with pytest.raises(InputError, match=f"columns.{next(iter(setting))}"):
        verdict_on(placed(header, places))
    assert readings_of(verdict_on(placed(header, places), columns=setting))[
        "position_m"
    ].max() == pytest.approx(metres)


@pytest.mark.parametrize("form", ["xlsx", "xls"])
def test_number_formats_and_the_1904_calendar(form):
    rows = [
        [Shown(7, '"RD"0'), Shown(feet, "0+00.00"), Shown(date(2021, 9, 14), "General"), feet / 5]
        for feet in (1000, 1550)
    ]
    readings = readings_of(
        verdict_on(as_workbook({"a": [["Route", "Station", "Date", "RL"], *rows]}, form, True))
    )
    assert readings[["line", "position_m"]].to_numpy().tolist() == [["RD7", 304.8], ["RD7", 472.44]]
    assert set(readings["date"].dt.date) == {date(2021, 9, 14)}


def test_an_extra_marker_is_placed_by_the_table_or_else_kept_apart_if_it_has_no_room(tmp_path):
    desk = Desk(tmp_path)
    desk.run({"a.csv": placed("PR", ["4+900", "4 bis+0", "4 bis+900", "5+0"])})
    assert desk.store.lines() == {"A": 2, "A-4 bis": 2}
    desk.run({"table.csv": "Route;PR;Cumul\nA;4;4000\nA;4 bis;5000\nA;5;6000\n"})
    assert desk.store.readings()["position_m"].tolist() == [4900, 5000, 5900, 6000]
    assert desk.store.marker_labels("A", [5200]) == ["PR 4 bis+200"]


def test_the_national_marker_file(tmp_path):
    rows = [
        "N0004;0;51;N;0;I",
        "N0004;1;51;N;990;D",
        "N0004;1;51;N;1040;G",
        "N0004;2;51;N;2010;I",
        "N0004;2;51;C;2600;I",
    ]
    rows += ["N0002;1;2;N;1000;I", "973N0002;1;973;N;980;I"]
    table = "dateReferentiel;route;pr;depPr;concessionPr;cumul;cote\n" + "".join(
        f"01/01/2025;{row}\n" for row in rows
    )
    places = ["RN4;51PR1D", "RN4;51PR1G", "RN4;51PR2G", "RN4;51PR2DC", "RN2;973PR1"]
    desk = Desk(tmp_path)
    desk.run({
        "bornes.csv": table,
        "a.csv": "Date;RL;Route;PR\n" + "".join(f"2021;{300 + i};{at}\n" for i, at in enumerate(places)),
        "works.csv": "Route;PR début;PR fin;Date\nRN4-G;0;1;2020\n",
    })  # fmt: skip
    assert desk.store.set_aside().empty
    assert desk.store.readings().sort_values("rl")["position_m"].tolist() == [990, 1040, 2010, 2600, 980]
    assert desk.store.works()["to_m"].tolist() == [1040]


def test_a_bound_is_a_reading_where_it_settles_whether_the_point_has_failed():
    verdict = verdict_on(campaign("2021", ["<50", "≤ 30", "inf. à 50", ">1000", "<200", 300]))
    assert readings_of(verdict)["rl"].tolist() == [50, 30, 50, 1000, 300]
    assert set_aside(verdict) == [(6, "not_a_number")]


def test_a_line_mostly_below_the_instruments_range_is_neither_stuck_nor_in_a_wrong_unit(tmp_path):
    desk = Desk(tmp_path)
    desk.run({"a.csv": campaign("2019", levels(400)), "b.csv": campaign("2020", levels(300))})
    desk.run({"c.csv": campaign("2021", levels(90, 10) + ["<50"] * 30)})
    assert (desk.store.lines(), desk.codes) == ({"RN4": 120}, ["bounded_readings"])


def test_dates_that_a_spreadsheet_half_swapped_are_put_back():
    days = [date(2021, day, 9) if day <= 12 else f"{day}/09/2021" for day in range(8, 18)]
    rows = [["Route", "PK", "Date", "RL"], *(["RD7", i / 10, day, 300 + i] for i, day in enumerate(days))]
    verdict = verdict_on(as_workbook({"a": rows}))
    assert readings_of(verdict)["date"].tolist() == list(pd.date_range("2021-09-08", "2021-09-17"))
    assert codes(verdict) == ["dates_unswapped"]
    typed = as_workbook({"a": [rows[0], ["RD7", 0, date(2021, 9, 10), 300], rows[-1]]})
    assert readings_of(verdict_on(typed))["date"].dt.day.tolist() == [10, 17]


@pytest.mark.parametrize(
    "cell", ["sept-21", "Sep 21", "09/21", "202109", "1631664000000", "1631656800000", "1631664000"]
)
def test_months_and_time_since_1970(cell):
    assert readings_of(verdict_on(campaign(cell, [300])))["date"].dt.date.tolist() == [date(2021, 9, 15)]


@pytest.mark.parametrize(
    ("cells", "days"),
    [
        (
            [21000, 25000, 30000, 1885, 1890],
            ["1957-06-29", "1968-06-11", "1982-02-18", "1885-01-01", "1890-01-01"],
        ),
        ([-368323200000, 10368000000], ["1958-05-01", "1970-05-01"]),
        (["1905-05-25", "1905-02-27"], ["1972-01-01", "1885-01-01"]),
        (["1900-01-01", "1904-01-01", "1905-06-01"], ["1900-01-01", "1904-01-01", "1905-06-01"]),
    ],
)
def test_dates_of_laying(cells, days):
    assert laid(*cells).valid["pipes"]["laid"].astype(str).tolist() == days


def test_placeholder_dates_are_unknown_and_never_refuse_a_file():
    cells = [1800, 0, 9999, "1899-12-30", "1900-01-01", "31/12/9999"] * 2
    verdict = laid(*cells, 1959, 1960)
    assert (verdict.used, set(verdict.aside["code"])) == (2, {"placeholder_date"})
    assert "placeholder_dates" in codes(verdict)
    assert laid(1800, 1959, validation={"skip": ["placeholder_date"]}).used == 2


def test_a_road_that_a_spreadsheet_made_a_date_of_is_remarked_on():
    rows = [["Route", "PK", "Date", "RL"], [date(2021, 3, 4), 1, date(2021, 9, 14), 300]]
    assert codes(verdict_on(as_workbook({"a": rows}))) == ["name_made_date"]


def test_identifiers_without_their_leading_zeros_are_matched_where_one_pipe_fits(tmp_path):
    desk = Desk(tmp_path, asset="pipe")
    desk.run(
        {
            "a.csv": "id,laid,length_m\n0750,1950,9\n012,1950,9\n0012,1950,9\n",
            "b.csv": "id,date\n750,2005\n12,2006\n",
        }
    )
    assert (desk.store.failures()["id"].tolist(), desk.codes) == (["0750", "12"], ["identifiers_matched"])
