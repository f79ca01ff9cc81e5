"""The local server through `prefect server start`, for a Prefect whose internals are not those we know.

That command opens a port of its own, and only once it is ready. Ours is announced already, and has
requests waiting on it, so its connections are relayed.
"""

import os
import runpy
import signal
import socket
import sys
import threading
import time
from contextlib import suppress
from typing import NoReturn

RETRY_SECONDS = 0.2


def serve_publicly(listener: socket.socket, orphaned: threading.Event, lasting: bool) -> NoReturn:
    host = listener.getsockname()[0]
    with socket.create_server((host, 0)) as probe:
        port = probe.getsockname()[1]

    def accept() -> None:
        while True:
            threading.Thread(target=_relay, args=(listener.accept()[0], (host, port)), daemon=True).start()

    def stop_when_orphaned() -> None:
        orphaned.wait()
        signal.raise_signal(signal.SIGINT)

    for job in (accept, stop_when_orphaned):
        threading.Thread(target=job, daemon=True).start()
    os.environ["PREFECT_SERVER_DATABASE_MIGRATE_ON_START"] = "true"
    sys.argv = ["prefect", "--no-prompt", "server", "start", f"--host={host}", f"--port={port}"]
    sys.argv += [] if lasting else ["--no-ui", "--no-scheduler"]
    runpy.run_module("prefect", run_name="__main__")
    sys.exit(0)


def _relay(client: socket.socket, address: tuple[str, int]) -> None:
    while True:
        try:
            server = socket.create_connection(address)
            break
        except ConnectionError:
            time.sleep(RETRY_SECONDS)
    with client, server:
        answers = threading.Thread(target=_pass_on, args=(server, client), daemon=True)
        answers.start()
        _pass_on(client, server)
        answers.join()


def _pass_on(source: socket.socket, target: socket.socket) -> None:
    with suppress(OSError):
        target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while data := source.recv(65_536):
            target.sendall(data)
    with suppress(OSError):
        target.shutdown(socket.SHUT_WR)
