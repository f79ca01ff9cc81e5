"""Places that a file reads several times in a day: runs over one line, or a sign that it was misread.

Unlike the other checks, this one looks at the order of rows, since that is what shows a chainage restarting.
"""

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
FINDINGS = ("two_lines", "overlap", "stacked", "differs", "doubles back")


def repeat_statistics(rows: pd.DataFrame, visits: Ints, settings: Settings) -> dict[str, object]:
    """A flag for each of `FINDINGS`, `~first_row`, which read the same place first, and a `~remedy`.

    `visits` numbers each row's line and day, and is negative for rows to leave out. `two_lines`, `overlap`
    and `stacked` set rows aside. `differs` and `doubles back` are only remarked on.
    """
    found = {f"~{name}": np.zeros(len(rows), dtype=np.int8) for name in FINDINGS}
    first_row = np.zeros(len(rows), dtype=np.int64)
    at = _going_back(visits, rows["position_m"].to_numpy())
    if len(at):
        names = [one.name for one in settings.indicators]
        own = rows[["row", "position_m", "~has_runs", "~divider", *names]].iloc[at].reset_index(drop=True)
        own["visit"] = pd.factorize(visits[at])[0]
        own["place"], own["pass"], own["is_sweep"] = _passes(
            own["visit"].to_numpy(), own["position_m"].to_numpy(), settings
        )
        first_row[at] = own.groupby("place")["row"].transform("first")
        for name, flags in _judge(own, settings).items():
            found[f"~{name}"][at] = flags
    dividers = rows["~divider"].astype("category").cat
    remedies = [
        Message("misread.name_divider" if one else "misread.add_divider", header=one)
        for one in dividers.categories
    ]
    remedy = pd.Categorical.from_codes(dividers.codes, pd.Index(remedies, dtype=object))
    return {**found, "~first_row": first_row, "~remedy": remedy}


def _going_back(visits: Ints, positions: Floats) -> Ints:
    """The rows, visit by visit, of the visits whose positions do not simply rise or fall."""
    order = np.argsort(visits, kind="stable")
    order = order[visits[order] >= 0]
    is_same = np.diff(visits[order]) == 0
    visit, steps = np.cumsum(np.append(0, ~is_same)), np.diff(positions[order])
    not_rising, not_falling = (
        np.bincount(visit[1:], is_same & one, visit[-1] + 1) for one in (steps <= 0, steps >= 0)
    )
    return order[((not_rising > 0) & (not_falling > 0))[visit]] if len(order) else order


def _passes(visit: Ints, positions: Floats, settings: Settings) -> tuple[Ints, Ints, Bools]:
    """Each row's place, its pass over that place, and whether its visit comes back along the line.

    In a visit whose rows follow the line and come back, a place is a point, and a pass the rows that follow
    each other in it. In any other, a place is an exact position, and each row is a pass.
    """
    point = _numbered(visit, point_numbers(positions, settings))
    enters = np.append(True, np.diff(point) != 0)
    moves = enters & np.append(False, np.diff(visit) == 0)
    is_next = np.abs(np.diff(point, prepend=0)) == 1
    is_in_order = np.bincount(visit, moves & is_next) >= 0.6 * np.bincount(visit, moves)
    returns = np.bincount(point, enters)[point] > 1
    is_sweep = (is_in_order & (np.bincount(visit, enters & returns) >= 4))[visit]
    place = _numbered(visit, np.where(is_sweep, point, positions))
    return place, np.cumsum(enters | ~is_sweep), is_sweep


def _numbered(visit: Ints, values: Floats) -> Ints:
    """Consecutive numbers for the pairs of a visit and a value, in their order."""
    ranks = np.unique(values, return_inverse=True)[1]
    return np.unique(visit * len(visit) + ranks, return_inverse=True)[1]


def _judge(rows: pd.DataFrame, settings: Settings) -> dict[str, Bools]:
    names, checks = [one.name for one in settings.indicators], settings.validation.checks
    passes = rows.groupby("pass")[["place", *names]].mean()
    places = rows.groupby("place").agg(
        visit=("visit", "first"), at=("position_m", "first"), depth=("pass", "nunique")
    )
    places["gap"] = places.groupby("visit")["at"].diff()
    places["spread"] = disagreement(passes, passes["place"].to_numpy(int), settings)
    places["is_shared"] = places["depth"] > 1
    visits = places.groupby("visit").agg(
        shared=("is_shared", "sum"),
        share=("is_shared", "mean"),
        depth=("depth", "median"),
        gap=("gap", "median"),
        spread=("spread", "median"),
    )
    visit = visits.iloc[rows["visit"]].reset_index(drop=True)
    is_shared = places["is_shared"].to_numpy()[rows["place"]]
    is_later = is_shared & (rows["pass"] > rows.groupby("place")["pass"].transform("min"))
    differs, has_divider = visit["spread"] > AGREEMENT, rows["~divider"] != ""
    # Runs may differ as they like, and several spot readings scatter more than two passes.
    is_clear = (visit["spread"] > np.where(visit["depth"] > 2, 2, 1) * DISAGREEMENT) | (differs & has_divider)
    is_clear &= ~rows["~has_runs"] & (settings.files.blocks != "repeats")
    is_partial = rows["is_sweep"] & (visit["share"] < WHOLE)
    is_coarse = ~rows["is_sweep"] & (visit["depth"] >= STACK) & ~(visit["gap"] <= settings.line.step_m)
    is_many = is_shared & (visit["shared"] >= LEAST_PLACES)
    stacked = is_coarse & differs & ~rows["~has_runs"] & checks("stacked")
    overlap = is_later & is_partial & is_clear & checks("overlap")
    two_lines = is_many & ~is_partial & is_clear & ~is_coarse & checks("two_lines")
    is_averaged = is_many & ~is_partial & ~two_lines & ~stacked
    flags = (two_lines, overlap, stacked, is_averaged & (differs | has_divider), is_later & is_partial)
    return {name: np.asarray(one, dtype=bool) for name, one in zip(FINDINGS, flags, strict=True)}
