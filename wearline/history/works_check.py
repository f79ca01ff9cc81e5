"""Logged works against the readings before and after them.

A list of dated stretches looks like a works log even if it records a measuring car's runs, or works that were
ordered and never done. Counting those would make worn points look new.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from wearline.arrays import Bools, Floats, Ints
from wearline.dates import to_months
from wearline.history.grid import Grid, at_campaign, previous_reading
from wearline.history.renewal_detection import log_wear
from wearline.messages import Message

# All are judgements, in natural logarithms of the level. Works show if they leave their stretch this much
# better than wear alone would have, which is about twice the error common to a whole campaign.
LEAST_GAIN = 0.1
# A stretch this much worse than at its best is not new. Half of it is enough to doubt a whole log.
WORN = 0.3
# Works show clearly if this share of their points gain as much. Noise alone gives about a third.
CLEAR_SHARE = 0.75
# A log is never borne out if it has this many works that can be checked, at most this share of them show
# clearly, and they do no better than any other stretch. A few show by chance, where real works lie.
LEAST_WORKS, MOST_SHOWN = 3, 0.5
LEAST_UNLOGGED_STEPS = 5
EXAMPLES = 3


def check_works(grid: Grid, log: pd.DataFrame, is_complete: bool) -> tuple[Bools, Bools]:
    """For each row of a line's works log: whether the readings contradict it, and whether to leave it out.

    A row is contradicted if its stretch went on wearing and is well past its best. It is still counted if
    the log `is_complete`, or if it is the only such row of a `file` that is otherwise borne out: a job can
    fail early. If a file is never borne out on this line, even its rows that no reading follows are left
    out.
    """
    ends, when = np.sort(log[["from_m", "to_m"]].to_numpy(float), axis=1), to_months(log["date"].to_numpy())
    middles = grid.positions + grid.step_m / 2
    first, past = np.searchsorted(middles, ends[:, 0]), np.searchsorted(middles, ends[:, 1], side="right")
    found = [_effects(grid, index, first, past, when) for index in range(len(grid.indicators))]
    change, usual, worn, gaining, lift = np.moveaxis(np.array(found), 1, 0)
    is_checked, is_clear = np.isfinite(change).any(axis=0), (gaining >= CLEAR_SHARE).any(axis=0)
    is_shown = is_clear | (change < np.nan_to_num(usual) - LEAST_GAIN).any(axis=0)
    unseen = ~is_shown & (((change > 0) | np.isfinite(usual)) & (worn > WORN)).any(axis=0)
    # Where every interval has works, only a drift from the best level tells runs from yearly repainting.
    can_tell = (np.isfinite(usual) | (worn > WORN / 2)).any(axis=0) & is_checked
    files = log["file"].to_numpy() if "file" in log else np.zeros(len(log))
    dropped = np.zeros(len(log), dtype=bool)
    for own in (files == file for file in set(files)):
        checked = own & is_checked
        is_doubted = checked.sum() >= LEAST_WORKS and is_clear[checked].mean() <= MOST_SHOWN
        if is_doubted and can_tell[own].any() and np.median(np.fmax.reduce(lift)[checked]) < LEAST_GAIN / 2:
            dropped |= own & ~is_clear
        elif not is_complete and (unseen[own].sum() > 1 or not is_shown[own].any()):
            dropped |= own & unseen
    return unseen | dropped, dropped


def unseen_works_messages(unseen: pd.DataFrame) -> Iterator[Message]:
    """From the contradicted rows of a log, with a column that says which are `counted`."""
    for is_counted, rows in unseen.groupby("counted"):
        unnamed = {"file": Message("works_not_seen.log")}
        examples = [
            Message("works_not_seen.example", **unnamed | row, day=row["date"].date())
            for row in rows.head(EXAMPLES).to_dict("records")
        ]
        code = "works_not_seen.counted" if is_counted else "works_not_seen.dropped"
        yield Message(code, count=len(rows), examples=examples + ["…"] * (len(rows) > EXAMPLES))


def _effects(grid: Grid, indicator: int, first: Ints, past: Ints, when: Floats) -> list[Floats]:
    """For works on the points from `first` up to `past`: five means over those points, NaN if unknown.

    They are the wear from the reading before to the one after; the usual wear over that time without
    works; how much worse than in its best campaign the stretch then was; the share of points that gained;
    and the gain over the line's mean change, works included.
    """
    values, spans = grid.values[indicator], grid.spans[indicator]
    if not np.isfinite(spans).any():
        return [np.full(len(when), np.nan)] * 5
    wear = log_wear(values, grid.indicators[indicator])
    steps = np.where(spans > 0, wear - at_campaign(wear, previous_reading(np.isfinite(wear))), np.nan)

    def means(table: Floats) -> Floats:
        """(works, campaigns)"""
        total, count = (
            np.cumsum(np.pad(one, ((1, 0), (0, 0))), axis=0)
            for one in (np.nan_to_num(table), np.isfinite(table))
        )
        return (total[past] - total[first]) / np.where(
            count[past] > count[first], count[past] - count[first], np.nan
        )

    after, span = means(np.where(np.isfinite(steps), grid.times, np.nan)), means(spans)
    is_across = (after - span <= when[:, None] + 1e-6) & (when[:, None] + 1e-6 < after)
    is_known, campaign = is_across.any(axis=1), is_across.argmax(axis=1)
    rates = steps / spans
    for start, stop, column in zip(first[is_known], past[is_known], campaign[is_known], strict=True):
        rates[start:stop, column] = np.nan
    rates = rates[np.isfinite(rates)]
    rate = max(np.median(rates), 0) if len(rates) >= LEAST_UNLOGGED_STEPS else np.nan
    levels = means(wear)
    gains = np.where(np.isfinite(steps), steps < np.nan_to_num(rate) * spans - LEAST_GAIN, np.nan)
    changes, worn = means(steps), levels - np.fmin.reduce(levels, axis=1, keepdims=True)
    tables = (changes, rate * span, worn, means(gains), np.nanmean(steps) - changes)
    return [np.where(is_known, table[np.arange(len(when)), campaign], np.nan) for table in tables]
