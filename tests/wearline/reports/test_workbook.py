import math
from datetime import date, datetime

import openpyxl
import pytest

from tests.support.runs import line_tables, publish_run, three_sections
from wearline.reports.workbook import write_workbook
from wearline.tables.pipes import PIPES
from wearline.tables.plan import ZONES


def workbook_of(tmp_path, tables, settings=None):
    return openpyxl.load_workbook(write_workbook(publish_run(tmp_path, tables, settings), None))


def records(sheet):
    header, *rows = sheet.values
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_the_work_list_has_real_dates_and_numbers_under_frozen_filtered_headers(tmp_path):
    book = workbook_of(tmp_path, line_tables(three_sections("RN4")))
    first, second = records(book.active)
    assert (first["By when"], first["Cost"], first["Past the limit when last read"]) == (
        datetime(2026, 3, 1),
        100,
        0.5,
    )
    assert (second["From (km)"], second["To (km)"], second["Length (km)"]) == (1, 2, 1)
    assert len(records(book["All sections"])) == 3
    for sheet in book:
        assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("A2", sheet.dimensions)


def test_a_french_workbook_is_in_french(tmp_path):
    tables = line_tables(three_sections("RN4"))
    tables[ZONES][0] |= {
        "replacement_age_months": math.inf,
        "note": "No lifetime.",
        "note_fr": "Pas de durée de vie.",
    }
    book = workbook_of(tmp_path, tables, {"reports": {"language": "fr", "currency": "€"}})
    assert (
        records(book["Cette saison"])[0].items() >= {"Pourquoi": "Déjà hors limite", "Coût (€)": 100}.items()
    )
    zone = records(book["Zones"])[0]
    assert zone["Âge (mois)"] == "Aucun âge rentable"
    assert zone["Remarque"] == "Pas de durée de vie."


@pytest.mark.parametrize("line", ["=1+1<b>x", "../x", "@SUM(A1)", "007", "http://x.example", "<r>&</r>"])
def test_a_lines_name_stays_text(tmp_path, line):
    cell = workbook_of(tmp_path, line_tables(three_sections(line))).active["A2"]
    assert (cell.value, cell.data_type, cell.hyperlink) == (line, "s", None)


def test_pipes_are_listed_by_rank_even_if_older_than_spreadsheet_dates(tmp_path):
    pipes = [
        {"id": "new", "rank": 2, "laid": date(1990, 5, 1)},
        {"id": "old", "rank": 1, "laid": date(1885, 1, 1)},
    ]
    rows = records(
        workbook_of(tmp_path, {PIPES: [one | {"line": "network"} for one in pipes]}, {"asset": "pipe"}).active
    )
    assert [(row["Pipe"], row["Laid"]) for row in rows] == [
        ("old", "1885-01-01"),
        ("new", datetime(1990, 5, 1)),
    ]
