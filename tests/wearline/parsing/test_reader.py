"""One made-up campaign, saved in many ways, always reads the same."""

import io
from datetime import date, datetime

import pandas as pd
import pytest
import xlsxwriter
import xlwt

from tests.support.inputs import campaign, cleaned, levels, set_aside, verdict_on
from wearline.errors import InputError
from wearline.parsing.reader import read_file
from wearline.settings.loading import make_settings

CLEAN = """line,position_m,date,rl
RD9,2900,2019-10-21,512.5
RD9,3000,2019-10-21,1040
RD9,3100,2019-10-21,97
"""
FRENCH = """Route;PK;Date de mesure;Rétroréflexion (mcd/m²/lx)
RD9;2,9;21/10/2019;512,5
RD9;3;21/10/2019;1 040
RD9;3,1;21/10/2019;97
"""
TEXTS = {
    "french": FRENCH,
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "doubled carriage returns": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "tabs": FRENCH.replace(";", "\t"),
    "sep line": "sep=!\n" + FRENCH.replace(";", "!"),
    "quoted": "\n".join(",".join(f'"{cell}"' for cell in row.split(";")) for row in FRENCH.splitlines()),
    "spaces round cells": CLEAN.replace(",", " , "),
    "thousands comma": CLEAN.replace("1040", '"1,040"'),
    "thousands point": FRENCH.replace("1 040", "1.040"),
    "narrow space": FRENCH.replace("1 040", "1\u202f040,0"),
    "kept as text": CLEAN.replace("2900", '"=""2900"""').replace(",97", ",'97"),
    "titles, with commas": "Mesures, automne, lot 2\nClient : CD 12, Rodez\n\n" + FRENCH,
    "empty rows and columns": "\n".join(f";{row};;\n;;;;;;" for row in FRENCH.splitlines()),
    "repeated header": CLEAN.replace("RD9,3100", "line,position_m,date,rl\nRD9,3100"),
    "totals and a note": FRENCH + "Total RD9;;;1649,5\nRD9;Moyenne;;549,8\n\nMesuré par temps sec\n",
    "stray case and spaces": CLEAN.replace("RD9,3000", " rd 9,3000"),
    "a place name beside the position": FRENCH.replace("Route;", "Localisation;Route;").replace(
        "RD9", "Rodez;RD9"
    ),
    "driven backwards": "\n".join([CLEAN.splitlines()[0], *CLEAN.splitlines()[:0:-1]]),
    "english headers": FRENCH.replace(FRENCH.split("\n")[0], "ROAD;Chainage (km);Survey date;RL mean"),
    "a translation below": "Road;Chainage (km);Date;RL\nRoute;PK;Jour;Rétroréflexion\n"
    + FRENCH.split("\n", 1)[1],
    "a label right above": "Route;RD9\nN°;PK;Date;RL\n" + FRENCH.split("\n", 1)[1].replace("RD9", "7"),
    "units in a row below": "Road;Position;Date;RL\n;km;;mcd/m²/lx\n" + FRENCH.split("\n", 1)[1],
    "units in cells": "Road;Position;Date;RL\nRD9;2,9 km;2019-10-21;512,5 mcd\n"
    "RD9;3 km;2019-10-21;1040 mcd\nRD9;3,1 km;2019-10-21;97 mcd\n",
    "marker and offset": "Route,PR,Abs,Date,RL\nRD9,2,900,2019-10-21,512.5\n"
    "RD9,3,0,2019-10-21,1040\nRD9,PR3,100,2019-10-21,97\n",
    "typed locations": CLEAN.replace("position_m", "Localisation")
    .replace("2900", "PR 2 + 900")
    .replace("3000", "3+0000")
    .replace("3100", "pr3 100"),
    "line and date above": "Route :;RD9;Date;21 octobre 2019\nAbscisse;RL\n2900;512,5\n3000;1040\n3100;97\n",
    "line and date in a title": "RD9, relevé du 21/10/2019\nPK;RL\n2,9;512,5\n3;1040\n3,1;97\n",
    "clock apart from the date": "Road: RD9\nDate: 2019-10-21\nTime,PK,RL\n9:00,2.9,512.5\n"
    "9:01,3,1040\n9:02,3.1,97",
    "year, month and day": CLEAN.replace("date", "Année,Mois,Jour").replace("2019-10-21", "2019,10,21"),
    "an index and a remark": ',line,position_m,date,rl,remark\n0,RD9,2900,2019-10-21,512.5,"wet,\nthen dry"\n'
    "1,RD9,3000,2019-10-21,1040,\n2,RD9,3100,2019-10-21,97,\n",
}
ROWS = [("RD9", 2.9, 512.5), ("RD9", 3.0, 1040), ("RD9", 3.1, 97)]
FRAME = pd.DataFrame(ROWS, columns=["Route", "PK", "RL"]).assign(Date=datetime(2019, 10, 21, 23, 30))


def workbook(sheets, engine="xlsxwriter"):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer, engine=engine) as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False, startrow=2, startcol=1)
    return buffer.getvalue()


@pytest.mark.parametrize("form", TEXTS)
def test_text_reads_as_the_clean_file(form):
    assert cleaned(TEXTS[form]) == CLEAN
    assert set_aside(verdict_on(TEXTS[form])) == []


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "iso8859_15", "cp850"]
)
def test_encodings(encoding):
    assert cleaned(FRENCH.replace("RD9", "Côte d'Été").encode(encoding)) == CLEAN.replace("RD9", "Côte d'Été")


def test_rows_appended_in_another_encoding_name_the_same_line():
    first, second = FRENCH.replace("RD9", "Allée").split("Allée;3,1")
    assert cleaned(first.encode() + f"Allée;3,1{second}".encode("cp1252")) == CLEAN.replace("RD9", "Allée")


def test_an_eastern_code_page_needs_its_setting():
    data = CLEAN.replace("RD9", "Дорога").encode("cp1251")
    with pytest.raises(InputError, match=r"files\.encoding"):
        cleaned(data)
    assert cleaned(data, files={"encoding": "cp1251"}) == CLEAN.replace("RD9", "Дорога")


@pytest.mark.parametrize("engine", ["xlsxwriter", "odf"])
def test_workbooks_whatever_their_name(engine):
    assert cleaned(workbook({"Mesures": FRAME}, engine), "file.csv") == CLEAN


def test_old_excel_with_serial_dates():
    book, buffer = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("a")
    for i, row in enumerate([("Route", "PK", "RL", "Date"), *((*row, 43759.6) for row in ROWS)]):
        for j, value in enumerate(row):
            sheet.write(i, j, value)
    book.save(buffer)
    assert cleaned(buffer.getvalue()) == CLEAN


def test_parquet_keeps_the_local_day():
    frame = FRAME.assign(Date=FRAME["Date"].dt.tz_localize("America/Chicago"), shape=[[1], [2], [3]])
    assert cleaned(frame.astype({"Route": "category"}).to_parquet()) == CLEAN


def test_every_sheet_with_a_table_is_read_and_the_others_are_named():
    data = workbook({"Notes": pd.DataFrame({"Auteur": ["X"], "Lot": [2]}), "a": FRAME[:1], "b": FRAME[1:]})
    assert cleaned(data) == CLEAN
    assert "'Notes'" in verdict_on(data).notices[0].en
    assert verdict_on(data, files={"sheets": ["b"]}).used == 2


def test_a_marker_table_must_be_its_own_file():
    table = pd.DataFrame({"Route": ["RD9"], "PR": [1], "Cumul": [990]})
    with pytest.raises(InputError, match="its own file"):
        cleaned(workbook({"a": FRAME, "b": table}))


def test_sheets_named_by_year():
    data = workbook({"2018": FRAME.drop(columns="Date"), "2019": FRAME.drop(columns="Date")})
    assert [survey.first for survey in verdict_on(data).surveys] == [date(2018, 9, 15), date(2019, 9, 15)]


def test_a_merged_cell_holds_for_all_its_rows():
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Route", "PK", "RL", "Date"])
        sheet.merge_range(1, 0, 3, 0, "RD9")
        for i, row in enumerate(ROWS, 1):
            sheet.write_row(i, 1, [*row[1:], "21 Oct 2019"])
    assert cleaned(buffer.getvalue()) == CLEAN


def test_one_column_a_year():
    verdict = verdict_on("Route;PK;RL 2018;RL 2019;RL 2020\nRD9;2,9;600;NM;\nRD9;3;;480;\nRD9;3,1;300;200;\n")
    rows = verdict.valid["campaign"]
    assert list(zip(rows["position_m"], rows["date"].dt.year, rows["rl"], strict=True)) == [
        (2900, 2018, 600),
        (3100, 2018, 300),
        (3000, 2019, 480),
        (3100, 2019, 200),
    ]
    assert set_aside(verdict) == [(2, "no_reading")]


def test_raw_readings_are_all_kept():
    verdict = verdict_on(campaign("2019-10-21", levels(300, 1000), step=0.4))
    assert (verdict.used, verdict.surveys[0].points) == (1000, 4)


@pytest.mark.parametrize("damage", ["", "\n", "\nTotal,12\n", '\nRN4,0,2019-10-21,"1\n2"\n'])
def test_row_numbers_are_right_far_down_a_long_file(damage):
    values = levels(300, 600)
    values[500] = 14500
    verdict = verdict_on(
        "Title\n\n" + campaign("2019-10-21", values).replace("\nRN4,300,", "\n\nRN4,300,") + damage
    )
    assert set_aside(verdict)[0] == (505, "out_of_range")
    assert verdict.used == 599


def test_direction_and_marking_make_separate_lines():
    rows = ["Route;Sens;Position;PK;Date;RL", "A1;1;axe;0;2019;1", "A1;1;Rive;0;2019;2", "A1;2;rive;0;2019;3"]
    assert sorted(verdict_on("\n".join(rows)).names.values()) == ["A1-1-Rive", "A1-1-axe", "A1-2-rive"]
    assert list(verdict_on("\n".join(rows), columns={"ignore": ["Sens", "Position"]}).names.values()) == [
        "A1"
    ]


@pytest.mark.parametrize(
    ("marking", "line"), [("axe", "N2"), ("rive", "N2-rive-left"), ("peinture", "N2-left")]
)
def test_an_instruments_edge_line_is_not_its_centre_line(marking, line):
    export = f"Road:\tN2\nLane:\t1\nSide:\tleft\nMarking Name:\t{marking}\n\nPK\tDate\tRL\n1,5\t2019\t300\n"
    assert list(verdict_on(export).names.values()) == [line]


@pytest.mark.parametrize("name", ["centre", "Moyenne Corniche", "NA", "007", "=1+1", "[red]{x}"])
def test_odd_names_of_lines_stay_as_they_are(name):
    assert cleaned(CLEAN.replace("RD9", name)) == CLEAN.replace("RD9", name)


@pytest.mark.parametrize(
    ("content", "named", "mended_by"),
    [
        (
            CLEAN.replace("2019-10-21", "03/04/2019"),
            "files.date_order",
            {"files": {"date_order": "day-first"}},
        ),
        (FRENCH.replace("PK", "Position"), "columns.position_unit", {"columns": {"position_unit": "km"}}),
        ("line;position_m;date;rl\nA;11.500;2019;1\n", "files.decimal", {"files": {"decimal": ","}}),
        (CLEAN.replace("line", "Tronçon"), "columns.line", {"columns": {"line": "troncon"}}),
        (
            CLEAN.replace("position_m", "X"),
            "columns.position",
            {"columns": {"position": "X", "position_unit": "m"}},
        ),
        (CLEAN.replace("date", "Quand"), "columns.date", {"columns": {"date": "Quand"}}),
        (
            "line,pk,date,RL gauche,RL droite\nA,1,2019,200,300\n",
            "'RL gauche' and 'RL droite'",
            {"indicators": [{"name": "rl", "column": "RL droite"}]},
        ),
        (
            "line,pk,date,RL,Retroreflectivity\nA,1,2019,200,300\n",
            "indicators",
            {"columns": {"ignore": ["RL"]}},
        ),
    ],
)
def test_an_ambiguity_names_the_setting_that_settles_it(content, named, mended_by):
    with pytest.raises(InputError, match=named):
        cleaned(content)
    assert verdict_on(content, **mended_by).used > 0


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.replace("RD9,3000", '"RD9,3000'), "row 3 opens a quote"),
        (CLEAN + "line,date,position_m,rl\nRD9,2019-10-21,0,5\n", "row 5 starts a second table"),
        (CLEAN.replace(",rl", ",RL (cd/m²/lx)"), "is not in mcd"),
        (CLEAN.split("\n", 1)[1], "no header"),
    ],
)
def test_what_would_be_misread_is_refused(content, cause):
    with pytest.raises(InputError, match=cause):
        cleaned(content)


def test_a_header_that_gives_its_unit_outranks_the_settings():
    assert cleaned(CLEAN, columns={"position": "BEGIN", "position_unit": "mi"}) == CLEAN
    assert cleaned(FRENCH, columns={"position": "BEGIN", "position_unit": "mi"}) == CLEAN


def test_extents_traffic_and_covariates_survive_the_clean_form():
    given = {"columns": {"covariates": ["Produit", "width"]}}
    content = "Road,From (mi),To (mi),Date,RL,TMJA,PRODUIT,Width\nA,2,1,2019,300,12 500,paint,0.15\n"
    clean = cleaned(content, **given)
    assert clean.splitlines() == [
        "line,position_m,end_m,date,rl,Produit,width,traffic",
        "A,1609.344,3218.688,2019-09-15,300,paint,0.15,12500",
    ]
    assert cleaned(clean, **given) == clean


def test_lines_without_positions_are_single_points():
    content = "state,site,date,rl\n1,0101,2019,300\n1,0101,2019,310\n11,01,2019,200\n"
    assert cleaned(content, columns={"line": ["state", "site"]}).splitlines()[1:] == [
        "1-0101,0,2019-09-15,300",
        "1-0101,0,2019-09-15,310",
        "11-01,0,2019-09-15,200",
    ]


def test_an_unrecognised_position_is_not_taken_for_a_single_point():
    content = campaign("2019", levels(300, 12)).replace("position_m", "X")
    with pytest.raises(InputError, match=r"columns\.position"):
        cleaned(content, columns={"line": "line"})


def test_refusals_and_the_account_are_in_french_too():
    with pytest.raises(InputError) as refusal:
        cleaned(CLEAN.replace("date", "Quand"))
    assert refusal.value.message.fr.startswith("aucune colonne n’est reconnue")
    facts = read_file(TEXTS["line and date above"].encode(), "a.csv", make_settings()).facts
    assert ("ligne", "Route (au-dessus de l’en-tête)") in [
        (topic.fr, finding.fr) for topic, finding, _ in facts
    ]
