"""Roads, aliases, the register, decided works and returned work lists, from the file to the store."""

import io
from datetime import date, datetime

import openpyxl
import pytest

from tests.support.inputs import Desk, campaign, levels
from wearline.errors import SettingsError

LINES = [("RN4", sense, mark) for sense in "12" for mark in ("axe", "rive")] + [("RN41", "1", "axe")]
SURVEY = "route;sens;marquage;position_m;date;rl\n" + "".join(
    f"{';'.join(line)};{100 * point};2024-09-14;{value}\n"
    for line in LINES
    for point, value in enumerate(levels(300, 20))
)
LOG = "line,from_m,to_m,date"
ENGLISH = ["Rank", "Road", "Line", "From (km)", "To (km)", "By when", "Treatment", "Done on"]
FRENCH = ["Rang", "Route", "Ligne", "Début (km)", "Fin (km)", "Au plus tard", "Traitement", "Fait le"]


@pytest.fixture
def desk(tmp_path):
    desk = Desk(tmp_path)
    desk.run({"2024.csv": SURVEY})
    return desk


def work_list(done, headers=ENGLISH, line="RN4-1-axe"):
    book = openpyxl.Workbook()
    for sheet, width in ((book.active, len(headers)), (book.create_sheet("All sections"), 7)):
        sheet.append(headers[:width])
        for at, day in enumerate(done):
            sheet.append([at, "RN4", line, at / 2, at / 2 + 0.5, datetime(2025, 3, 1), "paint", day][:width])
    book.save(data := io.BytesIO())
    return data.getvalue()


def stretches(rows):
    return [(row.line, row.from_m, row.to_m, str(row.date.date())) for row in rows.itertuples()]


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("rn 4", ["RN4-1-axe", "RN4-1-rive", "RN4-2-axe", "RN4-2-rive"]),
        ("RN4-2", ["RN4-2-axe", "RN4-2-rive"]),
        ("RN4-rive", ["RN4-1-rive", "RN4-2-rive"]),
        ("RN4-1-axe", ["RN4-1-axe"]),
    ],
)
def test_a_name_in_the_log_means_all_its_lines(desk, name, meant):
    desk.run({"works.csv": f"{LOG}\n{name},0,500,2023-05-02\n"})
    assert desk.store.works()["line"].tolist() == meant
    assert desk.store.works(meant[:1])["line"].tolist() == meant[:1]
    assert "works_without_readings" not in desk.codes
    assert desk.store.roads.parts["RN4-2-rive"] == ("RN4", "2", "rive")


def test_a_hyphen_alone_does_not_make_two_lines_one_road(tmp_path):
    desk, names = Desk(tmp_path), ("I-35", "I-94", "A1", "A1-bis")
    desk.run({f"{name}.csv": campaign(2024, levels(300), name) for name in names})
    assert [desk.store.roads.road_of(name) for name in names] == list(names)
    assert desk.store.roads.lines_of("A1") == ["A1"]


def test_an_alias_joins_the_history_of_a_renamed_road(desk):
    desk.run({"2025.csv": SURVEY.replace("RN4;", "RD904;").replace("2024", "2025")})
    desk.set(aliases={"RN 4": "RD904", "RN9": "RD9"})
    desk.run({"works.csv": f"{LOG}\nRN4-1-axe,0,500,2023-05-02\n"})
    assert (desk.store.lines()["RD904-1-axe"], len(desk.store.lines())) == (40, 5)
    assert desk.store.works()["line"].tolist() == ["RD904-1-axe"]
    assert "alias_unused" in desk.codes
    with pytest.raises(SettingsError, match="circle"):
        desk.set(aliases={"A": "B", "B": "A"})


def test_decided_works_may_lie_ahead_and_are_not_done(desk):
    rows = [
        "2023-05-02,,Paint",
        "2090-06-01,Engagé,",
        "2024-01-01,external,",
        "2090-06-01,done,",
        "2020,maybe,",
    ]
    log = f"{LOG},status,treatment\n" + "".join(f"RN41,0,500,{row}\n" for row in rows)
    desk.run({"works.csv": log})
    assert desk.store.works()[["line", "treatment"]].to_numpy().tolist() == [["RN41-1-axe", "Paint"]]
    assert desk.store.decided_works()["status"].tolist() == ["external", "committed"]
    assert desk.store.set_aside()[["row", "code"]].to_numpy().tolist() == [[5, "future_date"], [6, "status"]]


def test_a_register_is_told_by_its_columns_and_a_new_edition_replaces_it(desk):
    desk.run(
        {"roads.csv": "line,from_m,to_m,category,aadt\nRN41,0,900,fast,9000\nRN41,900,2000,slow,80\n,0,1,a,1"}
    )
    assert desk.store.register()[["category", "aadt"]].to_numpy().tolist() == [["slow", 80], ["fast", 9000]]
    assert desk.store.set_aside()["code"].tolist() == ["no_line"]
    desk.run({"roads.csv": "line,from_m,to_m,category\nRN41,0,2000,urban\n"})
    desk.run({"register.csv": "line,from_m,to_m,year\nRN41,0,2000,1998\n"})
    assert desk.store.register()["category"].tolist()[0] == "urban" and len(desk.store.register()) == 2
    assert desk.store.works().empty


@pytest.mark.parametrize(("headers", "day"), [(ENGLISH, datetime(2025, 4, 3)), (FRENCH, "03/04/2025")])
def test_only_the_rows_done_come_back_and_count_once(desk, headers, day):
    desk.run({"work-list.xlsx": work_list([None, day, "yes", "soon"], headers)})
    assert stretches(desk.store.works()) == [("RN4-1-axe", 500, 1000, "2025-04-03")]
    assert desk.store.set_aside()[["row", "code"]].to_numpy().tolist() == [[4, "date"], [5, "date"]]
    assert desk.store.newest_date() == date(2025, 4, 3)
    desk.run({"again.xlsx": work_list([None, day], headers)})
    assert len(desk.store.works()) == 1


def test_a_list_mends_its_own_dates_and_leaves_another_teams_alone(desk):
    desk.run({"work-list.xlsx": work_list([datetime(2025, 4, 3)])})
    desk.run({"work-list.xlsx": work_list([datetime(2025, 4, 1)], line="RN4-2-axe")})
    desk.run({"work-list.xlsx": work_list([datetime(2025, 3, 4)])})
    assert stretches(desk.store.works()) == [
        ("RN4-1-axe", 0, 500, "2025-03-04"),
        ("RN4-2-axe", 0, 500, "2025-04-01"),
    ]


def test_an_untouched_list_logs_nothing_and_one_without_the_column_is_refused(desk):
    outcome = desk.run({"a.xlsx": work_list([None]), "b.xlsx": work_list([None], ENGLISH[:7])})
    assert outcome.accepted == ["a.xlsx"] and "no column “Done on”" in outcome.refused[0]
    assert desk.store.works().empty and desk.store.register().empty
