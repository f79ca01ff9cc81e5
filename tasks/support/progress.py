"""Telling whoever is watching how far a run has got."""

import logging

# The command line prints this log. Within a flow, Prefect's own record gets the same words.
progress_log = logging.getLogger("wearline.progress")


def report(step: str) -> None:
    from prefect.context import FlowRunContext
    from prefect.logging import get_run_logger

    progress_log.info(step)
    if FlowRunContext.get():
        get_run_logger().info(step)
