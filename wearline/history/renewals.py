"""When each point was renewed, from the works log and from the readings."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wearline.arrays import Bools, Floats, Ints
from wearline.dates import to_months
from wearline.history.grid import Grid, at_campaign, latest_so_far, nearby_sum, previous_reading
from wearline.history.renewal_detection import find_jumps, find_repairs, log_wear
from wearline.history.swing import without_recoveries, without_swing
from wearline.settings.planning import WorksSettings

# A log that has all but this share of the renewals seen in the readings is taken to be complete.
UNLOGGED_SHARE = 0.1
# A durable product wears less in a year than readings err, so it often seems to get better. Taking that for a
# renewal cut its life by a quarter on living lines. Where the log names treatments, an unlogged renewal must
# gain this much, as a logarithm: three times the error between campaigns, and half of what repainting gains.
CLEAR_GAIN = 0.3


@dataclass(frozen=True)
class Renewals:
    """By (point, campaign): whether a renewal came since the campaign before, and if the log gave it.

    `laid` is the time, in months, at which the cycle then running began; NaN where unknown.
    `since` is, by point, the time of works logged after its last reading, or NaN.
    """

    renewed: Bools
    logged: Bools
    laid: Floats
    since: Floats

    @property
    def cycle(self) -> Ints:
        """The number of the point's cycle at each campaign."""
        return np.cumsum(self.renewed, axis=1)


def find_renewals(
    grid: Grid, log: pd.DataFrame | None, works: WorksSettings, swing: Floats | None = None
) -> Renewals:
    """Combine the logged works with the jumps in the readings, which are ignored if the log is complete.

    A recovery that is part of the seasonal `swing` is no jump.
    """
    as_read, grid = grid, without_swing(grid, swing)
    logged_times = _logged_times(grid, log)
    logged = np.isfinite(logged_times[:, :-1])
    jumps = np.zeros_like(logged) if works.log_is_complete else find_jumps(grid, logged)
    if swing is not None and not works.log_is_complete:
        jumps = without_recoveries(jumps, as_read, swing, logged)
    if log is not None and "treatment" in log:
        named = np.logical_or.accumulate(logged_works(grid, log[log["treatment"].notna()]), axis=1)
        jumps &= ~named | _is_clear_gain(grid, logged)
    renewed = logged | jumps
    inferred = np.where(find_repairs(grid, jumps), np.nan, _inferred_times(grid, works.month))
    times = np.where(logged, logged_times[:, :-1], inferred)
    if (jumps & ~logged).sum() > UNLOGGED_SHARE * renewed[:, 1:].sum():
        # The log misses works, so it may have missed some between an old entry and the first reading.
        first_read = np.where(grid.read, grid.times, np.inf).min(axis=1, keepdims=True)
        times[logged & (first_read - times > 1.6 * grid.interval)] = np.nan
    latest = latest_so_far(renewed)
    last_logged = np.fmax.reduce(logged_times, axis=1)
    return Renewals(
        renewed=renewed,
        logged=logged,
        laid=np.where(latest >= 0, at_campaign(times, latest), np.nan),
        since=np.where(last_logged >= grid.last_times, last_logged, np.nan),
    )


def _is_clear_gain(grid: Grid, logged: Bools) -> Bools:
    """(points, campaigns): some indicator gains `CLEAR_GAIN` round the point, where no works are logged."""
    clear = []
    for indicator, values in zip(grid.indicators, grid.values, strict=True):
        wear = log_wear(values, indicator)
        before, works = previous_reading(np.isfinite(wear)).clip(0), np.cumsum(logged, axis=1)
        gain = np.where(at_campaign(works, before) == works, at_campaign(wear, before) - wear, np.nan)
        total, count = (
            nearby_sum(one, grid.steps, 2) for one in (np.nan_to_num(gain), np.isfinite(gain) * 1.0)
        )
        clear.append(total > CLEAR_GAIN * count)
    return np.logical_or.reduce(clear)


def logged_works(grid: Grid, log: pd.DataFrame | None) -> Bools:
    """(points, campaigns): the log has works since the campaign before."""
    return np.isfinite(_logged_times(grid, log)[:, :-1])


def _logged_times(grid: Grid, log: pd.DataFrame | None) -> Floats:
    """The last logged works before each campaign, and in one more column those after the last."""
    times = np.full((len(grid.steps), len(grid.campaigns) + 1), np.nan)
    for points, campaign, when in logged_points(grid, log):
        times[points, campaign] = np.fmax(times[points, campaign], when)
    return times


def logged_points(grid: Grid, log: pd.DataFrame | None) -> Iterator[tuple[Ints, Ints, float]]:
    """For each row of the log: the points that it renews, the next campaign at each, and its time.

    Works renew the points whose middle they cover. On the day of a reading, they come after it.
    """
    if log is None or log.empty:
        return
    ends = np.sort(log[["from_m", "to_m"]].to_numpy(float), axis=1)
    middles = grid.positions + grid.step_m / 2
    for (start, end), when in zip(ends, to_months(log["date"].to_numpy()), strict=True):
        points = np.arange(np.searchsorted(middles, start), np.searchsorted(middles, end, side="right"))
        yield points, (grid.times[points] <= when + 1e-9).sum(axis=1), when


def _inferred_times(grid: Grid, works_month: int) -> Floats:
    """The date to give an inferred renewal, by point and campaign.

    It is the 15th of the usual works month before the campaign, or else midway from the campaign before. It
    is NaN where the point missed the campaign before, since the works may lie on either side of that one.
    """
    own = previous_reading(grid.read)
    before = np.where(grid.read & (own >= 0), at_campaign(grid.times, own), np.roll(grid.times, 1, axis=1))
    times = (before + grid.times) / 2
    if works_month:
        month = grid.campaigns.astype("datetime64[Y]") + np.timedelta64(works_month - 1, "M")
        this_year, last_year = (to_months((month - back).astype("datetime64[D]") + 14) for back in (0, 12))
        usual = np.where(this_year < grid.times, this_year, last_year)
        times = np.where(usual > before, usual, times)
    return np.where(grid.read & (own >= 0) & ~grid.in_turn.any(axis=0), np.nan, times)
