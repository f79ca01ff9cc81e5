"""What changed since an earlier plan."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from pathlib import Path

from wearline.programme.pipe_years import programme_days
from wearline.reports.plan import PublishedPlan, Row, grouped
from wearline.reports.teams import has_line, own_parts
from wearline.reports.works import covering, dated_sections
from wearline.settings.delivery import Team
from wearline.storage.runs import MANIFEST
from wearline.tables.pipes import PIPES

# A date that moves by less than a month changes nothing for a crew, and is not reported.
LEAST_MOVE_DAYS = 31
KINDS = ("earlier", "new", "later", "gone")
# Pipes are reported as they join or leave this first-ranked share of the network's length.
FIRST_SHARE = 0.1


@dataclass(frozen=True)
class Changes:
    """`rows` changed since the plan as of `since`. `is_repeat` if the last run already gave today's plan."""

    since: date
    rows: list[Row]
    is_repeat: bool = False


def changes_since(plan: PublishedPlan, previous: Path | None, team: Team | None = None) -> Changes | None:
    """What differs from the run in `previous`; None if that is no plan of the same kind of asset.

    With `team`, only that team's part of the earlier plan is compared.
    """
    if (
        previous is None
        or not (previous / MANIFEST).exists()
        or PublishedPlan(previous).is_pipes != plan.is_pipes
    ):
        return None
    earlier = PublishedPlan(previous)
    if plan.is_pipes:
        before = [row for row in earlier.rows(PIPES) if team is None or has_line(team, row["line"])]
        now, year = plan.rows(PIPES), programme_days(plan.settings, plan.as_of)[0].year
        done = {row["id"]: row for row in planned_against_done(now, before, year)}
        moved = (row for row in moved_pipes(now, before) if row["id"] not in done)
        return Changes(earlier.as_of, [*done.values(), *moved])
    # A refit of some lines says nothing of the others.
    before = dated_sections(earlier, plan.lines if plan.manifest.get("lines") else None)
    rows = moved_stretches(dated_sections(plan), own_parts(before, team) if team else before)
    return Changes(earlier.as_of, sorted(rows, key=lambda row: KINDS.index(row["kind"])))


def last_changes(plan: PublishedPlan, previous: Path | None) -> Changes | None:
    """The changes since the last plan that differs: a repeated run must not blank the list."""
    first = changes = changes_since(plan, previous)
    while previous and changes and not changes.rows:
        name = PublishedPlan(previous).manifest.get("previous_run")
        previous = previous.with_name(name) if name else None
        changes = changes_since(plan, previous)
    return first if changes is None or changes is first else replace(changes, is_repeat=True)


def moved_stretches(now: list[Row], before: list[Row]) -> Iterator[Row]:
    """Where the date of works moved. Each run cuts its own sections, so plans are compared metre by metre."""
    new, old = grouped(now, "line"), grouped(before, "line")
    for line in sorted(new.keys() | old.keys()):
        joined: list[Row] = []
        for piece in _pieces(line, new[line], old[line]):
            last = joined[-1] if joined else None
            if last and (last["to_m"], last["before"], last["now"]) == (
                piece["from_m"],
                piece["before"],
                piece["now"],
            ):
                last.update(to_m=piece["to_m"], to_marker=piece["to_marker"])
            else:
                joined.append(piece)
        yield from joined


def _pieces(line: str, now: list[Row], before: list[Row]) -> Iterator[Row]:
    markers = {one[f"{end}_m"]: one[f"{end}_marker"] for one in before + now for end in ("from", "to")}
    for start, end in pairwise(sorted(markers)):
        new, old = ((covering(sections, start) or {}).get("when") for sections in (now, before))
        if kind := _kind(new, old):
            place = {"from_m": start, "to_m": end, "from_marker": markers[start], "to_marker": markers[end]}
            yield {"line": line, **place, "kind": kind, "before": old, "now": new}


def _kind(now: date | None, before: date | None) -> str | None:
    if before is None:
        return "new" if now else None
    if now is None:
        return "gone"
    if abs((now - before).days) < LEAST_MOVE_DAYS:
        return None
    return "earlier" if now < before else "later"


def planned_against_done(now: list[Row], before: list[Row], first_year: int) -> Iterator[Row]:
    """The pipes replaced since the earlier plan, and those that it had for a year now past and are not."""
    old = {row["id"]: row for row in before if row.get("status") != "done"}
    for row in (row for row in now if row["id"] in old):
        planned, ranks = old[row["id"]].get("planned"), {"before": old[row["id"]]["rank"], "now": row["rank"]}
        if row.get("status") == "done":
            yield row | ranks | {"kind": "replaced" if planned else "replaced_unplanned"}
        elif planned and planned.year < first_year:
            yield row | ranks | {"kind": "not_replaced"}


def moved_pipes(now: list[Row], before: list[Row]) -> Iterator[Row]:
    """The pipes that joined, then those that left, the tenth of the network's length ranked first."""
    new, old = ({row["id"]: row for row in rows} for rows in (now, before))
    is_first = [{id_ for id_, row in rows.items() if _is_first(row)} for rows in (new, old)]
    for kind, rows, ids in (
        ("joined", new, is_first[0] - is_first[1]),
        ("left", old, is_first[1] - is_first[0]),
    ):
        for row in sorted((rows[id_] for id_ in ids), key=lambda row: row["rank"]):
            ranks = {"before": old.get(row["id"], {}).get("rank"), "now": new.get(row["id"], {}).get("rank")}
            yield row | ranks | {"kind": kind}


def _is_first(pipe: Row) -> bool:
    return pipe["rank"] is not None and pipe["cumulative_length_share"] <= FIRST_SHARE
