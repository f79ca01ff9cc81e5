import pandas as pd
from prefect import flow
from prefect.artifacts import Artifact

from tasks.ingest import has_new_files, ingest
from tasks.support.events import workspace_key
from tasks.validate import publish_validation
from tests.support.inputs import Desk, campaign, levels


def test_the_task_takes_in_the_good_files_and_names_the_bad(tmp_path, prefect_server):
    desk = Desk(tmp_path)
    assert not has_new_files(tmp_path, desk.settings)
    desk.drop({"good.csv": campaign(2015, levels(400)), "bad.csv": campaign(2016, levels(4000))})
    assert has_new_files(tmp_path, desk.settings)

    @flow(name="ingest-only")
    def ingest_and_publish():
        outcome = ingest(tmp_path, desk.settings, None)
        publish_validation(tmp_path, tmp_path)
        return outcome

    outcome = ingest_and_publish()

    assert (outcome.accepted, outcome.changed) == (["good.csv"], True)
    assert outcome.refused[0].startswith("bad.csv is refused: 100% of its rows are wrong")
    assert not has_new_files(tmp_path, desk.settings)
    results = pd.read_parquet(tmp_path / "validation.parquet")
    assert results.groupby("file")["success"].all().to_dict() == {"bad.csv": False, "good.csv": True}
    summary = Artifact.get(f"wearline-validation-{workspace_key(tmp_path)}").data
    assert "2 files" in summary and "bad.csv" in summary and "good.csv" not in summary
