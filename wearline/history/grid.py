"""A line's readings, put on its grid of points and campaigns."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from wearline.arrays import Array, Bools, Floats, Ints
from wearline.dates import DAYS_PER_MONTH, campaign_numbers
from wearline.errors import InputError
from wearline.messages import Message
from wearline.network.classes import LineRegister
from wearline.network.roads import parts_of_name
from wearline.settings import Settings
from wearline.settings.planning import Indicator

# A point that holds less than this share of its length, and only from readings that lie mostly
# elsewhere, is not read: the overlap comes from surveyors' rounding.
SLIVER = 0.05
# At 8 bytes a cell, each of a line's several tables then takes 400 MB. More means a wrong unit of position.
MAX_CELLS = 50_000_000


@dataclass(frozen=True)
class Grid:
    """One line. Only points that were read at least once are kept, so they need not be adjacent.

    `values` is (indicators, points, campaigns) and `times`, in months, is (points, campaigns). Where a
    point was not read its value is NaN and its time is the campaign's. `extras` holds traffic and
    covariates as (points, campaigns), each carried forward to campaigns that lack it. `point_limits`
    is (indicators, points), where the points do not all have their indicator's limit. `classes` counts
    in `listed_classes`, with -1 for none, where there are any. The register's attributes are `extras` too.
    """

    line: str
    step_m: float
    indicators: tuple[Indicator, ...]
    steps: Ints
    campaigns: Array
    values: Floats
    times: Floats
    extras: dict[str, Array]
    point_limits: Floats | None = None
    classes: Ints | None = None
    listed_classes: tuple[str, ...] = ()

    @property
    def positions(self) -> Floats:
        return np.round(self.steps * self.step_m, 6)

    @property
    def adjacent(self) -> Bools:
        """Whether each point but the last touches the next."""
        return np.diff(self.steps) == 1

    @property
    def read(self) -> Bools:
        """(points, campaigns): at least one indicator was read."""
        return np.logical_or.reduce(np.isfinite(self.values))

    @property
    def limits(self) -> Floats:
        """(indicators, points): each point's limit."""
        if self.point_limits is not None:
            return self.point_limits
        return np.array([np.full(len(self.steps), float(one.limit)) for one in self.indicators])

    @property
    def class_names(self) -> Array:
        """By point: the name of its class, or None."""
        index = np.full(len(self.steps), -1) if self.classes is None else self.classes
        return np.array([*self.listed_classes, None], dtype=object)[index]

    @property
    def failed(self) -> Bools:
        """(indicators, points, campaigns): the reading is at or past the limit."""
        signs, limits = np.array([one.sign for one in self.indicators]), self.limits[..., None]
        # A mean of equal readings may differ from them in its last digit.
        return signs[:, None, None] * (self.values - limits) >= -1e-12 * np.abs(limits)

    @property
    def last_values(self) -> Floats:
        """(indicators, points): the last reading, or NaN."""
        return at_campaign(self.values, last_reading(np.isfinite(self.values))[..., None])[..., 0]

    @property
    def last_times(self) -> Floats:
        """By point: when it was last read."""
        return np.where(self.read, self.times, -np.inf).max(axis=1)

    @cached_property
    def spans(self) -> Floats:
        """(indicators, points, campaigns): months since the indicator was last read there, or NaN."""
        read = np.isfinite(self.values)
        before = previous_reading(read)
        return np.where(read & (before >= 0), self.times - at_campaign(self.times[None], before), np.nan)

    @cached_property
    def interval(self) -> float:
        """The median months between two readings of a point, taken as 12 if near that or unknown."""
        spans = self.spans[np.isfinite(self.spans)]
        median = float(np.median(spans)) if len(spans) else 12.0
        return 12.0 if abs(median - 12) < 1.5 else median

    @cached_property
    def in_turn(self) -> Bools:
        """(indicators, points, campaigns): read now, and also in the last campaign meant to cover it.

        That is the campaign just before, or any within one and a half intervals: on a line surveyed piece by
        piece, campaigns on the other pieces do not count as missed.
        """
        in_a_row = np.isfinite(self.spans) & np.roll(np.isfinite(self.values), 1, axis=-1)
        return in_a_row | (self.spans < 1.5 * self.interval)

    @property
    def regular(self) -> Bools:
        """By campaign: it read at least a fifth as many points as the fullest one. Others are spot checks."""
        counts = self.read.sum(axis=0)
        return counts >= counts.max() / 5

    @property
    def testable(self) -> Bools:
        """By campaign: it is regular and read some points again, so that a forecast can be tested on it."""
        return self.regular & self.in_turn.any(axis=(0, 1))

    def first_campaigns(self, count: int) -> tuple["Grid", Bools]:
        """The grid as it was after `count` campaigns, and which of the points it had by then."""
        known = np.logical_or.reduce(self.read[:, :count], axis=1)
        earlier = replace(
            self,
            steps=self.steps[known],
            campaigns=self.campaigns[:count],
            values=self.values[:, known, :count],
            times=self.times[known, :count],
            extras={name: values[known, :count] for name, values in self.extras.items()},
            point_limits=None if self.point_limits is None else self.point_limits[:, known],
            classes=None if self.classes is None else self.classes[known],
        )
        return earlier, known


def latest_so_far(event: Bools) -> Ints:
    """For each (point, campaign), the last campaign up to that one in which `event` holds, or -1."""
    return np.maximum.accumulate(np.where(event, np.arange(event.shape[-1]), -1), axis=-1)


def previous_reading(read: Bools) -> Ints:
    """For each (point, campaign), the last earlier campaign in which `read` holds, or -1."""
    return np.concatenate([np.full((*read.shape[:-1], 1), -1), latest_so_far(read)[..., :-1]], axis=-1)


def last_reading(read: Bools) -> Ints:
    """For each point, the last campaign in which `read` holds, or -1."""
    return np.where(read, np.arange(read.shape[-1]), -1).max(axis=-1)


def at_campaign(table: Array, campaigns: Ints) -> Array:
    """Look up each row of `table` at its own campaigns; -1 gives the row's last."""
    return np.take_along_axis(table, campaigns, axis=-1)


def nearby_sum(amounts: Array, steps: Ints, reach: int) -> Floats:
    """For each point, the sum of `amounts` over the points within `reach` steps, itself included."""
    running = np.concatenate([np.zeros_like(amounts[:1]), np.cumsum(amounts, axis=0)])
    return (
        running[np.searchsorted(steps, steps + reach, "right")]
        - running[np.searchsorted(steps, steps - reach)]
    )


def build_grid(
    line: str, readings: pd.DataFrame, settings: Settings, register: LineRegister | None = None
) -> Grid:
    """Average one line's readings by point and campaign, sharing each extent by length."""
    step = settings.line.step_m
    days = readings["date"].to_numpy("datetime64[D]")
    campaign = campaign_numbers(days, settings.campaigns.gap_days)
    start = readings["position_m"].to_numpy(float) / step
    end = readings["end_m"].to_numpy(float) / step if "end_m" in readings else np.full(len(start), np.nan)
    row, steps, weight, is_main = _share_out(line, start, end)
    steps, point = np.unique(steps, return_inverse=True)
    shape = (len(steps), int(campaign.max()) + 1)
    _check_size(line, shape[0] * shape[1])
    cell = np.ravel_multi_index((point, campaign[row]), shape)

    def total(amounts: Array) -> Array:
        return np.bincount(cell, amounts, shape[0] * shape[1]).reshape(shape)

    def mean(column: Floats) -> Floats:
        known = np.isfinite(column[row])
        length = total(weight * known)
        enough = (length >= SLIVER) | (total(is_main & known) > 0)
        return total(np.where(known, column[row] * weight, 0)) / np.where(enough, length, np.nan)

    def extra(column: pd.Series) -> Array:
        if pd.api.types.is_numeric_dtype(column):
            table = mean(column.to_numpy(float, na_value=np.nan))
        else:
            table = np.full(shape, None, dtype=object)
            lightest_first = np.argsort(weight, kind="stable")
            table.ravel()[cell[lightest_first]] = column.to_numpy(object, na_value=None)[row][lightest_first]
        known = pd.notna(table)
        return np.where(known, table, at_campaign(table, np.maximum(previous_reading(known), 0)))

    values = np.array([mean(readings[one.name].to_numpy(float)) for one in settings.indicators])
    kept = np.isfinite(values).any(axis=(0, 2))
    day_numbers = days.astype(float)
    first_days = pd.Series(day_numbers).groupby(campaign).min().to_numpy()
    times = mean(day_numbers).round()
    grid = Grid(
        line=line,
        step_m=step,
        indicators=tuple(settings.indicators),
        steps=steps[kept],
        campaigns=first_days.astype("datetime64[D]"),
        values=values[:, kept],
        times=np.where(np.isnan(times), first_days, times)[kept] / DAYS_PER_MONTH,
        extras={
            name: extra(readings[name])[kept]
            for name in ("traffic", *settings.columns.covariates)
            if name in readings
        },
    )
    register = register or LineRegister(line, parts_of_name(line))
    return replace(grid, **register.grid_fields(grid.positions, grid.extras, len(grid.campaigns), settings))


def _share_out(line: str, start: Floats, end: Floats) -> tuple[Ints, Ints, Floats, Bools]:
    """Split readings over the points that they overlap.

    Returns, for each piece: the reading's row, the point's step, the overlap as a share of a point, and
    whether at least half of the reading lies in that point.
    """
    tolerance = 1e-7
    start, end = np.fmin(start, end), np.fmax(start, end)
    has_extent = end - start > tolerance
    first = np.floor(start + tolerance).astype(np.int64)
    count = np.where(has_extent, np.maximum(np.ceil(end - tolerance) - first, 1), 1).astype(np.int64)
    _check_size(line, int(count.sum()))
    row = np.repeat(np.arange(len(start)), count)
    steps = first[row] + np.arange(len(row)) - (np.cumsum(count) - count)[row]
    overlap = np.minimum(end[row], steps + 1) - np.maximum(start[row], steps)
    weight = np.where(has_extent[row], overlap, 1.0)
    return row, steps, weight, weight >= (end - start)[row] / 2 - tolerance


def _check_size(line: str, cells: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(Message("line_too_long", line=line, cells=cells, most=MAX_CELLS))
