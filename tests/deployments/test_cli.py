import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from typer.testing import CliRunner

from deployments.cli import app
from deployments.commands import setup

PROJECT = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]


def test_every_command_has_its_help():
    for command in app.registered_commands:
        result = CliRunner().invoke(app, [command.name or command.callback.__name__, "--help"])
        assert result.exit_code == 0 and "Usage" in result.output


def test_every_dependency_has_a_lower_bound_and_pyarrows_keeps_text_whole():
    bounds = {(need := Requirement(text)).name: need.specifier for text in PROJECT["dependencies"]}
    assert not any("0.0.1" in allowed for allowed in bounds.values())
    assert "23.0.1" not in bounds["pyarrow"]


def test_version_is_the_projects():
    result = CliRunner().invoke(app, ["--version"])
    assert (result.exit_code, result.output) == (0, f"wearline {PROJECT['version']}\n")


def test_an_earlier_demo_is_run_again_on_its_own_files(tmp_path, monkeypatch):
    asked = []
    monkeypatch.setattr(setup, "run_and_show", lambda *arguments, prepare=None: asked.append(prepare))
    (tmp_path / "wearline.toml").write_text(f'{setup.DEMO_MARK}asset = "marking"\n')
    (tmp_path / "inbox").mkdir()
    (tmp_path / "inbox" / "simulated-2025-09-15.csv").write_text("line,position_m,date,rl\n")
    result = CliRunner().invoke(app, ["demo", str(tmp_path)])
    assert (result.exit_code, asked) == (0, [None])
    assert "Delete that folder" in result.output
