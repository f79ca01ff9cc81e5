"""Places that a file reads several times in a day: runs over one line, or a sign that it was misread.

Unlike the other checks, this one looks at the order of rows, since that is what shows a chainage restarting.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from wearline.arrays import Bools, Floats, Ints
from wearline.messages import Message
from wearline.parsing.repeats import AGREEMENT, DISAGREEMENT, disagreement
from wearline.settings import Settings
from wearline.storage.surveys import point_numbers

# The constants are judgements. Fewer repeated places than this are slips, or the joint of two sections.
LEAST_PLACES = 3
# A hand-held instrument gives up to about five readings a place. More, far apart, suggest a lost offset.
STACK = 6
# A second pass that covers this share of the day's places is over the whole line.
WHOLE = 0.8
# Rows follow the line if this share of their moves are to the next point.
IN_ORDER = 0.6
FINDINGS = ("two_lines", "overlap", "stacked", "differs", "doubles back")


class Passes(NamedTuple):
    """By row: its `place`, the `number` of its pass, and whether its visit comes back along the line.

    `firsts` gives the first row of each place.
    """

    place: Ints
    number: Ints
    is_sweep: Bools
    firsts: Ints


def repeat_statistics(rows: pd.DataFrame, visits: Ints, settings: Settings) -> dict[str, object]:
    """A flag for each of `FINDINGS`, `~first_row`, which read the same place first, and a `~remedy`.

    `visits` numbers each row's line and day, and is negative for rows to leave out. `two_lines`, `overlap`
    and `stacked` set rows aside. `differs` and `doubles back` are only remarked on.
    """
    found = {f"~{name}": np.zeros(len(rows), dtype=np.int8) for name in FINDINGS}
    first_row = np.zeros(len(rows), dtype=np.int64)
    positions = rows["position_m"].to_numpy()
    at = _going_back(visits, positions, rows["~is_repeated"].to_numpy())
    if len(at):
        visit = np.cumsum(np.append(0, np.diff(visits[at]) != 0))
        passes = _passes(visit, positions[at], settings)
        first_row[at] = rows["row"].to_numpy()[at][passes.firsts][passes.place]
        columns = ["position_m", "~has_runs", "~divider", *(one.name for one in settings.indicators)]
        for name, flags in _judge(rows[columns].iloc[at], visit, passes, settings).items():
            found[f"~{name}"][at] = flags
    dividers = rows["~divider"].astype("category").cat
    remedies = [
        Message("misread.name_divider" if one else "misread.add_divider", header=one)
        for one in dividers.categories
    ]
    remedy = pd.Categorical.from_codes(dividers.codes, pd.Index(remedies, dtype=object))
    return {**found, "~first_row": first_row, "~remedy": remedy}


def _going_back(visits: Ints, positions: Floats, is_repeated: Bools) -> Ints:
    """The rows, by visit, of the visits that repeat a position, or follow the line and turn back."""
    order = np.flatnonzero(visits >= 0)
    if len(order) < 3:
        return order[:0]
    if (np.diff(visits[order]) < 0).any():
        codes = pd.factorize(visits[order])[0]
        order = order[np.argsort(codes.astype(np.min_scalar_type(codes.max())), kind="stable")]
    is_same, rises = np.diff(visits[order]) == 0, np.diff(positions[order]) > 0
    visit = np.cumsum(np.append(0, ~is_same))
    turns = np.bincount(
        visit[2:][is_same[1:] & is_same[:-1] & (rises[1:] != rises[:-1])], minlength=visit[-1] + 1
    )
    # Rows in no order turn two times in three.
    is_chosen = (turns > 0) & (turns < np.bincount(visit) / 2)
    is_chosen[visit[is_repeated[order]]] = True
    return order[is_chosen[visit]]


def _passes(visit: Ints, positions: Floats, settings: Settings) -> Passes:
    """Cut visits into places and passes.

    In a visit whose rows follow the line and come back, a place is a point, and a pass is the rows that
    follow each other in it. In any other, a place is an exact position, and each row is a pass.
    """
    point, firsts = _numbered(visit, point_numbers(positions, settings))
    step = np.diff(point, prepend=-2)
    moves = (step != 0) & np.append(False, np.diff(visit) == 0)
    is_in_order = np.bincount(visit, moves & (np.abs(step) == 1)) >= IN_ORDER * np.bincount(visit, moves)
    returns = np.bincount(visit[firsts], np.bincount(point, step != 0) > 1)
    is_sweep = (is_in_order & (returns >= 2))[visit]
    if not is_sweep.all():
        point, firsts = _numbered(visit, np.where(is_sweep, point, np.round(positions * 1000)))
    return Passes(point, np.cumsum((step != 0) | ~is_sweep) - 1, is_sweep, firsts)


def _numbered(visit: Ints, values: Floats) -> tuple[Ints, Ints]:
    """Number the pairs of a visit and a whole number in their order, and give the first row of each."""
    whole = np.clip(values, -(2**35), 2**35).astype(np.int64)  # 34,000 km, in millimetres
    _, firsts, numbers = np.unique(visit * 2**37 + whole, return_index=True, return_inverse=True)
    return numbers, firsts


def _by_visit(rows: pd.DataFrame, visit: Ints, passes: Passes, settings: Settings) -> pd.DataFrame:
    """The statistics of each visit's places.

    `shared` counts those with several passes, and `share` is their share. `depth` (in passes), `gap`
    (between places) and `spread` (of a place's readings) are medians.
    """
    place = passes.place[np.diff(passes.number, prepend=-1) != 0]
    readings = rows[[one.name for one in settings.indicators]]
    if len(place) < len(rows):
        readings = readings.groupby(passes.number).mean()
    depth, owner = np.bincount(place), visit[passes.firsts]
    gap = np.diff(rows["position_m"].to_numpy()[passes.firsts], prepend=np.nan)
    places = {
        "depth": depth,
        "gap": np.where(np.diff(owner, prepend=-1) == 0, gap, np.nan),
        "spread": disagreement(readings, place, settings),
    }
    shared = np.bincount(owner, depth > 1)
    return (
        pd.DataFrame(places).groupby(owner).median().assign(shared=shared, share=shared / np.bincount(owner))
    )


def _judge(rows: pd.DataFrame, visit: Ints, passes: Passes, settings: Settings) -> dict[str, Bools]:
    found, checks = _by_visit(rows, visit, passes, settings), settings.validation.checks
    starts = np.flatnonzero(np.diff(visit, prepend=-1))
    is_sweep, has_divider = passes.is_sweep[starts], (rows["~divider"].iloc[starts] != "").to_numpy()
    may_stop = ~rows["~has_runs"].to_numpy()[starts] & (settings.files.blocks != "repeats")
    differs = found["spread"] > AGREEMENT
    # Several spot readings scatter more than two passes do.
    is_clear = found["spread"] > np.where(found["depth"] > 2, 2, 1) * DISAGREEMENT
    is_clear = (is_clear | (differs & has_divider)) & may_stop
    is_partial = is_sweep & (found["share"] < WHOLE)
    is_coarse = ~is_sweep & (found["depth"] >= STACK) & ~(found["gap"] <= settings.line.step_m)
    is_many = (found["shared"] >= LEAST_PLACES) & ~is_partial
    stacked = is_coarse & differs & may_stop & checks("stacked")
    two_lines = is_many & is_clear & ~is_coarse & checks("two_lines")
    is_later = passes.number > passes.number[passes.firsts][passes.place]
    is_shared = np.bincount(passes.place, is_later)[passes.place] > 0
    flags = {
        "two_lines": (two_lines, is_shared),
        "overlap": (is_partial & is_clear & checks("overlap"), is_later),
        "stacked": (stacked, is_shared),
        "differs": (is_many & ~two_lines & ~stacked & (differs | has_divider), is_shared),
        "doubles back": (is_partial, is_later),
    }
    return {name: visits.to_numpy()[visit] & among for name, (visits, among) in flags.items()}
