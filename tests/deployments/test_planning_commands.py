import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.workspaces import make_workspace, network

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = Path(sys.executable).with_name("wearline")


def wearline(*arguments, cwd, program=PROGRAM, **environment):
    command = [program, *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, env=os.environ | environment, capture_output=True, text=True)


def test_the_demo_runs_from_a_wheel_with_no_server_beside_a_tasks_py(tmp_path):
    installed = tmp_path / "installed"
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", installed, ROOT]
    subprocess.run(install, check=True, capture_output=True)
    for name in ("tasks", "flows"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    done = wearline(
        "demo",
        cwd=tmp_path,
        program=installed / "bin" / "wearline",
        PYTHONPATH=str(installed),
        PREFECT_API_URL="",
        PREFECT_HOME=str(tmp_path / "prefect"),
    )
    assert done.returncode == 0, done.stderr
    assert "RN4" in done.stdout
    assert "Flow run" not in done.stderr
    assert (tmp_path / "demo-marking" / "reports" / "latest" / "report.html").is_file()


def test_a_refused_file_gives_status_1_and_the_good_ones_a_plan(prefect_server, tmp_path):
    workspace = make_workspace(tmp_path, network(1).assign(line="[b]N0"))
    (workspace / "inbox" / "bad.csv").write_text("these,are\nno,readings\n")
    done = wearline("run", cwd=workspace, PREFECT_API_URL=prefect_server)
    assert done.returncode == 1
    assert "Refused: bad.csv" in done.stderr
    assert "[b]N0" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["run", "-w", "nowhere"], 1, "wearline init"),
        (["init", "."], 1, "exists already"),
        (["demo", "."], 1, "another folder"),
        (["init", "new", "--asset", "bridge"], 2, "marking"),
        (["refit", "--as-of", "yesterday"], 2, "--as-of"),
        (["refit", "--set", "zones"], 2, "KEY=VALUE"),
        (["-w", ".", "refit", "--set", "zones.cuont=3"], 1, "Did you mean 'count'"),
    ],
)
def test_a_users_mistake_gets_a_message(tmp_path, arguments, status, message):
    (tmp_path / "wearline.toml").touch()
    done = wearline(*arguments, cwd=tmp_path)
    assert (done.returncode, message in done.stderr, "Traceback" in done.stderr) == (status, True, False)


@pytest.mark.parametrize("arguments", [["--help"], ["status"], ["init", "other"]])
def test_light_commands_import_no_orchestrator(tmp_path, arguments):
    (tmp_path / "wearline.toml").touch()
    done = wearline(*arguments, cwd=tmp_path, PYTHONPROFILEIMPORTTIME="1")
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0
    assert "typer" in imported
    assert not imported & {"prefect", "great_expectations"}
