"""Delivery of the latest run."""

from pathlib import Path

from prefect import flow

from flows.watching import DESTINATIONS
from tasks.deliver import DeliveryOutcome, deliver
from tasks.support.alerts import alert_operator, set_faults
from tasks.support.artifacts import leave_summary
from wearline.messages import LANGUAGES, Message, verbatim
from wearline.settings import load_settings


@flow(name="wearline-deliver")
def deliver_flow(workspace: Path) -> DeliveryOutcome:
    """Send the latest run to the teams that do not have it yet. One team's failure blocks no other."""
    workspace = workspace.resolve()
    outcome = deliver(workspace, load_settings(workspace))
    set_faults(workspace, DESTINATIONS, outcome.faults)
    if outcome.delivered and outcome.warnings:
        texts = ("\n".join(one.text(language) for one in outcome.warning_messages) for language in LANGUAGES)
        alert_operator(workspace, Message("alert.no_team"), verbatim(*texts))
    if outcome.delivered or outcome.faults:
        parts = {
            "Failed": outcome.failed,
            "Unconfirmed": outcome.unconfirmed,
            "Delivered": outcome.delivered,
            "Warnings": outcome.warnings,
        }
        leave_summary("delivery", workspace, parts.items())
    return outcome
