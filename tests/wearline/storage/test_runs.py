import errno
import json
import shutil
import threading
from pathlib import Path

import pytest

from wearline.storage.runs import all_runs, drafting, latest_run, new_run_name, publish, read_manifest
from wearline.storage.workspace import Workspace


def make_run(workspace, latest=True):
    with drafting(workspace) as draft:
        name = new_run_name(workspace)
        (draft / "manifest.json").write_text(json.dumps({"run": name}))
        return publish(workspace, draft, name, latest=latest)


def test_a_what_if_is_published_without_becoming_the_latest(tmp_path):
    workspace = Workspace(tmp_path)
    assert latest_run(workspace) is None
    runs = [make_run(workspace), make_run(workspace), make_run(workspace, latest=False)]
    assert (all_runs(workspace), latest_run(workspace)) == (runs, runs[1])
    assert read_manifest(tmp_path / "reports" / "latest")["run"] == runs[1].name


def test_a_failed_draft_leaves_nothing(tmp_path):
    workspace = Workspace(tmp_path)
    with pytest.raises(ZeroDivisionError), drafting(workspace) as draft:
        (draft / "manifest.json").write_text("{}")
        assert all_runs(workspace) == []
        raise ZeroDivisionError
    assert list(workspace.reports.iterdir()) == []


@pytest.mark.parametrize("keeps_links", [True, False])
def test_a_copied_workspace_carries_on(tmp_path, keeps_links):
    first = make_run(Workspace(tmp_path / "a"))
    copy = Workspace(shutil.copytree(tmp_path / "a", tmp_path / "b", symlinks=keeps_links))
    assert latest_run(copy) == copy.reports / first.name
    assert make_run(copy) == latest_run(copy)
    assert len(list(copy.reports.iterdir())) == 3


def test_a_drive_without_links_gets_a_copy(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.EPERM, "no links here")

    monkeypatch.setattr(Path, "symlink_to", refuse)
    workspace = Workspace(tmp_path)
    make_run(workspace)
    assert make_run(workspace) == latest_run(workspace)


def test_a_second_user_of_the_lock_is_told_and_waits(tmp_path):
    workspace, waiting, events = Workspace(tmp_path), threading.Event(), []

    def second():
        with workspace.lock(waiting.set):
            events.append("second")

    with workspace.lock():
        (thread := threading.Thread(target=second)).start()
        assert waiting.wait(30)
        events.append("first")
    thread.join()
    assert events == ["first", "second"]
