"""The account of how a file was understood, which `check` prints and a run keeps."""

from collections.abc import Iterable
from typing import NamedTuple

from wearline.messages import Message, verbatim
from wearline.messages.catalogue import phrases


class Fact(NamedTuple):
    """One line of the account, such as ("position", "PK (km)")."""

    topic: Message
    finding: Message


def role_name(role: str) -> Message:
    """What people call a column's role. An indicator goes by its own name."""
    return Message(f"role.{role}") if f"role.{role}" in phrases() else verbatim(role)


def listed(items: Iterable[Message | str]) -> Message:
    """Items parted by commas."""
    return Message("account.list", items=list(items))
