from datetime import date

import pyarrow.parquet as pq

from tests.support.inputs import Desk, campaign, levels
from wearline.storage.contents import ROW_GROUP
from wearline.storage.store import Store
from wearline.tables.inputs import SET_ASIDE


def test_an_empty_store_gives_empty_frames_and_writes_nothing(tmp_path):
    store = Store(tmp_path)
    assert list(store.readings()) == ["line", "position_m", "end_m", "date"]
    assert list(store.failures()) == ["id", "date", "file", "row"]
    assert (store.lines(), store.newest_date(), len(store.set_aside())) == ({}, None, 0)
    assert list(tmp_path.iterdir()) == []


def test_readings_by_line_and_date(tmp_path):
    desk = Desk(tmp_path)
    traffic = "line,pk,date,rl,aadt\nB,1,2016,300,900\n"
    desk.run(
        {
            "a.csv": campaign(2015, levels(400), "A"),
            "b.csv": campaign(2016, levels(300), "A"),
            "c.csv": traffic,
        }
    )
    readings = desk.store.readings(["A"], as_of=date(2015, 9, 15))
    assert list(readings) == ["line", "position_m", "end_m", "date", "rl", "traffic"]
    assert readings["rl"].tolist() == levels(400)
    assert desk.store.readings([]).empty and desk.store.readings(["Z"]).empty


def test_a_line_keeps_its_first_spelling(tmp_path):
    desk = Desk(tmp_path)
    desk.run({"a.csv": campaign(2015, levels(400), "Allée 4")})
    desk.run({"b.csv": campaign(2016, [*levels(300), 9999], "ALLEE4"), "c.csv": "junk"})
    assert desk.store.lines() == {"Allée 4": 80}
    table = SET_ASIDE.arrow(desk.store.set_aside()).select(["file", "row", "line"])
    assert table.to_pydict() == {"file": ["b.csv", "c.csv"], "row": [42, None], "line": ["Allée 4", None]}


def test_a_line_is_read_without_touching_the_row_groups_of_others(tmp_path):
    desk = Desk(tmp_path)
    desk.run({"a.csv": "".join(campaign(2016, levels(300, ROW_GROUP), line, step=1) for line in "CAB")})
    (table,) = (desk.workspace.store / "tables").iterdir()
    data, metadata = bytearray(table.read_bytes()), pq.read_metadata(table)
    for group in (0, 2):
        start = metadata.row_group(group).column(0).dictionary_page_offset
        data[start : start + 5000] = bytes(5000)
    table.write_bytes(data)
    assert desk.store.readings(["B"])["rl"].tolist() == levels(300, ROW_GROUP)
