"""The processes that a run works in: none outlives the one that started it, and none hangs for ever."""

import gc
import multiprocessing
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress

import psutil

# Python looks for garbage after every 700 new objects. Imports, pages and workbooks make millions and
# leave little garbage, so looking less often saves about a tenth of their time.
OBJECTS_BETWEEN_COLLECTIONS = 100_000
# `wearline serve` gives its flows its process number in this environment variable.
SERVICE_PID = "WEARLINE_SERVICE_PID"
WATCH_SECONDS = 1
# Time for a run that is being stopped to mail the operator: the mail server's usual limit, and a margin.
LAST_WORDS_SECONDS = 45


def collect_garbage_rarely() -> None:
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)


def prepare_worker() -> None:
    """Run first in each process of a pool.

    A worker that outlived a killed flow would hold the flow's output open, and Prefect's runner starts
    nothing else until that closes.
    """
    collect_garbage_rarely()
    parent = multiprocessing.parent_process()
    assert parent

    def end_with_parent() -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()


def end_with_service() -> None:
    """In a process that `wearline serve` started: end it, with its descendants, if the service is killed.

    The watch lasts as long as the process. Prefect reports to the server before and after a flow's own work,
    and would go on calling a dead one for minutes.
    """
    service = os.environ.get(SERVICE_PID)

    def watch(pid: int) -> None:
        while is_alive(pid):
            time.sleep(WATCH_SECONDS)
        _end_now()

    if service:
        threading.Thread(target=watch, args=(int(service),), daemon=True).start()


@contextmanager
def time_limit(seconds: float, last_words: Callable[[], None]) -> Iterator[None]:
    """End this process and its descendants if the block lasts too long.

    No exception would do, since what hangs may be a worker or a call that Python cannot interrupt. Whatever
    Wearline writes is safe against a kill.
    """
    done, deadline = threading.Event(), time.monotonic() + seconds

    def watch() -> None:
        while not done.wait(WATCH_SECONDS):
            if time.monotonic() > deadline:
                speaker = threading.Thread(target=last_words, daemon=True)
                speaker.start()
                speaker.join(LAST_WORDS_SECONDS)
                _end_now()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        done.set()


def is_alive(pid: int) -> bool:
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def kill(processes: Iterable[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


def _end_now() -> None:
    kill(psutil.Process().children(recursive=True))
    os._exit(1)
