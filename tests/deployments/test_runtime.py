import os
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing
from urllib.parse import urlsplit

import httpx
import psutil
import pytest
from filelock import FileLock
from prefect.settings import get_current_settings

from deployments.local_server import _create
from deployments.runtime import state_folder

COMMAND = """
import os, sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from deployments.runtime import prefect_api

with prefect_api(Path(sys.argv[1])) as url:
    from prefect import flow
    from prefect.settings import get_current_settings

    assert ThreadPoolExecutor().submit(get_current_settings).result().api.url == url
    print(url, flow(lambda: os.environ["PREFECT_API_URL"], name="probe")(), flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def start(tmp_path, tmp_path_factory, monkeypatch):
    """Starts a command that runs a flow and waits, in a folder whose files could shadow our packages."""
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path_factory.getbasetemp() / "prefect-home"))
    monkeypatch.delenv("PREFECT_API_URL", raising=False)
    for name in ("tasks", "flows", "uvicorn"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('shadowed')")
    started = []

    def start(**environment):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        command = [sys.executable, "-P", "-c", COMMAND, tmp_path]
        started.append(
            subprocess.Popen(command, cwd=tmp_path, env=os.environ | environment, text=True, **pipes)
        )
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


def first_words(command):
    words = command.stdout.readline().split()
    assert words, command.stderr.read()
    return words


def is_listening(url):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", urlsplit(url).port)) == 0


def test_two_commands_at_once_each_get_a_server_that_ends_with_them(start, tmp_path):
    state = state_folder(tmp_path)
    state.mkdir(parents=True)
    (state / "prefect.db").write_text("what a kill during the first start might leave")
    commands = [start(), start()]
    urls = []
    for command in commands:
        url, seen_by_workers = first_words(command)
        assert url == seen_by_workers and url.startswith("http://127.0.0.1:") and is_listening(url)
        urls.append(url)
    assert urls[0] != urls[1]
    for command in commands:
        assert command.communicate(timeout=120) == ("", "") and command.returncode == 0
    assert not any(map(is_listening, urls))


def test_a_killed_command_leaves_no_server(start, tmp_path):
    command = start()
    url = first_words(command)[0]
    command.kill()
    with FileLock(state_folder(tmp_path) / "database.lock", timeout=60):
        assert not is_listening(url)


def test_with_other_internals_prefects_own_command_serves_and_keeps_its_secrets(start, tmp_path):
    """A module that breaks the quick way in, as a later Prefect might, and state that others could read."""
    (tmp_path / "later").mkdir()
    (tmp_path / "later" / "sitecustomize.py").write_text(
        "import sys\n"
        "if 'local_server' in str(sys.orig_argv) and '--public' not in str(sys.orig_argv):\n"
        "    sys.modules['prefect.server.api.server'] = None\n"
    )
    state = state_folder(tmp_path)
    state.mkdir(parents=True)
    (state / "prefect.db").touch()
    opened = [state / "prefect.db", state, state.parent, state.parent.parent]
    for path in opened:
        path.chmod(0o755)
    command = start(
        PYTHONPATH=os.pathsep.join([str(tmp_path / "later"), os.environ.get("PYTHONPATH", "")]).rstrip(
            os.pathsep
        )
    )
    url = first_words(command)[0]
    assert any("--public" in str(child.cmdline()) for child in psutil.Process(command.pid).children())
    assert httpx.post(f"{url}/block_documents/filter", trust_env=False, timeout=120).status_code == 401
    assert [path for path in (*opened, *state.glob("*.db*")) if path.stat().st_mode & 0o077] == []
    assert command.communicate(timeout=120) == ("", "") and not is_listening(url)


def schema(database):
    """Each table's and index's definition, whatever the order of its constraints, and the last migration."""
    with closing(sqlite3.connect(database)) as link:
        found = link.execute("SELECT name, coalesce(sql, '') FROM sqlite_master").fetchall()
        (last,) = link.execute("SELECT version_num FROM alembic_version")
    return {name: sorted(line.strip(" ,\t") for line in sql.splitlines()) for name, sql in found}, last


@pytest.mark.filterwarnings("ignore:Skipped unsupported reflection")
def test_a_new_database_is_the_one_that_prefect_would_make(tmp_path, prefect_server):
    theirs = get_current_settings().server.database.connection_url.get_secret_value().partition(":///")[2]
    _create(tmp_path / "ours.db")
    assert schema(tmp_path / "ours.db") == schema(theirs)


def test_the_users_own_server_is_used(start, tmp_path, prefect_server):
    assert start(PREFECT_API_URL=prefect_server).communicate(timeout=120)[0].split() == [prefect_server] * 2
    assert not state_folder(tmp_path).exists()


def test_a_configured_server_that_is_down_is_named(start):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unused.getsockname()[1]}/api"
        assert f"{url} does not answer" in start(PREFECT_API_URL=url).communicate(timeout=120)[1]
