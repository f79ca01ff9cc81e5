"""Delivering one team's files to each destination that lacks them, and recording it in the ledger."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from wearline.delivery.errors import DeliveryError, UnknownOutcome
from wearline.delivery.folders import FolderGone, inode, make_ready, mount_point, team_folder
from wearline.delivery.ledger import Ledger, LedgerEntry
from wearline.delivery.mail import new_message_id, repeat_time, send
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
        entries = [self._ledger.entry(self.order.team.name, place) for place in owed]
        by_mail: dict[str | None, list[LedgerEntry]] = defaultdict(list)
        for entry in entries:
            if entry.destination.startswith(FOLDER):
                self._copy(entry)
            else:
                by_mail[entry.message_id if entry.tried_plan == self.order.plan else None].append(entry)
        for message_id, addressees in by_mail.items():
            self._mail(addressees, message_id, password)

    def _copy(self, entry: LedgerEntry) -> None:
        folder = team_folder(self.workspace, self.order.team)
        try:
            parcel = self._parcel
            make_ready(self.workspace, folder, entry)
            copy_into(parcel, folder)
            found = {"mount": mount_point(folder), "inode": inode(folder)}
        except FolderGone as error:  # If it is seen again, someone has made it anew on purpose.
            self._fail(replace(entry, inode=None), error)
        except Exception as error:  # One team's fault, of whatever kind, must not block the others.
            self._fail(entry, error)
        else:
            self._succeed(entry, **found)

    def _mail(
        self, entries: list[LedgerEntry], message_id: str | None, password: Callable[[], str | None]
    ) -> None:
        """Send the mail, or repeat it under its `message_id`.

        The ledger gives its outcome as unknown before it can have gone, so that a kill leaves the truth.
        """
        if message_id is None:
            message_id = new_message_id(self.mail)
            new: dict[str, Any] = {"tried_plan": self.order.plan, "unanswered": 0, "repeat_after": None}
            entries = [replace(entry, message_id=message_id, **new) for entry in entries]
        before = {entry.destination: entry for entry in entries}
        errors: Mapping[str, Exception]
        try:
            if not self.mail.host:
                raise DeliveryError(Message("delivery_error.no_server"))
            message, self.left_out = letter(self._parcel, list(before), self.mail)
            message.replace_header("Message-ID", message_id)
            errors = send(
                message,
                list(before),
                self.mail,
                password(),
                self.workspace,
                lambda accepted: self._ledger.put(*(self._unanswered(before[one]) for one in accepted)),
            )
        except Exception as error:
            errors = dict.fromkeys(before, error)
        for address, entry in before.items():
            if address not in errors:
                self._succeed(entry)
            else:
                is_unknown = isinstance(errors[address], UnknownOutcome)
                self._fail(self._unanswered(entry) if is_unknown else entry, errors[address])

    def _unanswered(self, entry: LedgerEntry) -> LedgerEntry:
        count = entry.unanswered + 1
        again = repeat_time(self.mail, count).isoformat(timespec="seconds")
        error = Message("unconfirmed.cut_short")
        return replace(
            entry, plan=None, unanswered=count, repeat_after=again, error=error.en, error_fr=error.fr
        )

    def _succeed(self, entry: LedgerEntry, **folder: Any) -> None:
        run = self.order.share.run.manifest["run"]
        self._ledger.record_success(self.order.team.name, entry.destination, self.order.plan, run, **folder)
        self.failed.pop(entry.destination, None)
        self.delivered.append(entry.destination)

    def _fail(self, entry: LedgerEntry, error: Exception) -> None:
        if not isinstance(error, DeliveryError):
            error = DeliveryError(Message("delivery_error.packing", cause=repr(error)))
        self.failed[entry.destination] = error
        self._ledger.put(replace(entry, error=str(error), error_fr=error.message.fr))

    @property
    def _ledger(self) -> Ledger:
        return Ledger(self.workspace)

    @cached_property
    def _parcel(self) -> PublishedPlan:
        folder = self.scratch / "parcel"
        folder.mkdir(exist_ok=True)
        return pack(self.order.share, self.order.previous, Store(self.workspace).marker_labels, folder)
