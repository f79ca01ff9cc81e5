from prefect import flow

from tasks.ingest import has_new_files, ingest
from tests.support.inputs import Desk, campaign, levels


def test_the_task_takes_in_the_good_files_and_names_the_bad(tmp_path, prefect_server):
    desk = Desk(tmp_path)
    assert not has_new_files(tmp_path, desk.settings)
    desk.drop({"good.csv": campaign(2015, levels(400)), "bad.csv": campaign(2016, levels(4000))})
    assert has_new_files(tmp_path, desk.settings)

    outcome = flow(lambda: ingest(tmp_path, desk.settings, None), name="ingest-only")()

    assert (outcome.accepted, outcome.changed) == (["good.csv"], True)
    assert outcome.refused[0].startswith("bad.csv is refused: 100% of its rows are wrong")
    assert not has_new_files(tmp_path, desk.settings)
