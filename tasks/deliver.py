"""The deliver step: each team gets its share of the latest run."""

import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, TaskRun
from prefect.utilities.annotations import quote

from tasks.support.alerts import Text, mail_password
from tasks.support.progress import report
from wearline.delivery.courier import Courier
from wearline.delivery.errors import DeliveryError, UnknownOutcome
from wearline.delivery.ledger import Ledger
from wearline.delivery.orders import (
    Order,
    destinations,
    held_note,
    named,
    orders,
    plan_to_deliver,
    team_warnings,
)
from wearline.messages import Message
from wearline.settings import Settings
from wearline.settings.delivery import Mail


@dataclass
class DeliveryOutcome:
    """What a delivery did, in sentences for the operator.

    `unconfirmed` has the mails that may or may not have arrived. `faults` has those and the failures again,
    by the subject of their alert and by destination. `warning_messages` has the `warnings` as messages.
    """

    delivered: list[str] = field(default_factory=list)
    failed: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    loose_ends: list[str] = field(default_factory=list)
    unconfirmed: list[str] = field(default_factory=list)
    faults: dict[Text, dict[str, Message]] = field(default_factory=dict)
    warning_messages: list[Message] = field(default_factory=list)

    def add_fault(self, team: str, place: str, error: DeliveryError) -> None:
        is_unknown = isinstance(error, UnknownOutcome)
        text = Message("delivery_outcome.failed", team=team, place=named(place), fault=error.message)
        (self.unconfirmed if is_unknown else self.failed).append(text.en)
        subject = Message("alert.unconfirmed" if is_unknown else "alert.delivery_failed")
        self.faults.setdefault(subject, {})[f"{team} {place}"] = text

    @property
    def warnings(self) -> list[str]:
        return self.left_out + self.loose_ends


@task(name="deliver", cache_policy=NO_CACHE)
def deliver(workspace: Path, settings: Settings) -> DeliveryOutcome:
    """Send the latest run to each destination that the ledger does not show to have it."""
    with Ledger(workspace).lock():
        run = plan_to_deliver(workspace)
        warnings = team_warnings(settings, run)
        outcome = DeliveryOutcome(loose_ends=[one.en for one in warnings], warning_messages=warnings)
        for order in orders(workspace, settings, run):
            for place in set(destinations(order.team)) - {*order.owed, *order.held}:
                Ledger(workspace).forget_failure(order.team.name, place)
            for place in order.held:
                outcome.add_fault(order.team.name, place, UnknownOutcome(held_note(workspace, order, place)))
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
    if not (state.is_completed() or isinstance(state.result(raise_on_failure=False), DeliveryError)):
        state.result()
    outcome.delivered += [
        Message("delivery_outcome.delivered", team=team, place=place).en for place in courier.delivered
    ]
    for place, error in courier.failed.items():
        outcome.add_fault(team, place, error)
    if courier.left_out:
        left_out = Message("delivery_outcome.left_out", team=team, files=courier.left_out)
        outcome.left_out.append(left_out.en)
        outcome.warning_messages.append(left_out)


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
