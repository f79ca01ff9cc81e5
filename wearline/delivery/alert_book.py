"""The faults that the operator has been told of, by cause, and the alerts that wait to be mailed."""

import json
import re
from collections import defaultdict
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from pathlib import Path

from pydantic import AwareDatetime, BaseModel, Field

from wearline.errors import WearlineError
from wearline.messages import Language, Message
from wearline.storage.atomic import write_bytes

QUIET_PERIOD = timedelta(hours=24)  # The inbox is swept every few minutes, and would repeat a fault.
REMINDER_PERIOD = timedelta(days=7)
# A fault that comes and goes is told as it does, three times a day. After that it counts as lasting.
MOST_MAILS_A_DAY = 6
# The file is padded to this size, so that on a full disk it can be rewritten in the room that it has.
RESERVED_BYTES = 65_536


def now() -> datetime:
    return datetime.now(UTC)


class Alert(BaseModel):
    """A mail to the addresses still `waiting` for it. `repeat_after` is set while its outcome is unknown."""

    subject: str
    body: str
    raised: AwareDatetime
    waiting: list[str]
    message_id: str | None = None
    unanswered: int = 0
    repeat_after: AwareDatetime | None = None


class Fault(BaseModel):
    """One cause of trouble. `topic` names the work that fails, and whose success ends the fault.

    A fault with no topic is a single event, such as a refused file. `is_told` says that the operator's last
    mail gave the fault as open, and `mails` has the time of each mail.
    """

    topic: str | None
    cause: str
    subject: str
    text: str
    since: AwareDatetime = Field(default_factory=lambda: now())
    is_open: bool = True
    is_told: bool = False
    mails: list[AwareDatetime] = []

    def news(self) -> str | None:
        """What the operator should be told now: that it has "begun", is "lasting" or has "ended"."""
        if self.is_open and not self.is_told:
            return "begun"
        if self.is_open and self.topic:
            is_reminded = self.mails[-1] - self.since >= QUIET_PERIOD
            wait = REMINDER_PERIOD if is_reminded else QUIET_PERIOD
            return "lasting" if now() - self.mails[-1] >= wait else None
        has_ended = self.is_told and not self.is_open
        return "ended" if has_ended and self.mails_today() < MOST_MAILS_A_DAY else None

    def mails_today(self) -> int:
        return sum(now() - sent < QUIET_PERIOD for sent in self.mails)


class AlertBook(BaseModel):
    """The contents of `deliveries/alerts.json`."""

    faults: list[Fault] = []
    outbox: list[Alert] = []

    @classmethod
    def load(cls, path: Path) -> "AlertBook":
        """A damaged file counts as empty: to tell a fault twice is better than to tell none."""
        try:
            stored = json.loads(path.read_bytes())
            book = cls(outbox=stored) if isinstance(stored, list) else cls.model_validate(stored)
        except (FileNotFoundError, ValueError):
            return cls()
        book.faults = [one for one in book.faults if one.mails_today() or (one.topic and one.is_told)]
        return book

    def save(self, path: Path) -> None:
        self.outbox = [alert for alert in self.outbox if alert.waiting]
        data = self.model_dump_json(indent=1).encode().ljust(RESERVED_BYTES)
        if path.exists() and path.read_bytes() == data:
            return
        try:
            write_bytes(path, data)
        except OSError:
            if not path.exists() or len(data) > path.stat().st_size:
                raise
            with path.open("r+b") as file:
                file.write(data.ljust(path.stat().st_size))

    def add(self, topic: str | None, subject: str, texts: Mapping[str, str]) -> None:
        """Record faults, given the text for each cause. A known cause only gets its new text."""
        known = {fault.cause: fault for fault in self.faults if fault.topic == topic}
        for cause, text in texts.items():
            if fault := known.get(cause):
                fault.since = fault.since if fault.is_told else now()
                fault.subject, fault.text, fault.is_open = subject, text, True
            else:
                self.faults.append(Fault(topic=topic, cause=cause, subject=subject, text=text))

    def end(self, topic: str) -> None:
        for fault in self.faults:
            fault.is_open &= fault.topic != topic

    def write_mails(self, to: list[str], language: Language) -> None:
        """Put the news of the faults in the outbox, in one mail for all that share a subject."""
        grouped: dict[tuple[str, str], list[Fault]] = defaultdict(list)
        for fault in self.faults:
            if news := fault.news():
                grouped[news, fault.subject].append(fault)
                fault.is_told, fault.mails = fault.is_open, [*fault.mails[-MOST_MAILS_A_DAY:], now()]
        for (news, subject), faults in grouped.items():
            since, body = min(one.since for one in faults), "\n\n".join(one.text for one in faults)
            if news != "begun":
                subject = Message(f"alert_mail.{news}_subject", subject=subject).text(language)
                told = Message(f"alert_mail.{news}", day=since.date(), time=f"{since:%H:%M}", text=body)
                body = told.text(language)
            self.outbox.append(Alert(subject=subject, body=body, raised=now(), waiting=to))


def cause_of(fault: BaseException | str) -> str:
    """What stays the same each time that a fault recurs, whatever its text says of times, counts or paths."""
    if isinstance(fault, str):
        return re.sub(r"\S*[\d/\\]\S*", "#", fault)
    if isinstance(fault, WearlineError):
        return cause_of(str(fault)) if fault.message.code == "verbatim" else fault.message.code
    return f"{type(fault).__name__} {getattr(fault, 'errno', None)}"
