"""Delivery of the latest run."""

from pathlib import Path

from prefect import flow

from tasks.deliver import DeliveryOutcome, deliver_to_team
from tasks.support.alerts import alert_operator, send_waiting_alerts
from tasks.support.progress import report
from tasks.support.reports import leave_summary
from wearline.delivery.ledger import Ledger
from wearline.delivery.orders import destinations, loose_ends, orders, plan_to_deliver
from wearline.settings import load_settings


@flow(name="wearline-deliver")
def deliver_flow(workspace: Path) -> DeliveryOutcome:
    """Send the latest run to the teams that do not have it yet. One team's failure blocks no other."""
    workspace = workspace.resolve()
    settings = load_settings(workspace)
    with Ledger(workspace).lock():
        run = plan_to_deliver(workspace)
        outcome = DeliveryOutcome(loose_ends=loose_ends(settings, run))
        for order in orders(workspace, settings, run):
            for place in set(destinations(order.team)) - set(order.owed):
                Ledger(workspace).forget_failure(order.team.name, place)
            if order.owed:
                report(f"Delivering to team {order.team.name}")
                deliver_to_team(workspace, order, settings.mail, outcome)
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
