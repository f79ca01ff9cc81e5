"""Telling whoever is watching how far a run has got."""

import logging

from wearline.messages import Message

# The command line prints this log. Within a flow, Prefect's own record gets the same words.
progress_log = logging.getLogger("wearline.progress")


def report(step: str | Message) -> None:
    """Log one line of progress, in English."""
    from prefect.context import FlowRunContext
    from prefect.logging import get_run_logger

    progress_log.info(str(step))
    if FlowRunContext.get():
        get_run_logger().info(str(step))
