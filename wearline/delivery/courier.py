"""Delivering one team's files to each destination that lacks them, and recording it in the ledger."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from wearline.delivery.errors import DeliveryError
from wearline.delivery.ledger import Ledger
from wearline.delivery.mail import send
from wearline.delivery.orders import FOLDER, Order
from wearline.delivery.parcel import copy_into, letter, pack
from wearline.messages import Message
from wearline.reports.plan import PublishedPlan
from wearline.settings.delivery import Mail
from wearline.storage.store import Store


@dataclass
class Courier:
    """Carries out one `Order`. The team's files are written in `scratch`, an empty folder.

    `attempt` may be called again, and then retries only the destinations whose fault was transient.
    """

    workspace: Path
    order: Order
    mail: Mail
    scratch: Path
    delivered: list[str] = field(default_factory=list)
    failed: dict[str, DeliveryError] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)

    @property
    def may_retry(self) -> bool:
        return any(error.is_passing for error in self.failed.values())

    def attempt(self, password: Callable[[], str | None]) -> None:
        """Try each destination. Failures are recorded in `failed` and in the ledger, not raised."""
        owed = (
            [place for place, error in self.failed.items() if error.is_passing]
            if self.failed
            else self.order.owed
        )
        for place in owed:
            if place.startswith(FOLDER):
                self._try([place], self._copy)
        if addresses := [place for place in owed if not place.startswith(FOLDER)]:
            self._try(addresses, lambda: self._mail(addresses, password))

    def _try(self, places: list[str], go: Callable[[], dict[str, DeliveryError]]) -> None:
        try:
            errors = go()
        except DeliveryError as error:
            errors = dict.fromkeys(places, error)
        except Exception as error:  # One team's fault, of whatever kind, must not block the others.
            errors = dict.fromkeys(
                places, DeliveryError(Message("delivery_error.packing", cause=repr(error)))
            )
        ledger, team = Ledger(self.workspace), self.order.team.name
        for place in places:
            if place in errors:
                self.failed[place] = errors[place]
                ledger.record_failure(team, place, str(errors[place]))
            else:
                self.failed.pop(place, None)
                self.delivered.append(place)
                ledger.record_success(team, place, self.order.plan, self.order.share.run.manifest["run"])

    def _copy(self) -> dict[str, DeliveryError]:
        copy_into(self._parcel, self.workspace / Path(self.order.team.folder or "").expanduser())
        return {}

    def _mail(self, to: list[str], password: Callable[[], str | None]) -> dict[str, DeliveryError]:
        if not self.mail.host:
            raise DeliveryError(Message("delivery_error.no_server"))
        message, self.left_out = letter(self._parcel, to, self.mail)
        return send(message, to, self.mail, password(), self.workspace)

    @cached_property
    def _parcel(self) -> PublishedPlan:
        folder = self.scratch / "parcel"
        folder.mkdir(exist_ok=True)
        return pack(self.order.share, self.order.previous, Store(self.workspace).marker_labels, folder)
