"""What `wearline serve` does from outside for its flows, which cannot act once they are killed or frozen."""

import time
from contextlib import suppress

import psutil

from tasks.support.processes import LAST_WORDS_SECONDS, kill

# A run stops itself at its time limit, and says why. One that has not done so this much later is frozen.
OVERTIME_SECONDS = LAST_WORDS_SECONDS + 15


class Supervisor:
    """Watches the children of this process, except the Prefect server."""

    def __init__(self, limit_seconds: float, server_pid: int | None) -> None:
        self._limit, self._server_pid = limit_seconds + OVERTIME_SECONDS, server_pid
        self._started: dict[psutil.Process, float] = {}
        self._workers: dict[psutil.Process, list[psutil.Process]] = {}

    def look(self) -> None:
        """Kill a flow that has outlasted its time, and whatever an ended flow has left running."""
        flows = [child for child in psutil.Process().children() if child.pid != self._server_pid]
        for ended in self._started.keys() - flows:
            del self._started[ended]
            kill(self._workers.pop(ended, ()))
        for flow in flows:
            with suppress(psutil.Error):
                known = [worker for worker in self._workers.get(flow, ()) if worker.is_running()]
                self._workers[flow] = list({*known, *flow.children(recursive=True)})
            if time.monotonic() - self._started.setdefault(flow, time.monotonic()) > self._limit:
                kill([flow, *self._workers.get(flow, ())])

    def kill_all(self) -> None:
        self._limit = -1
        self.look()
