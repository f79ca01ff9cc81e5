"""A store filled by an older reader, imitated by storing what that reader made of each file."""

from tests.support.inputs import Desk, campaign, levels
from wearline.storage import contents
from wearline.storage.catalogue import load_catalogue, save_catalogue

SOUND = campaign("2019", levels(300))


def test_stored_files_are_read_again_and_the_run_says_what_changed(tmp_path):
    in_yards = campaign("2020", levels(280)).replace("position_m", "Chainage (yd)")
    mixed = campaign("2021", levels(300)) + campaign("2021", levels(100)).split("\n", 1)[1]
    desk = Desk(tmp_path)
    desk.run({"a.csv": SOUND, "b.csv": campaign("2020", levels(280)), "c.csv": campaign("2021", levels(200))})
    for path in desk.workspace.inbox.iterdir():
        path.unlink()
    old = load_catalogue(desk.workspace)
    old.reader, old.read_with = 1, "older"
    for entry, content in zip(old.files[1:], (in_yards, mixed), strict=True):
        entry.sha256 = contents.keep_original(desk.workspace, content.encode())
    save_catalogue(desk.workspace, old)

    outcome = desk.run()
    changed, refused = (notice for notice in desk.store.notices() if notice.code == "read_anew")
    assert "b.csv" in changed.en and "positions 0 to 3,566 m instead of positions 0 to 3,900 m" in changed.en
    assert "40 rows are NO LONGER IN THE PLAN" in refused.en
    assert {changed.en, refused.en} <= set(outcome.messages) and outcome.refused[0].startswith("c.csv")
    assert contents.read_original(desk.workspace, old.files[2].sha256, "c.csv") == mixed.encode()
    desk.run({"d.csv": campaign("2022", levels(200))})
    assert "read_anew" not in desk.codes
