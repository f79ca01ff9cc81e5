"""Sheets, blocks, headers on several rows, and lines that are named once or not at all."""

import io
from datetime import date

import openpyxl
import pytest

from tests.support.inputs import codes, readings_of, verdict_on
from tests.support.layouts import as_read, as_text, as_workbook, written
from wearline.errors import InputError

RL = [264, 272, 326, 369, 167, 191, 341, 368, 214, 228, 351, 253]
HEADER, DAY = ["Route", "PK", "Date", "RL"], date(2021, 9, 14)


def rows(shift=0, road="RD7", first=10):
    return [[road, (first + i) / 10, DAY, value + shift] for i, value in enumerate(RL)]


def first_readings(verdict):
    return readings_of(verdict).groupby("line")["rl"].first().to_dict()


def test_a_campaign_in_any_layout_is_read_exactly_or_refused_with_a_cause():
    refused = 0
    for seed in range(40):
        name, data, choices, truth = written(seed)
        try:
            verdict = verdict_on(data, name)
        except InputError:
            verdict = None
        if verdict is None or verdict.refusal:
            refused += 1
        else:
            assert as_read(verdict) == truth, (seed, choices)
            assert all(line.startswith(("RD7", "RN20")) for line in verdict.names.values()), seed
    assert refused <= 4


@pytest.mark.parametrize("in_sheets", [True, False])
@pytest.mark.parametrize(
    ("names", "lines"),
    [
        (("Sens\xa01", "Sens 2"), ("RD7-1", "RD7-2")),
        (("--- Sens croissant ---", "--- Sens décroissant ---"), ("RD7-croissant", "RD7-décroissant")),
        (("Lane 1 NB", "Lane 1 SB"), ("RD7-NB", "RD7-SB")),
        (("RD7 D", "RD7 G"), ("RD7-D", "RD7-G")),
        (("Axe", "Rive droite"), ("RD7", "RD7-Rive droite")),
        (("Albi Rodez", "Rodez Albi"), ("RD7-Albi Rodez", "RD7-Rodez Albi")),
    ],
)
def test_a_sheet_or_a_block_for_each_direction_gives_two_lines(names, lines, in_sheets):
    sheets = {names[0]: [HEADER, *rows()], names[1]: [HEADER, *rows(-120)]}
    blocks = [HEADER, [names[0]], *rows(), [names[1]], *rows(-120)]
    verdict = verdict_on(as_workbook(sheets) if in_sheets else as_text(blocks))
    assert first_readings(verdict) == dict(zip(lines, (264, 144), strict=True))


def test_sheets_over_different_stretches_or_with_like_readings_are_one_line():
    sectors = as_workbook({"Nord": [HEADER, *rows()], "Sud": [HEADER, *rows(-120, first=22)]})
    assert (first_readings(verdict_on(sectors)), codes(verdict_on(sectors))) == ({"RD7": 264}, [])
    crews = as_workbook({"Martin": [HEADER, *rows()], "Durand": [HEADER, *rows(4)]})
    assert (first_readings(verdict_on(crews)), codes(verdict_on(crews))) == (
        {"RD7": 264},
        ["blocks_averaged"],
    )
    assert len(verdict_on(crews, files={"blocks": "lines"}).names) == 2


def test_sheets_whose_names_say_nothing_are_not_averaged_if_they_differ():
    data = as_workbook({"Feuil1": [HEADER, *rows()], "Feuil2": [HEADER, *rows(-120)]})
    assert "files.sheets" in verdict_on(data).refusal
    assert verdict_on(data, files={"blocks": "repeats"}).used == 24


def test_a_remark_among_the_rows_makes_no_new_line():
    data = as_text([HEADER, *rows(), ["pluie sur la voie 2"], *rows(first=22)])
    assert (list(verdict_on(data).names.values()), verdict_on(data).used) == (["RD7"], 24)


def test_rows_between_a_remark_and_a_repeated_header_stay_data():
    top = [["Lot 2"], ["Relevé"], [], HEADER]
    assert (
        verdict_on(as_text([*top, *rows()[:10], ["pluie"], *rows()[10:], HEADER, *rows(first=22)])).used == 24
    )


def test_labels_that_come_back_with_other_values_start_new_blocks():
    content = "Road: A1\nPK;Date;RL\n1;2019;500\nRoad: A2\nPK;Date;RL\n1;2019;70\n"
    assert first_readings(verdict_on(content)) == {"A1": 500, "A2": 70}


def test_a_table_under_a_poorer_header_is_not_taken_for_titles():
    poorer = [["PK", "RL"], *(row[1::2] for row in rows())]
    with pytest.raises(InputError, match="row 14 starts a second table"):
        verdict_on(as_text([*poorer, HEADER, *rows()]))


@pytest.mark.parametrize(
    "header",
    [
        [[*HEADER, "", ""], ["", "", "", "Min", "Moyenne", "Max"]],
        [["", "", "", "RL", "", ""], [*HEADER[:3], "Left", "Mean", "Right"]],
        [[*HEADER, "RL", "RL"], ["", "", "", "Min", "Avg", "Max"], ["", "km", "", "mcd", "mcd", "mcd"]],
    ],
)
def test_the_mean_is_found_under_a_header_of_several_rows(header):
    body = [[*row[:3], row[3] - 70, row[3], row[3] + 60] for row in rows()]
    for data in (as_text(header + body), as_workbook({"a": header + body})):
        assert readings_of(verdict_on(data))["rl"].tolist() == RL


def test_a_minimum_is_never_taken_for_the_reading():
    for header in ([[*HEADER, ""], ["", "", "", "Min", "Max"]], [[*HEADER[:3], "RL (min)", "RL maximum"]]):
        with pytest.raises(InputError, match="recognised as the rl reading"):
            verdict_on(as_text(header + [[*row, 400] for row in rows()]))


def test_a_header_that_spans_unnamed_columns_of_readings_is_refused():
    with pytest.raises(InputError, match="the column after 'RL' has no header"):
        verdict_on(as_text([[*HEADER, ""], *([*row, row[3] + 70] for row in rows())]))


def test_years_under_the_indicator_outrank_the_year_of_the_title():
    top = [["Bilan RD7 2021"], ["Route", "PK", "RL"], ["", "", 2019, 2020, 2021]]
    data = as_workbook(
        {"a": top + [[*row[:2], row[3] + 90, row[3] + 40, row[3]] for row in rows()]}, merges=[(1, 2, 4)]
    )
    readings = readings_of(verdict_on(data))
    assert readings.groupby(readings["date"].dt.year)["rl"].first().to_dict() == {
        2019: 354,
        2020: 304,
        2021: 264,
    }


@pytest.mark.parametrize(
    "header",
    [
        [["", "Début", "", "Fin", "", "", ""], ["Route", "PR", "Abs", "PR", "Abs", "Date", "RL"]],
        [["Route", "Début", "", "Fin", "", "Date", "RL"], ["", "PR", "Abs", "PR", "Abs", "", ""]],
        [["Route", "Début", "", "Fin", "", "Date", "RL"], ["Route", "PR", "Abs", "PR", "Abs", "Date", "RL"]],
    ],
)
def test_a_start_and_an_end_over_their_markers(header):
    body = [["RD7", 3, 100 * i, 3, 100 * i + 100, DAY, RL[i]] for i in range(9)]
    readings = readings_of(verdict_on(as_workbook({"a": header + body}, merges=[(0, 1, 2), (0, 3, 4)])))
    assert readings[["position_m", "end_m"]].to_numpy().tolist() == [
        [m, m + 100] for m in range(3000, 3900, 100)
    ]


@pytest.mark.parametrize(("units", "metres"), [("M", 1000), ("FT", 304.8)])
def test_names_over_their_values(units, metres):
    top = f"<HEADER>\nVersion,Road,Target speed,Start date,Units\n1.4,RD7,50,14/09/2021,{units}\n<RESULTS>\n"
    readings = readings_of(verdict_on(top + "Chainage,RL,Speed\n1000,240,50\n1100,277,50\n"))
    assert readings.iloc[0][["line", "position_m", "date"]].astype(str).tolist() == [
        "RD7",
        f"{metres:.1f}",
        "2021-09-14 00:00:00",
    ]


def test_a_line_named_once_holds_for_the_rows_below():
    body = [[road * (i == 0), *row[1:]] for road in ("RD7", "RD9") for i, row in enumerate(rows())]
    assert (
        readings_of(verdict_on(as_workbook({"a": [HEADER, *body]})))["line"].tolist()
        == ["RD7"] * 12 + ["RD9"] * 12
    )


def test_a_line_is_named_by_a_setting_or_by_the_files_name():
    content = "Date,NL,NT\n2021-01-14,0.43,0.32\n2021-02-14,0.46,0.34\n"
    assert list(verdict_on(content, "2021.csv", asset="track", files={"line": "V2"}).names.values()) == ["V2"]
    verdict = verdict_on(content, "L4_sens2_2021-09_v2.csv", asset="track")
    assert (list(verdict.names.values()), codes(verdict)) == (["L4-2"], ["line_from_file_name"])
    with pytest.raises(InputError, match=r"files\.line"):
        verdict_on(content, "mesures 2021.csv", asset="track")


def test_formulas_that_were_never_computed_are_refused_where_they_matter():
    book, without_results = openpyxl.Workbook(), io.BytesIO()
    for i, row in enumerate([[*HEADER[:3], "Passe", "RL"], *rows()], 1):
        book.active.append(row + [f"=D{i}"] * (i > 1))
    book.save(without_results)
    zeros = as_workbook(
        {"a": [HEADER, ["RD7", 1, DAY, 300], *(["RD7", f"=B{i}+0.1", DAY, 300 + i] for i in range(2, 9))]}
    )
    for data, column in ((without_results.getvalue(), "RL"), (zeros, "PK")):
        with pytest.raises(InputError, match=f"'{column}' holds formulas .* Open it and save it"):
            verdict_on(data)
    assert (
        verdict_on(as_workbook({"a": [[*HEADER, "Check"], *([*row, "=1+1"] for row in rows())]})).used == 12
    )


def test_quoted_line_breaks_and_stray_inch_marks():
    notes = 'Pipe ID,Date,Notes\nW1,2019-02-12,"Ring crack\nfitted, flushed, open"\nW2,2019-02-13,none\n'
    assert verdict_on(notes, asset="pipe").used == 2
    inches = 'id,Diameter,laid,length_m\n"W0","6"","1960","264"\nW1,"8"",1961,5\nW2,"6"", cast",1962,7\n'
    assert verdict_on(inches, asset="pipe").valid["pipes"]["Diameter"].tolist() == ['6"', '8"', '6", cast']


def test_the_account_lists_all_that_is_not_read():
    table = [
        ["Lot 2"],
        [*HEADER, "Vitesse", "Année"],
        *([*row, 80, 2021, "x"] for row in rows()),
        ["Total", "", "", 3000],
        ["Temps sec"],
    ]
    verdict = verdict_on(as_workbook({"Mesures": table, "Légende": [["RL", ""]], "Vide": []}))
    assert [fact.finding.en for fact in verdict.facts if fact.is_ignored] == [
        "workbook (not read, being empty, hidden or not in files.sheets: Vide)",
        "Vitesse, Année (could also be the date), column 7 (no header)",
        "row 1: Lot 2",
        "row 15",
        "row 16: Temps sec",
        "Légende",
    ]
