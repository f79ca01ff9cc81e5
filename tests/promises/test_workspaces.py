"""What a release stored opens whole, and goes on being used."""

import json
import tarfile

import pandas as pd
import pyarrow.parquet as pq
import pytest
from typer.testing import CliRunner

from deployments.cli import app
from flows.deliver import deliver_flow
from flows.run import run_flow
from wearline.storage.store import Store

KINDS = ("readings", "works", "markers", "pipes", "failures", "set_aside")


@pytest.fixture
def unpacked(release, tmp_path):
    with tarfile.open(release / "workspaces.tar.xz") as tar:
        tar.extractall(tmp_path, filter="data")
    return tmp_path


def assert_store_is_whole(unpacked, name):
    """Against what the release read from it. Reasons may be worded better since, and columns added."""
    for kind in KINDS:
        then = pd.read_parquet(unpacked / "contents" / name / f"{kind}.parquet")
        then = then.drop(columns="reason", errors="ignore")
        now = getattr(Store(unpacked / name), kind)()
        if len(then) or len(now):
            pd.testing.assert_frame_equal(now[then.columns], then, check_dtype=False, obj=kind)


def kept_files(workspace):
    """The bytes of every original and every published run."""
    folders = [workspace / "store" / "originals", *(workspace / "reports").glob("0*")]
    return {path: path.read_bytes() for folder in folders for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("name", ["roads", "mains"])
def test_the_store_opens_as_it_is(unpacked, name):
    assert_store_is_whole(unpacked, name)


def test_status_shows_its_files_runs_and_deliveries(unpacked):
    shown = CliRunner().invoke(app, ["status", "-w", str(unpacked / "roads")])
    assert shown.exit_code == 0
    for words in ("RN1-2025.csv", "not-a-campaign.csv", "Withdrawn", "0001-", "has run 0002-"):
        assert words in shown.output


@pytest.mark.parametrize("name", ["roads", "mains"])
def test_the_next_run_builds_on_it_and_loses_nothing(prefect_server, unpacked, name):
    workspace = unpacked / name
    before, previous = kept_files(workspace), (workspace / "reports" / "latest").resolve()
    # Unpacking gave it a new time, so the refused file would count as dropped again.
    (workspace / "inbox" / "not-a-campaign.csv").unlink(missing_ok=True)
    outcome = run_flow(workspace)
    assert (outcome.is_latest, outcome.refused, outcome.unplanned_lines) == (True, [], [])
    assert_store_is_whole(unpacked, name)
    assert before.items() <= kept_files(workspace).items()
    then, now = (json.loads((run / "manifest.json").read_bytes()) for run in (previous, outcome.run))
    assert then.keys() <= now.keys()
    assert (now["previous_run"], now["inputs"]) == (previous.name, then["inputs"])
    for file in previous.iterdir():
        assert (outcome.run / file.name).exists()
        if file.suffix == ".parquet":
            assert set(pq.read_schema(file).names) <= set(pq.read_schema(outcome.run / file.name).names)


def test_its_plan_goes_to_a_new_team_and_not_again_to_the_one_that_has_it(prefect_server, unpacked):
    workspace = unpacked / "roads"
    with (workspace / "wearline.toml").open("a") as settings:
        settings.write('\n[[teams]]\nname = "Sud"\nlines = ["RN2"]\nfolder = "teams/sud"\nlanguage = "fr"\n')
    outcome = deliver_flow(workspace)
    assert (outcome.failed, len(outcome.delivered)) == ([], 1)
    assert "Sud" in str(outcome.delivered[0])
    assert list((workspace / "teams" / "sud").rglob("work-list.xlsx"))
