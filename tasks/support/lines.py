"""Working through a batch of lines, so that one line's fault stops no other."""

from collections.abc import Callable, Iterable

from prefect.logging import get_run_logger

from tasks.support.progress import report


def each_line(lines: Iterable[str], work: Callable[[str], object]) -> dict[str, Exception]:
    """Call `work` on each line, and return the errors of those on which it failed.

    A lack of memory or a fault of the disk is not the line's own, and fails the whole task.
    """
    errors = {}
    for line in lines:
        try:
            work(line)
        except (MemoryError, OSError):
            raise
        except Exception as error:
            get_run_logger().exception("Line %s failed", line)
            errors[line] = error
    return errors


def report_reuse(what: str, lines: int) -> None:
    """Say for how many lines the cache had a step's results."""
    if lines:
        report(f"Reused the {what} of {lines:,} line{'s' * (lines > 1)}")
