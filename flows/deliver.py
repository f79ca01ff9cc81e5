"""Delivery of the latest run."""

from pathlib import Path

from prefect import flow

from tasks.deliver import DeliveryOutcome, deliver
from tasks.support.alerts import alert_operator, send_waiting_alerts
from tasks.support.artifacts import leave_summary
from wearline.settings import load_settings


@flow(name="wearline-deliver")
def deliver_flow(workspace: Path) -> DeliveryOutcome:
    """Send the latest run to the teams that do not have it yet. One team's failure blocks no other."""
    workspace = workspace.resolve()
    outcome = deliver(workspace, load_settings(workspace))
    if outcome.failed:
        alert_operator(workspace, "A delivery failed", "\n".join(outcome.failed))
    else:
        send_waiting_alerts(workspace)
    if outcome.delivered and outcome.warnings:
        alert_operator(workspace, "Part of the plan reached no team", "\n".join(outcome.warnings))
    if outcome.delivered or outcome.failed:
        parts = {"Failed": outcome.failed, "Delivered": outcome.delivered, "Warnings": outcome.warnings}
        leave_summary("delivery", workspace, parts.items())
    return outcome
