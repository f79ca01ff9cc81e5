"""Leaving out a road whose works cannot be chosen, so that its fault stops no other."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

# By line, why it is left out.
Faults = dict[str, Exception]


@contextmanager
def noting_faults(faults: Faults | None, lines: Iterable[str]) -> Iterator[None]:
    """Put an error down to these lines and go on, or raise it if no `faults` are kept.

    A lack of memory or a fault of the disk is not the road's own, and is always raised.
    """
    try:
        yield
    except Exception as error:
        if faults is None or isinstance(error, MemoryError | OSError):
            raise
        faults.update(dict.fromkeys(lines, error))
