"""Works logged as committed or external: which are still to come, which are overdue, and which are done."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wearline.arrays import Bools, Floats
from wearline.dates import DAYS_PER_MONTH
from wearline.messages import Message, Notice
from wearline.storage.store import Store
from wearline.tables.plan import READINGS

Row = dict[str, Any]
# External works may come this much before their date. A longer allowance would take our own spring painting
# for an autumn resurfacing. A judgement.
EXTERNAL_EARLY_DAYS = 60
OPEN = ("coming", "overdue")


def decided_rows(store: Store, run: Path, as_of: date, step_m: float, interval: float) -> list[Row]:
    """The rows of the `decided` table, for the run's lines. Works that are done in part give several.

    `interval` is the months between campaigns. Committed works may come that much early, within their year.
    """
    decided, rows = store.decided_works(), list[Row]()
    if decided.empty:
        return rows
    lines = decided["line"].unique()
    done = dict(iter(store.works(lines, as_of).groupby("line")))
    readings = READINGS.read(run, lines=lines, columns=["line", "position_m", "campaign", "renewed"])
    for line, own in readings.groupby("line"):
        middles = np.unique(own["position_m"]) + step_m / 2
        for works in decided[decided["line"] == line].to_dict("records"):
            day = works["date"]
            earliest = day - pd.Timedelta(days=EXTERNAL_EARLY_DAYS)
            if works["status"] == "committed":
                earliest = max(
                    day - pd.Timedelta(days=interval * DAYS_PER_MONTH), pd.Timestamp(day.year, 1, 1)
                )
            inside = middles[(middles >= works["from_m"]) & (middles <= works["to_m"])]
            is_logged = _logged(inside, done.get(line), earliest)
            shown = own.loc[own["renewed"] & (own["campaign"] >= earliest.date()), "position_m"]
            # Renewals are found point by point and some are missed, so most of what is left stands for all.
            is_seen = np.isin(inside, shown + step_m / 2)[~is_logged]
            state = (
                "seen" if 2 * is_seen.sum() > len(is_seen) else "overdue" if day.date() < as_of else "coming"
            )
            for start, end, logged in _pieces(works, inside - step_m / 2, is_logged):
                own_part = {
                    "from_m": start,
                    "to_m": end,
                    "date": day.date(),
                    "state": "logged" if logged else state,
                }
                treatment = works["treatment"] if isinstance(works["treatment"], str) else None
                rows.append({"line": line, "status": works["status"], "treatment": treatment} | own_part)
    return rows


def _logged(middles: Floats, done: pd.DataFrame | None, earliest: pd.Timestamp) -> Bools:
    if done is None:
        return np.zeros(len(middles), dtype=bool)
    start, end = done.loc[done["date"] >= earliest, ["from_m", "to_m"]].to_numpy(float).T
    return ((middles[:, None] >= start) & (middles[:, None] <= end)).any(axis=1)


def _pieces(
    works: dict[Any, Any], positions: Floats, is_logged: Bools
) -> Iterator[tuple[float, float, bool]]:
    """The works, cut where they go from logged as done to not."""
    cuts = np.flatnonzero(np.diff(is_logged)) + 1
    ends = [works["from_m"], *positions[cuts].tolist(), works["to_m"]]
    flags = is_logged[np.append(0, cuts)].tolist() if len(positions) else [False]
    return zip(ends[:-1], ends[1:], flags, strict=True)


def is_counted_on(row: Row, first_year: int) -> bool:
    """Whether the plan rests on these works. It does not wait for external ones of a past year."""
    return row["state"] in OPEN and (row["status"] == "committed" or row["date"].year >= first_year)


def overdue_notices(rows: list[Row], first_year: int) -> Iterator[Notice]:
    for row in rows:
        if row["state"] == "overdue":
            case = row["status"] if is_counted_on(row, first_year) else "lapsed"
            where = {"start": row["from_m"] / 1000, "end": row["to_m"] / 1000, "day": row["date"]}
            yield Notice.of(Message(f"works_overdue.{case}", **where), row["line"])
