"""Real processes, stopped at every write of a run in turn."""

import shutil
import subprocess
import sys

import pytest

from tests.support.inputs import Desk, campaign, levels
from tests.support.interrupted import run
from wearline.storage.runs import read_manifest
from wearline.storage.store import Store


def files_of(root):
    """Everything but what records the time: runs' names, and when the inbox's files were seen."""
    paths = [
        path for folder in ("store", "quarantine") for path in (root / folder).rglob("*") if path.is_file()
    ]
    return {path.relative_to(root): path.read_bytes() for path in paths if path.name != "catalogue.json"}


@pytest.mark.parametrize("mode", ["kill", "full", "quota"])
def test_a_run_stopped_at_any_write_leaves_all_whole_and_the_next_ends_the_same(tmp_path, mode, pytestconfig):
    desk = Desk(tmp_path / "template")
    desk.drop({"a.csv": campaign(2015, levels(400))})
    run(desk.workspace.root)
    correction = campaign(2015, [*levels(380, 10, seed=1), 9999])
    desk.drop({"b.csv": correction, "c.csv": campaign(2016, levels(300)), "d.csv": "junk"})
    undisturbed = shutil.copytree(desk.workspace.root, tmp_path / "undisturbed", symlinks=True)
    run(undisturbed)
    before, after = (Store(root).readings().to_csv() for root in (desk.workspace.root, undisturbed))

    command = [sys.executable, "-m", "tests.support.interrupted", str(desk.workspace.root), mode]
    subprocess.run(command, cwd=pytestconfig.rootpath, check=True, timeout=300)

    states = set()
    for root in tmp_path.glob("stopped-*"):
        latest = root / "reports" / "latest"
        stored, published = Store(root).readings().to_csv(), (latest / "readings.csv").read_text()
        assert published == read_manifest(latest)["readings"]
        states.add((stored, published))
        run(root)
        assert (latest / "readings.csv").read_text() == after
        assert files_of(root) == files_of(undisturbed)
        assert Store(root).notices() == Store(undisturbed).notices()
        assert not list(root.rglob(".partial-*"))
    assert {(before, before), (after, after)} <= states <= {(before, before), (after, before), (after, after)}
