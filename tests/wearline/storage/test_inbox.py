import os
import sys
import threading

import pytest

from tests.support.inputs import Desk, campaign, levels
from wearline.storage.inbox import list_inbox, settled

WHOLE = campaign("2016-09-14", levels(300))


def test_a_file_that_grows_is_left_and_one_just_finished_is_taken(tmp_path):
    finished, growing, done = tmp_path / "finished", tmp_path / "growing", threading.Event()

    def copy():
        while not done.wait(0.01):
            with growing.open("a") as file:
                file.write("more")

    finished.write_text("all")
    growing.write_text("some")
    (copier := threading.Thread(target=copy)).start()
    try:
        assert list(settled([finished, growing], 1)) == [finished]
    finally:
        done.set()
        copier.join()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells that a file is open for writing")
def test_a_stalled_copy_is_left_for_later(tmp_path):
    desk = Desk(tmp_path)
    with (desk.workspace.inbox / "a.csv").open("w") as file:
        file.write(WHOLE[:300])
        file.flush()
        outcome = desk.run()
        assert (outcome.changed, outcome.refused) == (False, [])
        assert "left for later" in outcome.messages[0]
        file.write(WHOLE[300:])
    assert desk.run().accepted == ["a.csv"]


def test_half_a_file_taken_for_a_whole_one_is_superseded_by_the_rest(tmp_path):
    desk = Desk(tmp_path)
    desk.run({"a.csv": WHOLE[:303]})
    desk.run({"a.csv": WHOLE})
    assert desk.store.readings()["rl"].tolist() == levels(300)


def test_temporary_and_hidden_files_are_not_input(tmp_path):
    names = ["a.csv.part", "b.crdownload", "~$a.xlsx", ".a.csv.x1Yz", "Thumbs.db", ".git/a.csv", "2016/a.csv"]
    outcome = Desk(tmp_path).run({name: WHOLE if name == "2016/a.csv" else "junk" for name in names})
    assert (outcome.accepted, outcome.refused) == (["a.csv"], [])


def test_a_linked_folder_is_read_once_and_what_is_passed_over_is_named(tmp_path):
    desk, share = Desk(tmp_path / "roads"), tmp_path / "drive" / "share"
    share.mkdir(parents=True)
    (share / "a.csv").write_text(WHOLE)
    (share / "b.csv.part").touch()
    (share / "itself").symlink_to(share)
    inbox = desk.workspace.inbox
    links = {
        "contractor": share,
        "up": inbox.parent,
        "plans": desk.workspace.reports,
        "gone": tmp_path / "no",
    }
    for name, target in (links | {"knot": inbox / "knot"}).items():
        (inbox / name).symlink_to(target)
    os.mkfifo(inbox / "pipe")
    outcome = desk.run()
    assert (outcome.accepted, outcome.refused) == (["a.csv"], [])
    assert set(list_inbox(desk.workspace).faults) == {"up", "plans", "gone", "knot", "pipe"}
    for name in (
        "up is passed",
        "gone is a link",
        "pipe is passed",
        "contractor/itself",
        "contractor/b.csv.part",
    ):
        assert name in " ".join(outcome.messages)
