"""A Prefect server on loopback, as a child process that cannot outlive its parent.

It prints its port before it imports anything heavy, so parent and child start up side by side: early
requests wait on the socket. It stops when its standard input closes, which a killed parent also does.

It calls Prefect's internals to take over that socket, to add the sign-in page, and to spare a new workspace
the database's migrations. `prefect server start` takes half as much time again on an existing database, so
it is only the fallback, for internals that are not as expected.
"""

import argparse
import asyncio
import gc
import os
import shutil
import socket
import sqlite3
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock

from deployments.public_server import serve_publicly
from deployments.sign_in import App, with_sign_in

HOST = "127.0.0.1"
USUAL_PORT = 4200  # Prefect's own default.
# Time for the server to finish its writes once it is asked to stop. It usually needs under a second.
GRACE_SECONDS = 10


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("state", type=Path, help="Folder of the workspace's database")
    parser.add_argument("--port", type=int)
    parser.add_argument("--lasting", action="store_true", help="Also run the UI, schedules and triggers")
    parser.add_argument("--public", type=int, help="Use Prefect's own command, on this inherited socket")
    options = parser.parse_args()

    os.umask(0o077)  # The database holds secrets, and the key to them.
    if options.public is None:
        listener = _listen(options.port, options.lasting)
        print(listener.getsockname()[1], flush=True)
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    else:
        listener = socket.socket(fileno=options.public)
    orphaned = threading.Event()
    threading.Thread(target=_watch_parent, args=(orphaned,), daemon=True).start()

    with _own_folder(options.state, wait=options.lasting) as folder:
        database = folder / "prefect.db"
        os.environ.update(_environment(database, listener.getsockname()[1], options.lasting))
        if options.public is not None:
            serve_publicly(listener, orphaned, options.lasting)
        try:
            gc.disable()  # Imports make many objects and no garbage.
            _prepare(database, blank=options.state.parent / f"blank-{version('prefect')}.db")
            app = _application(options.lasting)
        except (ImportError, AttributeError, TypeError):
            # Prefect's internals have changed. A new interpreter forgets the attempt, and frees the lock.
            listener.set_inheritable(True)
            os.execv(sys.executable, [sys.executable, "-P", *sys.argv, f"--public={listener.fileno()}"])
        _serve(app, listener, orphaned)
    os._exit(0)  # Tearing the interpreter down would cost every command another second.


def _listen(port: int | None, lasting: bool) -> socket.socket:
    if port is None and lasting:
        with suppress(OSError):
            return socket.create_server((HOST, USUAL_PORT))
    try:
        return socket.create_server((HOST, port or 0))
    except OSError as error:
        sys.exit(f"port {port} cannot be used ({os.strerror(error.errno or 0)}). Choose another with --port.")


def _watch_parent(orphaned: threading.Event) -> None:
    os.read(sys.stdin.fileno(), 1)
    orphaned.set()
    threading.Event().wait(GRACE_SECONDS)
    os._exit(1)


@contextmanager
def _own_folder(state: Path, wait: bool) -> Iterator[Path]:
    """The workspace's folder, or a throwaway one if that is in use: no database ever has two servers."""
    with ExitStack() as stack:
        try:
            state.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(state / "database.lock", timeout=-1 if wait else 0))
        except OSError:
            if wait:
                raise
            state = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="wearline-prefect-")))
        yield state


def _environment(database: Path, port: int, lasting: bool) -> dict[str, str]:
    return {
        "PREFECT_API_URL": f"http://{HOST}:{port}/api",
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(database.parent.parent / "ui"),
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": f"http://{HOST}:{port}",
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{database}",
        "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false",
        "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
        "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": str(lasting),
        "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": str(lasting),
        "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING",
    }


def _prepare(database: Path, blank: Path) -> None:
    """Bring the database up to date. Migrating from nothing takes seconds, so a blank one is kept."""
    stamp = database.with_suffix(".version")
    is_new = not (stamp.exists() and _is_sound(database))
    if not is_new and stamp.read_text() == version("prefect"):
        return
    stamp.unlink(missing_ok=True)  # Until it is back, the database counts as half made.
    if is_new:
        for leftover in database.parent.glob(f"{database.name}*"):
            leftover.unlink()
    if is_new and _is_sound(blank):
        shutil.copyfile(blank, database)
    elif is_new:
        _create(database)
        _keep_blank(database, blank)
    else:
        from prefect.server.database import provide_database_interface

        asyncio.run(provide_database_interface().create_db())
    stamp.write_text(version("prefect"))


def _create(database: Path) -> None:
    """Run Prefect's migrations in memory. Through its asynchronous driver they take twice as long."""
    import sqlalchemy
    from alembic.operations import Operations
    from alembic.runtime.migration import MigrationContext, MigrationStep
    from alembic.script import ScriptDirectory
    from prefect.server.database import provide_database_interface

    interface = provide_database_interface()
    versions = interface.orm.versions_dir
    scripts = ScriptDirectory(versions.parents[1], version_locations=[versions])
    steps = [MigrationStep.upgrade_from_script(scripts.revision_map, one) for one in scripts.walk_revisions()]
    options = {
        "fn": lambda *_: reversed(steps),
        "target_metadata": interface.Base.metadata,
        "transaction_per_migration": True,
    }
    with closing(sqlite3.connect(":memory:")) as memory, closing(sqlite3.connect(database)) as file:
        with sqlalchemy.create_engine("sqlite://", creator=lambda: memory).connect() as link:
            context = MigrationContext.configure(link, opts=options)
            with Operations.context(context):
                context.run_migrations()
        memory.backup(file)


def _is_sound(database: Path) -> bool:
    with suppress(sqlite3.Error), closing(sqlite3.connect(f"{database.as_uri()}?mode=rw", uri=True)) as link:
        return link.execute("SELECT version_num FROM alembic_version").fetchone() is not None
    return False


def _keep_blank(database: Path, blank: Path) -> None:
    copy = database.with_name(f"{database.name}.copy")
    # Only a short cut for later starts, which do without it.
    with suppress(OSError, sqlite3.Error), closing(sqlite3.connect(database)) as link:
        link.execute("VACUUM INTO ?", (str(copy),))
        copy.replace(blank)


def _application(lasting: bool) -> App:
    from prefect.server.api.server import create_app

    return with_sign_in(create_app(ephemeral=not lasting, final=True))


def _serve(app: App, listener: socket.socket, orphaned: threading.Event) -> None:
    import uvicorn

    gc.freeze()
    gc.enable()
    server = uvicorn.Server(uvicorn.Config(app, log_level="error", timeout_graceful_shutdown=2))

    def stop_when_orphaned() -> None:
        orphaned.wait()
        server.should_exit = True

    threading.Thread(target=stop_when_orphaned, daemon=True).start()
    server.run(sockets=[listener])


if __name__ == "__main__":
    main()
