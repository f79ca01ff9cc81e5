"""Setting up the processes that a run works in."""

import gc

# Python looks for garbage after every 700 new objects. Imports, pages and workbooks make millions and
# leave little garbage, so looking less often saves about a tenth of their time.
OBJECTS_BETWEEN_COLLECTIONS = 100_000


def collect_garbage_rarely() -> None:
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)


def prepare_worker() -> None:
    """Run first in each process of a pool."""
    collect_garbage_rarely()
