"""The folders of a workspace, and the lock that makes runs take turns."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout


class Workspace:
    """The paths of a workspace's folders. Making this object touches nothing on disk."""

    def __init__(self, root: Path | str) -> None:
        self.root = Path(root).resolve()
        self.inbox = self.root / "inbox"
        self.expectations = self.root / "expectations"
        self.store = self.root / "store"
        self.quarantine = self.root / "quarantine"
        self.reports = self.root / "reports"

    def create(self) -> None:
        """Make whichever folders are missing."""
        for folder in (self.inbox, self.store, self.quarantine, self.reports):
            folder.mkdir(parents=True, exist_ok=True)

    @contextmanager
    def lock(self, on_wait: Callable[[], object] | None = None) -> Iterator[None]:
        """Have the workspace to oneself, calling `on_wait` once if another run has it first.

        The operating system releases the lock of a killed process. It cannot be taken twice by one run.
        """
        self.store.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.store / "lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            if on_wait:
                on_wait()
            lock.acquire()
        try:
            yield
        finally:
            lock.release()
