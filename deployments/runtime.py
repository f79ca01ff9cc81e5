"""The Prefect API that a command's flows talk to: the user's server, or one of our own on loopback."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

from filelock import FileLock, Timeout

from deployments.local_server import GRACE_SECONDS, HOST
from tasks.support.events import workspace_key
from tasks.support.state import kept_secret, make_private, state_home, write_private
from wearline.errors import WearlineError
from wearline.messages import Message

# A first start, on a slow machine with no compiled bytecode, can take minutes.
PATIENCE_SECONDS = "300"
DEFAULTS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": PATIENCE_SECONDS,
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    # The first request waits for the server to start, which is slow until bytecode is compiled.
    "PREFECT_API_REQUEST_TIMEOUT": PATIENCE_SECONDS,
    # Child processes must import our `tasks` and `flows`, not files of those names in the current folder.
    "PYTHONSAFEPATH": "1",
}


class ServerError(WearlineError):
    """The Prefect server cannot be reached or started."""


class Api(NamedTuple):
    """A Prefect API's address and, if the server is ours, its login as `name:password`."""

    url: str
    login: str | None = None


def configure_prefect() -> None:
    """Turn usage reports off and keep Prefect's log off the terminal. Call it before importing Prefect.

    The log still reaches the server. Whatever the user has set in the environment stands.
    """
    for name, value in DEFAULTS.items():
        os.environ.setdefault(name, value)
    if "PREFECT_HOME" in os.environ:  # Child processes start in other folders.
        os.environ["PREFECT_HOME"] = str(Path(os.environ["PREFECT_HOME"]).expanduser().resolve())


def state_folder(workspace: Path) -> Path:
    """Where a workspace's Prefect database lives. Not in the workspace: SQLite fails on network drives."""
    return state_home() / workspace_key(workspace)


@contextmanager
def prefect_api(workspace: Path) -> Iterator[str]:
    """Give flows, and the processes they start, one Prefect API; yield its address.

    It is the user's configured server, else that of `wearline serve` on this workspace, else a temporary
    one. Enter this before importing the flows, so that the server starts while they load.
    """
    configure_prefect()
    with ExitStack() as own:
        api = served_api(workspace)
        if not (api or os.environ.get("PREFECT_API_URL")):
            api = own.enter_context(_server_process(workspace))[0]
        configured = _configured_url()
        if configured and not (api and api.url == configured):
            own.close()
            api = Api(configured)
        assert api
        with _using(api):
            yield api.url


@contextmanager
def lasting_api(workspace: Path, port: int | None) -> Iterator[tuple[str, subprocess.Popen[str] | None]]:
    """As `prefect_api`, for `wearline serve`: a server of our own also has the UI, schedules and triggers.

    Yields the address and, if the server is ours, its process.
    """
    state = state_folder(workspace)
    make_private(state)
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(state / "serve.lock", timeout=1))
        except Timeout:
            raise ServerError(Message("service.already_running", workspace=str(workspace))) from None
        (state / "serve.url").unlink(missing_ok=True)
        if configured := _configured_url():
            api, process = Api(configured), None
        else:
            options = ["--lasting", *([] if port is None else [f"--port={port}"])]
            api, process = stack.enter_context(_server_process(workspace, *options))
        stack.enter_context(_using(api))
        write_private(state / "serve.url", "\n".join(filter(None, api)).encode())
        yield api.url, process


def served_api(workspace: Path) -> Api | None:
    """The API of `wearline serve`, if it is running on this workspace."""
    state = state_folder(workspace)
    with suppress(OSError):
        written = (state / "serve.url").read_text(encoding="utf-8").splitlines()
        try:
            FileLock(state / "serve.lock", timeout=0).acquire().lock.release()
        except Timeout:
            return Api(*written) if written else None
    return None


def _configured_url() -> str | None:
    """The user's server, from the environment, a profile or any other source that Prefect reads."""
    from prefect.settings import get_current_settings

    return get_current_settings().api.url or os.environ.get("PREFECT_API_URL") or None


@contextmanager
def _server_process(workspace: Path, *options: str) -> Iterator[tuple[Api, subprocess.Popen[str]]]:
    """Our own server. It always asks for a login, since any local account can reach a port on loopback."""
    script = Path(__file__).with_name("local_server.py")
    with suppress(OSError):  # The server then works in a temporary folder.
        make_private(state_folder(workspace))
    login = os.environ.get("PREFECT_SERVER_API_AUTH_STRING") or f"wearline:{kept_secret('api').hex()[:32]}"
    with (
        tempfile.TemporaryFile("w+", errors="replace") as log,
        subprocess.Popen(
            [sys.executable, "-P", str(script), str(state_folder(workspace)), *options],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            text=True,
            env=os.environ
            | dict.fromkeys(("PREFECT_SERVER_API_AUTH_STRING", "PREFECT_API_AUTH_STRING"), login),
            cwd=script.parent,  # Its migrations import from the current folder.
            start_new_session=True,  # Ctrl-C must leave it time to record that the flow was stopped.
        ) as process,
    ):
        assert process.stdin and process.stdout
        port = process.stdout.readline()
        if not port.strip().isdigit():
            process.wait()
            raise ServerError(Message("service.server_cannot_start", cause=_last_words(log, process)))
        try:
            yield Api(f"http://{HOST}:{int(port)}/api", login), process
        except Exception as error:
            if process.poll() is None:
                raise
            raise ServerError(
                Message(
                    "service.server_stopped",
                    cause=_last_words(log, process),
                    folder=str(state_folder(workspace)),
                )
            ) from error
        finally:
            process.stdin.close()
            with suppress(subprocess.TimeoutExpired):
                process.wait(GRACE_SECONDS)
            process.kill()


def _last_words(log: IO[str], process: subprocess.Popen[str]) -> str:
    log.seek(0)
    return log.read().strip().rpartition("\n")[2] or f"exit status {process.returncode}"


@contextmanager
def _using(api: Api) -> Iterator[None]:
    from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

    changes = {"PREFECT_API_URL": api.url}
    settings: dict[Any, str] = {PREFECT_API_URL: api.url}
    if api.login:
        exempt = ",".join(filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), HOST]))
        changes |= {"no_proxy": exempt, "NO_PROXY": exempt, "PREFECT_API_AUTH_STRING": api.login}
        settings[PREFECT_API_AUTH_STRING] = api.login
    with _environment(changes), temporary_settings(settings):
        if not api.login:
            check_reachable(api.url)
        try:
            yield
        finally:
            _flush()


@contextmanager
def _environment(changes: dict[str, str]) -> Iterator[None]:
    """Set variables for child processes, and for Prefect's own threads.

    Those threads do not see `temporary_settings`. Left without an address, the one that relays the
    workers' records would start a second server, and send them there.
    """
    before = {name: os.environ[name] for name in changes if name in os.environ}
    os.environ.update(changes)
    _reread_environment()
    try:
        yield
    finally:
        for name in changes:
            del os.environ[name]
        os.environ.update(before)
        _reread_environment()


def _reread_environment() -> None:
    with suppress(ImportError):  # Prefect does not promise this function. Only the UI's records need it.
        from prefect.context import refresh_global_settings_context

        refresh_global_settings_context()


def check_reachable(url: str) -> None:
    """Raise an error unless the server in use answers, and accepts our login."""
    from prefect.client.orchestration import get_client

    try:
        with get_client(sync_client=True) as client:
            if problem := client.api_healthcheck():
                raise problem
            client.read_flows(limit=1)
    except Exception as error:
        raise ServerError(Message("service.server_silent", url=url, cause=str(error))) from None


def _flush() -> None:
    """Send the logs and events that are still queued, while the server is there to take them."""
    with suppress(TimeoutError, ImportError, AttributeError):  # These too are Prefect's internals.
        from prefect.events.worker import EventsWorker
        from prefect.logging.handlers import APILogWorker

        APILogWorker.drain_all(timeout=GRACE_SECONDS)
        EventsWorker.drain_all(timeout=GRACE_SECONDS)
