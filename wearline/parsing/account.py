"""The account of how a file was understood, which `check` prints and a run keeps."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from wearline.arrays import Ints
from wearline.messages import Message, verbatim
from wearline.messages.catalogue import phrases


class Fact(NamedTuple):
    """One line of the account, such as ("position", "PK (km)"). Some list what `is_ignored`."""

    topic: Message
    finding: Message
    is_ignored: bool = False


def role_name(role: str) -> Message:
    """What people call a column's role. An indicator goes by its own name."""
    return Message(f"role.{role}") if f"role.{role}" in phrases() else verbatim(role)


def listed(items: Iterable[Message | str]) -> Message:
    """Items parted by commas."""
    return Message("account.list", items=list(items))


def row_numbers(rows: Ints) -> Message:
    """Rows in runs, of which the first few are given.

    >>> str(row_numbers(np.array([2, 3, 4, 9])))
    'rows 2–4, 9'
    """
    rows = np.unique(rows)
    ends = np.flatnonzero(np.diff(rows) > 1)
    firsts, lasts = rows[np.append(0, ends + 1)][:6], rows[np.append(ends, -1)][:6]
    runs = [
        f"{first}" if first == last else f"{first}–{last}" for first, last in zip(firsts, lasts, strict=True)
    ]
    return Message("account.rows", count=len(rows), runs=runs + ["…"] * (len(ends) >= 6))
