"""Telling the operator when a flow fails, and stopping one that hangs."""

import errno
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from tasks.support.alerts import open_faults
from tasks.support.processes import time_limit
from wearline.delivery.alert_book import cause_of
from wearline.errors import WearlineError
from wearline.messages import Message, verbatim
from wearline.settings import Settings

# The topics of faults. A run's ends when a plan is next published, any other's when that work next succeeds.
RUN, SWEEP, DELIVERY, SETTINGS, SERVICE = "run", "sweep", "delivery", "settings", "service"
DESTINATIONS = "destinations"
# One cause for every way of being stopped, so that a run and its runner do not both tell of it.
CUT_SHORT = "cut short"


@contextmanager
def alerting(workspace: Path, topic: str | None = RUN) -> Iterator[None]:
    """Tell the operator of any failure, unless an inner block has. With no topic, it is a single event."""
    try:
        yield
    except Exception as error:
        if not vars(error).get("is_told"):
            open_faults(workspace, topic, Message("alert.run_failed"), {cause_of(error): _explained(error)})
            vars(error)["is_told"] = True
        raise


def limited(workspace: Path, settings: Settings, topic: str | None) -> AbstractContextManager[None]:
    """End the process, with an alert, if the block outlasts `schedule.time_limit_minutes`."""
    minutes = settings.schedule.time_limit_minutes

    def last_words() -> None:
        text = Message("alert_text.too_long", minutes=minutes)
        print(f"Error: {text}", file=sys.stderr, flush=True)
        open_faults(workspace, topic, Message("alert.cut_short"), {CUT_SHORT: text})

    return time_limit(60 * minutes, last_words)


def _explained(error: Exception) -> Message:
    if isinstance(error, WearlineError):
        return error.message
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return Message("alert_text.disk_full", cause=str(error))
    return verbatim(str(error) or type(error).__name__)
