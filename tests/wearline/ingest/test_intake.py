import json
import os
import random

import pandas as pd
import pytest

from tests.support.inputs import Desk, campaign, levels
from wearline.errors import InputError, WorkspaceError
from wearline.ingest.intake import is_due
from wearline.settings.loading import make_settings
from wearline.storage.catalogue import FORMAT

A, B = campaign("2015-09-14", levels(400)), campaign("2016-09-14", levels(300, seed=1))
AMBIGUOUS = campaign("03/04/2017", levels(200))


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path / "workspace")


def test_the_same_file_twice_under_any_name_changes_nothing(desk):
    assert desk.run({"a.csv": A, "copy.csv": A}).accepted == ["a.csv"]
    before = desk.store.readings()
    outcome = desk.run({"again.csv": A})
    assert (outcome.changed, outcome.accepted, outcome.refused) == (False, [], [])
    assert "the same file as a.csv" in outcome.messages[0]
    pd.testing.assert_frame_equal(desk.store.readings(), before)
    assert not is_due(desk.workspace, desk.settings)


def test_the_order_of_rows_and_files_changes_nothing(tmp_path):
    contents = [A, B, campaign("2016-09-14", levels(300, seed=2), "rn4"), campaign("2016-09-20", levels(280))]
    found = []
    for seed in range(3):
        shuffle, files = random.Random(seed).sample, {}
        for name, content in zip(shuffle("abcd", 4), contents, strict=True):
            header, *rows = content.splitlines()
            files[f"{name}.csv"] = "\n".join([header, *shuffle(rows, len(rows))])
        (desk := Desk(tmp_path / str(seed))).run(files)
        found.append(desk.store.readings())
    assert (len(found[0]), set(found[0]["line"])) == (160, {"RN4"})
    assert found[0].equals(found[1]) and found[0].equals(found[2])


def test_named_files_stay_where_they_are_and_the_inbox_waits(desk, tmp_path):
    (tmp_path / "good.csv").write_text(A)
    (tmp_path / "bad.csv").write_text("nothing")
    outcome = desk.run({"b.csv": B}, files=[tmp_path / name for name in ("good.csv", "bad.csv", "gone.csv")])
    assert (outcome.accepted, len(outcome.refused)) == (["good.csv"], 2)
    assert ((tmp_path / "good.csv").read_text(), (tmp_path / "bad.csv").read_text()) == (A, "nothing")
    assert desk.run().accepted == ["b.csv"]


def test_a_refusal_is_reported_once_and_again_if_the_file_is_dropped_again(desk):
    outcome = desk.run({"a.csv": A, "bad.csv": AMBIGUOUS})
    assert (outcome.accepted, len(outcome.refused)) == (["a.csv"], 1)
    (folder,) = desk.workspace.quarantine.iterdir()
    assert (folder / "bad.csv").read_text() == AMBIGUOUS
    assert "files.date_order" in (folder / "reason.txt").read_text()
    assert desk.store.set_aside()[["file", "code"]].to_numpy().tolist() == [["bad.csv", "refused"]]
    assert desk.run().refused == []
    desk.set(line={"step_m": 50})
    assert desk.run().refused == []
    assert len(desk.run({"renamed.csv": AMBIGUOUS}).refused) == 1
    assert [path.stem for path in desk.workspace.quarantine.iterdir()] == ["renamed.csv"]


def test_a_refused_file_is_tried_again_once_the_settings_change(desk):
    desk.run({"bad.csv": AMBIGUOUS})
    (desk.workspace.inbox / "bad.csv").unlink()
    desk.set(files={"date_order": "day-first"})
    assert is_due(desk.workspace, desk.settings)
    assert desk.run(files=[]).accepted == ["bad.csv"]
    assert (str(desk.store.newest_date()), list(desk.workspace.quarantine.iterdir())) == ("2017-04-03", [])


def test_a_mended_file_ends_the_warning_about_its_refused_namesake(desk):
    desk.run({"a.csv": AMBIGUOUS})
    assert desk.codes == ["file_refused"]
    desk.run({"a.csv": A})
    assert desk.codes == []


def test_rows_set_aside_are_listed_in_quarantine(desk):
    desk.run({"a.csv": A + "=cmd(),0,2015-09-14,14500\n"})
    (listing,) = desk.workspace.quarantine.glob("*/*.csv")
    assert listing.read_text("utf-8-sig").splitlines() == [
        "row,line,code,reason,reason_fr",
        "42,'=cmd(),out_of_range,RL 14500 is above 2000. Check the unit.,"
        '"RL vaut 14500, soit plus de 2000. Vérifiez l’unité."',
    ]


def test_settings_that_govern_reading_have_the_originals_read_again(desk):
    content = "line,position,date,rl,qd\nA,2000,2016,300,120\nA,2100,2016,310,130\n"
    desk.run({"a.csv": content})
    (desk.workspace.inbox / "a.csv").unlink()
    desk.set(columns={"position_unit": "km"}, campaigns={"month": 5}, indicators=[{"name": "qd"}])
    assert not desk.store.is_read_with(desk.settings)
    assert desk.run(files=[]).changed
    first = desk.store.readings().iloc[0]
    assert (first["position_m"], first["date"].month, first["qd"], "rl" in first) == (2e6, 5, 120, False)


def test_a_slip_in_the_settings_loses_nothing(desk):
    desk.run({"a.csv": A, "b.csv": B})
    before = desk.store.readings()
    desk.set(indicators=[{"name": "qd"}])
    assert len(desk.run().refused) == 2
    desk.set()
    desk.run()
    pd.testing.assert_frame_equal(desk.store.readings(), before)


def test_a_limit_or_a_cost_has_nothing_read_again(desk):
    desk.run({"a.csv": A})
    desk.set(indicators=[{"name": "rl", "limit": 100}], costs={"failure_surcharge": 9})
    assert desk.store.is_read_with(desk.settings)
    assert not is_due(desk.workspace, desk.settings)


def test_a_what_if_may_change_what_alters_no_stored_value(desk):
    desk.run({"a.csv": A})
    what_if = make_settings({"line": {"step_m": 200}, "campaigns": {"gap_days": 9}, "works": {"month": 5}})
    assert desk.store.is_read_with(what_if)
    desk.run({"works.csv": "line,from_m,to_m,date\nRN4,0,100,2015\n"})
    assert not desk.store.is_read_with(what_if)


def test_a_withdrawn_file_stays_out_until_it_is_put_back(desk):
    desk.run({"a.csv": A, "b.csv": B})
    sha256 = desk.store.inputs()[1]["sha256"]
    desk.withdraw(desk.workspace.inbox / "b.csv")
    assert (desk.workspace.store / "originals" / sha256).read_text() == B
    assert "stays out" in desk.run({"c.csv": B}).messages[0]
    assert (desk.store.lines(), desk.store.newest_date().year) == ({"RN4": 40}, 2015)
    assert "already" in desk.withdraw("b.csv")
    desk.withdraw(sha256[:8], undo=True)
    assert desk.run(files=[]).accepted == ["b.csv"]


def test_withdrawing_never_guesses(desk):
    desk.run({"x/a.csv": A, "y/a.csv": B})
    with pytest.raises(InputError, match="Give the checksum"):
        desk.withdraw("a.csv")
    with pytest.raises(InputError, match="has no file"):
        desk.withdraw("z.csv")


def test_a_damaged_table_is_named_and_rebuilt(desk):
    desk.run({"a.csv": A})
    (table,) = (desk.workspace.store / "tables").iterdir()
    table.write_bytes(table.read_bytes()[:100])
    with pytest.raises(WorkspaceError, match="Delete it"):
        desk.store.readings()
    table.unlink()
    desk.run(files=[])
    assert len(desk.store.readings()) == 40


@pytest.mark.parametrize(
    ("content", "cause"),
    [(json.dumps({"format": FORMAT + 1}), "newer Wearline"), ("{", "damaged"), (None, "missing")],
)
def test_a_store_that_cannot_be_trusted_is_refused_untouched(desk, content, cause):
    desk.run({"a.csv": A})
    catalogue = desk.workspace.store / "catalogue.json"
    catalogue.write_text(content) if content else catalogue.unlink()
    before = sorted(desk.workspace.store.rglob("*"))
    with pytest.raises(WorkspaceError, match=cause):
        desk.run({"b.csv": B})
    assert sorted(desk.workspace.store.rglob("*")) == before


def test_any_name_of_a_file_will_do(desk):
    names = [os.fsdecode(b"relev\xe9.csv"), "\x1b[2J" + "é" * 120, "reason.txt"]
    outcome = desk.run({name: f"junk {i}" for i, name in enumerate(names)})
    assert len(outcome.refused) == len(list(desk.workspace.quarantine.iterdir())) == 3
    assert all(message.isprintable() for message in outcome.refused)
