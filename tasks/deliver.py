"""The deliver step: each team gets its share of the latest run."""

import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, TaskRun
from prefect.utilities.annotations import quote

from tasks.support.alerts import mail_password
from tasks.support.progress import report
from wearline.delivery.courier import Courier
from wearline.delivery.errors import DeliveryError
from wearline.delivery.ledger import Ledger
from wearline.delivery.orders import Order, destinations, loose_ends, orders, plan_to_deliver
from wearline.settings import Settings
from wearline.settings.delivery import Mail


@dataclass
class DeliveryOutcome:
    """What a delivery did, in sentences for the operator."""

    delivered: list[str] = field(default_factory=list)
    failed: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    loose_ends: list[str] = field(default_factory=list)

    @property
    def warnings(self) -> list[str]:
        return self.left_out + self.loose_ends


@task(name="deliver", cache_policy=NO_CACHE)
def deliver(workspace: Path, settings: Settings) -> DeliveryOutcome:
    """Send the latest run to each destination that the ledger does not show to have it."""
    with Ledger(workspace).lock():
        run = plan_to_deliver(workspace)
        outcome = DeliveryOutcome(loose_ends=loose_ends(settings, run))
        for order in orders(workspace, settings, run):
            for place in set(destinations(order.team)) - set(order.owed):
                Ledger(workspace).forget_failure(order.team.name, place)
            if order.owed:
                report(f"Delivering to team {order.team.name}")
                deliver_to_team(workspace, order, settings.mail, outcome)
    return outcome


def deliver_to_team(workspace: Path, order: Order, mail: Mail, outcome: DeliveryOutcome) -> None:
    """Try the destinations that lack the plan, and add what happened to `outcome`."""
    team = order.team.name
    with tempfile.TemporaryDirectory(prefix="wearline-parcel-") as scratch:
        courier = Courier(workspace, order, mail, Path(scratch))
        state = _attempt(quote(courier), return_state=True)
    if not (state.is_completed() or courier.failed):
        state.result()
    outcome.delivered += [f"Team {team}: delivered to {place}." for place in courier.delivered]
    outcome.failed += [f"Team {team}, {place}: {error}" for place, error in courier.failed.items()]
    if courier.left_out:
        outcome.left_out.append(f"Team {team}: too large for the mail: {', '.join(courier.left_out)}.")


def _is_passing(_task: object, _run: TaskRun, state: State) -> bool:
    return isinstance(state.data, DeliveryError) and state.data.is_passing


@task(
    name="deliver-to-team",
    cache_policy=NO_CACHE,
    retries=2,
    retry_delay_seconds=[1, 3],
    retry_condition_fn=_is_passing,
)
def _attempt(courier: Courier) -> None:
    courier.attempt(lambda: mail_password(courier.mail))
    if courier.failed:
        raise DeliveryError(" ".join(dict.fromkeys(map(str, courier.failed.values()))), courier.may_retry)
