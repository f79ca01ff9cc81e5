"""One round of deliveries, without Prefect."""

import tempfile
from pathlib import Path

from wearline.delivery.courier import Courier
from wearline.delivery.orders import orders, plan_to_deliver
from wearline.settings import make_settings


def deliver(workspace, teams, **tables):
    settings, couriers = make_settings({"teams": teams} | tables), {}
    for order in orders(workspace, settings, plan_to_deliver(workspace)):
        with tempfile.TemporaryDirectory() as scratch:
            couriers[order.team.name] = Courier(workspace, order, settings.mail, Path(scratch))
            couriers[order.team.name].attempt(lambda: None)
    return couriers
