"""What is wrong with the register and the classes: overlaps, gaps, and classes that match nothing."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from wearline.arrays import Bools, Floats
from wearline.messages import Message, Notice
from wearline.network.classes import PLACE_COLUMNS, PointClasses, attribute_key
from wearline.network.roads import LineParts
from wearline.settings import Settings
from wearline.storage.store import Store

# Enough to see what is wrong, in a notice that must stay short.
EXAMPLES = 3


def class_notices(
    classes: dict[str, PointClasses],
    positions: dict[str, Floats],
    store: Store,
    settings: Settings,
    is_whole: bool,
) -> Iterator[Notice]:
    """`classes` and `positions` go by line. Unused classes are reported only for the whole network."""
    step = settings.line.step_m
    if store.catalogue.accepted("register"):
        if where := _where({line: one.contested for line, one in classes.items()}, positions, step):
            yield Notice.of(Message("register_overlap", **where))
        if where := _where({line: ~one.covered for line, one in classes.items()}, positions, step):
            yield Notice.of(Message("register_gap", **where))
    if not (settings.classes and is_whole):
        return
    used = set(np.concatenate([np.unique(one.index) for one in classes.values()]))
    known = [*(name for name in store.register() if name not in PLACE_COLUMNS), "line", *LineParts._fields]
    for number, one in enumerate(settings.classes):
        if unknown := [key for key in one.where if attribute_key(key) not in map(attribute_key, known)]:
            yield Notice.of(
                Message("class_unused.unknown_column", name=one.name, unknown=unknown, known=known)
            )
        elif number not in used:
            yield Notice.of(Message("class_unused.no_match", name=one.name))


def _where(flags: dict[str, Bools], positions: dict[str, Floats], step: float) -> dict[str, Any]:
    """The length that is flagged and its first stretches, or nothing if none is."""
    stretches = [
        Message(
            "register_stretch",
            line=line,
            start=positions[line][first] / 1000,
            end=(positions[line][stop - 1] + step) / 1000,
        )
        for line, own in flags.items()
        for first, stop in np.flatnonzero(np.diff(own, prepend=False, append=False)).reshape(-1, 2)
    ]
    km = sum(int(own.sum()) for own in flags.values()) * step / 1000
    return (
        {"km": km, "stretches": [*stretches[:EXAMPLES], *["…"] * (len(stretches) > EXAMPLES)]} if km else {}
    )
