"""The real command, killed, and run twice at once."""

import os
import subprocess
import sys
import time

import pandas as pd
import pytest

from tests.support.inputs import Desk
from wearline.simulation.lines import simulate_line
from wearline.storage.runs import all_runs, latest_run, read_manifest

TABLES = ("zones", "sections", "points", "cycles", "models")


@pytest.fixture
def start(prefect_server):
    started = []

    def start(root):
        command = [sys.executable, "-c", "from deployments.cli import main; main()", "-w", str(root), "run"]
        environment = os.environ | {"PREFECT_API_URL": prefect_server}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        started.append(subprocess.Popen(command, env=environment, text=True, **pipes))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


def finish(process):
    said = process.communicate(timeout=300)[0]
    assert process.returncode == 0, said
    return said


def desk_with_campaigns(root):
    readings = simulate_line(seed=1).readings
    desk = Desk(root)
    (root / "wearline.toml").write_text("")
    short = readings[readings["position_m"] < readings["position_m"].min() + 10_000]
    desk.drop({f"{day:%Y}.csv": rows.to_csv(index=False) for day, rows in short.groupby("date")})
    return desk


def assert_same_tables(first, second):
    for name in TABLES:
        pd.testing.assert_frame_equal(*(pd.read_parquet(run / f"{name}.parquet") for run in (first, second)))


def test_two_runs_at_once_take_turns_and_a_killed_third_spoils_nothing(tmp_path, start):
    workspace = desk_with_campaigns(tmp_path).workspace
    with workspace.lock():
        both = [start(tmp_path), start(tmp_path)]
        for process in both:
            assert any("Waiting for another run" in line for line in process.stdout)
    said = "".join(map(finish, both))
    first, second = all_runs(workspace)
    assert said.count("2020.csv: campaign") == 1
    assert read_manifest(second)["previous_run"] == first.name
    assert_same_tables(first, second)

    third = start(tmp_path)
    while not list(workspace.reports.glob(".partial-*/*.parquet")):
        assert third.poll() is None
        time.sleep(0.005)
    third.kill()
    third.wait()
    assert (all_runs(workspace), latest_run(workspace)) == ([first, second], second)

    finish(start(tmp_path))
    assert_same_tables(workspace.reports / "latest", first)
    assert len(list(workspace.reports.iterdir())) == 4
