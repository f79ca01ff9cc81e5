"""Work sites: the programme's rows that a crew renews in one visit, ranked and explained."""

from collections.abc import Iterable
from datetime import date
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from wearline.messages import Message, in_columns, joined

Row = dict[str, Any]
# A site takes the reason of most of its length, but committed works decide it, and so does a failed part.
_DECISIVE = ("committed", "failed")
# A site's reason warns of old readings once they stand for most of it.
_MOSTLY = 0.5


def with_ranks(works: pd.DataFrame) -> pd.DataFrame:
    """The programme with `site`, numbered by road, replaced by its rank over the network.

    Sites go by season. Within one, committed works come first, and the others by saving for their cost.
    """
    groups = works.assign(is_free=works["reason"] != "committed").groupby(["road", "site"], sort=True)
    sums, firsts = groups[["saving", "cost"]].sum(), groups[["next_season", "is_free"]].min()
    # Rounded, so that sites of equal worth keep their order on every machine.
    order = np.lexsort(((-sums["saving"] / sums["cost"]).round(6), firsts["is_free"], firsts["next_season"]))
    return works.assign(site=(np.argsort(order) + 1)[groups.ngroup()])


def site_rows(works: Iterable[Row]) -> list[Row]:
    """The rows of the sites table, in order of rank, from the programme's rows or a team's part of them."""
    by_site: dict[int, list[Row]] = {}
    for row in works:
        by_site.setdefault(row["site"], []).append(row)
    return [site_of(by_site[rank]) for rank in sorted(by_site)]


def site_of(rows: list[Row]) -> Row:
    """One site, from its sections' rows in the programme."""
    first, last = min(rows, key=lambda row: row["from_m"]), max(rows, key=lambda row: row["to_m"])
    noted = next((row for row in rows if row["note"]), first)
    lines = sorted({row["line"] for row in rows})
    code = _reason_code(rows)
    return {
        "rank": first["site"],
        "road": first["road"],
        "lines": ", ".join(lines),
        **{name: first[name] for name in ("from_m", "from_marker", "year")},
        **{name: last[name] for name in ("to_m", "to_marker")},
        "planned": min(row["planned"] for row in rows),
        "length_m": round(sum(map(_length, rows)), 6),
        "treatment": ", ".join(dict.fromkeys(row["treatment"] for row in rows if row["treatment"])) or None,
        "cost": sum(row["cost"] for row in rows),
        "saving": sum(row["saving"] for row in rows),
        "reason_code": code,
        **_reason(code, rows),
        **{name: noted[name] for name in ("note", "note_fr")},
    }


def stale_length_m(rows: Iterable[Row]) -> float:
    """The length of these works that the plan asks for on stale readings. Committed works rest on none."""
    return sum((row.get("stale_share") or 0) * _length(row) for row in rows if row["reason"] != "committed")


def _length(row: Row) -> float:
    return row["to_m"] - row["from_m"]


def _reason_code(rows: list[Row]) -> str:
    lengths: dict[str, float] = {}
    for row in rows:
        lengths[row["reason"]] = lengths.get(row["reason"], 0) + _length(row)
    return next((code for code in _DECISIVE if code in lengths), max(lengths, key=lambda code: lengths[code]))


def _reason(code: str, rows: list[Row]) -> dict[str, str | None]:
    decided = [row for row in rows if row["reason"] == "committed"]
    if 0 < len(decided) < len(rows):
        share, day = (
            sum(map(_length, decided)) / sum(map(_length, rows)),
            min(row["planned"] for row in decided),
        )
        return in_columns(
            "reason", Message("site_reason.partly_committed", share=min(max(share, 0.01), 0.99), day=day)
        )
    failed, next_season = (
        100 * sum((row[name] or 0) * _length(row) for row in rows) / sum(map(_length, rows))
        for name in ("failed_share", "share_by_next_season")
    )
    # What has failed is never written as 0%, and no forecast as certain.
    code = "likely_failed" if code == "failed" and not failed else code
    failed = max(round(failed), 1) if code == "failed" else 0
    code = "all_failed" if failed == 100 else code
    is_stale = stale_length_m(rows) > _MOSTLY * sum(map(_length, rows))
    return _worded(code, failed, min(max(round(next_season), 1), 99), rows[0]["next_season"], is_stale)


@lru_cache(maxsize=4096)  # A network's thousands of sites share a few hundred sentences.
def _worded(
    code: str, failed_percent: int, next_percent: int, day: date, is_stale: bool
) -> dict[str, str | None]:
    reason = Message(f"site_reason.{code}", failed=failed_percent / 100, share=next_percent / 100, day=day)
    return in_columns("reason", joined([reason, Message("site_reason.stale") if is_stale else None]))
