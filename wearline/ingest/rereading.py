"""What changed when a newer Wearline read the stored files again."""

import numpy as np
import pandas as pd

from wearline.messages import Message, Notice
from wearline.storage.catalogue import Catalogue, StoredFile
from wearline.storage.contents import read_table, table_path
from wearline.storage.frames import in_order, joined
from wearline.storage.workspace import Workspace

LINES_NAMED = 6


def reread_notices(workspace: Workspace, before: Catalogue, after: Catalogue) -> list[Notice]:
    """A notice for each file in use whose rows have changed. Call it before the old tables are swept."""
    now, found = {entry.sha256: entry for entry in after.files}, []
    for old in before.accepted():
        new = now[old.sha256]
        if new.status == "refused":
            found.append(Message("read_anew.refused", file=old.name, count=old.rows, reason=new.refusal))
        elif new.valid != old.valid and (changes := _changes(workspace, old, new, after.indicators)):
            found.append(Message("read_anew.changed", file=old.name, changes=changes))
    return [Notice.of(message) for message in found]


def _changes(workspace: Workspace, old: StoredFile, new: StoredFile, indicators: list[str]) -> list[Message]:
    if not all(table_path(workspace, name).exists() for name in old.valid.values()):
        return []
    then, now = (
        joined([read_table(workspace, name) for name in entry.valid.values()]) for entry in (old, new)
    )
    first, second = _summary(then, old, indicators), _summary(now, new, indicators)
    changes = [
        Message("read_anew.instead", now=value, then=first[topic])
        for topic, value in second.items()
        if topic in first and value.en != first[topic].en
    ]
    shared = [name for name in then if name in now]
    if changes or _as_text(then[shared]).equals(_as_text(now[shared])):
        return changes
    return [Message("read_anew.some_values")]


def _as_text(rows: pd.DataFrame) -> pd.DataFrame:
    numbers = {name: rows[name].round(3) for name in rows.select_dtypes("float")}
    return in_order(rows.assign(**numbers).astype(str), list(rows))


def _summary(rows: pd.DataFrame, entry: StoredFile, indicators: list[str]) -> dict[str, Message]:
    lines = sorted(entry.names.values())
    found = {
        "rows": Message("store.rows", count=len(rows)),
        "lines": Message(
            "read_anew.lines",
            count=len(lines),
            names=lines[:LINES_NAMED] + ["…"] * (len(lines) > LINES_NAMED),
        ),
    }
    places = rows[[name for name in ("position_m", "end_m", "from_m", "to_m") if name in rows]].to_numpy(
        float
    )
    if np.isfinite(places).any():
        found["positions"] = Message("read_anew.positions", first=np.nanmin(places), last=np.nanmax(places))
    for name in (name for name in ("date", "laid") if name in rows and rows[name].notna().any()):
        found[name] = Message("read_anew.dates", first=rows[name].min().date(), last=rows[name].max().date())
    for name in (name for name in (*indicators, "length_m") if name in rows and rows[name].notna().any()):
        found[name] = Message(
            "read_anew.mean", name=name.upper() if name in indicators else name, mean=rows[name].mean()
        )
    return found
