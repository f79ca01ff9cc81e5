"""The forecast of a line: each point's estimated state, and how it will degrade if nothing is done."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import gammaincinv

from wearline.arrays import Array, Bools, Floats
from wearline.dates import to_months
from wearline.history.grid import at_campaign, last_reading
from wearline.history.line import History
from wearline.models.degradation.bivariate import both_within
from wearline.models.degradation.gamma import GammaProcess
from wearline.models.degradation.kalman import States, standardise, track_states
from wearline.models.degradation.measurement_error import within
from wearline.models.degradation.wear import WearModel, ZoneWear
from wearline.planning.fits import LineWear
from wearline.planning.paths import ages
from wearline.tables.plan import POINTS, WEAR

STATE_COLUMNS = ["level", "level_error", "level_age_months", "level_date"]
POINT_COLUMNS = ["line", "position_m", "zone", "indicator", "failed", *STATE_COLUMNS]


@dataclass(frozen=True)
class LineForecast:
    """The forecast of every point of one line. Times are months since 1970, as `wearline.dates` counts them.

    `indicators` names those that have a wear model, in the order of `states` and of each zone's models. With
    none, `wear` is empty and only `failed`, which is by the last reading, is known.
    """

    positions: Floats
    zones: Array
    failed: Bools
    indicators: tuple[str, ...]
    wear: dict[str, ZoneWear]
    states: tuple[States, ...]
    interval: float

    def __getitem__(self, points: Array) -> "LineForecast":
        return replace(
            self,
            positions=self.positions[points],
            zones=self.zones[points],
            failed=self.failed[points],
            states=tuple(states[points] for states in self.states),
        )

    def past_limit(self, when: ArrayLike) -> Floats:
        """By point, the chance of being truly past either limit at `when`, one time or one per point."""
        if not self.wear:
            return self.failed.astype(float)
        shapes, margins, errors = self._standardised(when)
        chances = np.nan_to_num(within(shapes, margins, errors), nan=1.0)
        correlation = np.select(self._members, [wear.correlation for wear in self.wear.values()])
        if len(chances) == 1 or not correlation.any():
            return 1 - chances.prod(axis=0)
        # Each indicator's uncertainty about its state is folded into an equivalent margin. The two
        # uncertainties are independent, so they dilute the correlation. With exact states this is the
        # bivariate gamma law itself.
        shapes = np.fmax(shapes, 1e-9)
        diluted = correlation * np.sqrt((shapes / (shapes + np.nan_to_num(errors) ** 2)).prod(axis=0))
        shared = np.minimum(diluted * np.sqrt(shapes.prod(axis=0)), shapes.min(axis=0))
        first, second = gammaincinv(shapes, np.minimum(chances, 1 - 1e-12))
        both = both_within(shapes[0], shapes[1], shared, first, second)
        return 1 - np.clip(both, chances.prod(axis=0), chances.min(axis=0))

    def reads_past_limit(self, when: ArrayLike) -> Floats:
        """(indicators, points): the chance that a campaign at `when` reads at or past the limit."""
        return 1 - within(*self._standardised(when, as_read=True))

    def expected_wear(self, when: ArrayLike) -> Floats:
        """(indicators, points): the mean wear at `when`, on the scale of each point's model."""
        scales = [
            [wear.models[i].process.scale for wear in self.wear.values()] for i in range(len(self.states))
        ]
        gains = self._standardised(when)[0] * [np.select(self._members, row) for row in scales]
        return gains + [states.wear for states in self.states]

    def alone(self, indicator: int) -> "LineForecast":
        """The forecast with only one of its indicators."""
        wear = {zone: ZoneWear((both.models[indicator],)) for zone, both in self.wear.items()}
        return replace(
            self, indicators=(self.indicators[indicator],), wear=wear, states=(self.states[indicator],)
        )

    def independent(self) -> "LineForecast":
        """The forecast with no correlation between its indicators."""
        return replace(self, wear={zone: ZoneWear(wear.models) for zone, wear in self.wear.items()})

    @cached_property
    def _members(self) -> list[Bools]:
        return [self.zones == zone for zone in self.wear]

    def _standardised(self, when: ArrayLike, *, as_read: bool = False) -> Floats:
        """(3, indicators, points): what `kalman.standardise` gives, zone by zone."""
        times = np.broadcast_to(when, self.positions.shape)
        result = np.full((3, len(self.states), len(times)), np.nan)
        for inside, wear in zip(self._members, self.wear.values(), strict=True):
            for i, model in enumerate(wear.models if inside.any() else ()):
                result[:, i, inside] = standardise(
                    model, self.states[i][inside], times[inside], as_read=as_read
                )
        return result


def last_failed(history: History) -> Bools:
    """(indicators, points): the last reading is at or past the limit, and no works are logged since."""
    last = last_reading(np.isfinite(history.grid.values))[..., None]
    return at_campaign(history.grid.failed, last)[..., 0] & np.isnan(history.renewals.since)


def make_forecast(history: History, wear: LineWear, interval: float) -> LineForecast:
    """Estimate every point's state with its zone's model."""
    grid, zoning, since = history.grid, history.zoning, history.renewals.since
    zone_wear = {name: wear.of_zone(zone) for zone, name in enumerate(zoning.names) if wear.modelled}
    age, dated, logged = ages(history), np.isfinite(history.renewals.laid), np.isfinite(since)
    all_states = []
    for place, (indicator, source) in enumerate(zip(wear.modelled, wear.sources, strict=True)):
        shifts = np.zeros((2, len(grid.campaigns)))
        if indicator not in wear.reasons:
            shifts[:, : len(source.shifts)] = source.shifts, source.shift_errors
        models = [one.models[place] for one in zone_wear.values()]
        tables = grid.values[indicator], age, grid.times, history.renewals.renewed, dated
        states = track_states(models, zoning.index, *tables, *shifts)
        states.wear[logged] = np.array([model.new_wear for model in models])[zoning.index[logged]]
        states.error[logged] = np.array([model.new_spread for model in models])[zoning.index[logged]]
        states.age[logged], states.time[logged] = 0, since[logged]
        all_states.append(states)
    return LineForecast(
        positions=grid.positions,
        zones=np.array(zoning.names)[zoning.index],
        failed=np.logical_or.reduce(last_failed(history)),
        indicators=tuple(grid.indicators[indicator].name for indicator in wear.modelled),
        wear=zone_wear,
        states=tuple(all_states),
        interval=interval,
    )


def read_forecasts(run: Path, lines: Collection[str] | None = None) -> dict[str, LineForecast]:
    """Each line's forecast, read back from the points and wear tables of a published run or a draft."""
    wear = dict(iter(WEAR.read(run, lines=lines).groupby("line")))
    points = POINTS.read(run, lines=lines, columns=POINT_COLUMNS)
    return {line: _from_tables(rows, wear.get(line)) for line, rows in points.groupby("line")}


def _from_tables(points: pd.DataFrame, wear: pd.DataFrame | None) -> LineForecast:
    """One line's forecast. The rows of `points` come by position, then in the order of the indicators."""
    names = points["indicator"].unique().tolist()
    table = {name: points[name].to_numpy().reshape(-1, len(names)).T for name in points}
    models: dict[str, dict[str, WearModel]] = {}
    correlation, interval = 0.0, np.nan
    for row in [] if wear is None else wear.to_dict("records"):
        _, zone, indicator = (row.pop(key) for key in ("line", "zone", "indicator"))
        correlation, interval = np.nan_to_num(row.pop("correlation")), row.pop("interval_months")
        process = GammaProcess(row.pop("shape_rate"), row.pop("scale"))
        models.setdefault(zone, {})[indicator] = WearModel(process=process, **row)
    scales = next(iter(models.values()), {})
    states = []
    for name, model in scales.items():
        level, error, age, day = (table[column][names.index(name)] for column in STATE_COLUMNS)
        known, days = pd.factorize(day, use_na_sentinel=False)
        states.append(
            States(model.wear(level), error, age, to_months(pd.to_datetime(days).to_numpy())[known])
        )
    return LineForecast(
        positions=table["position_m"][0],
        zones=table["zone"][0].astype(str),
        failed=table["failed"].astype(bool).any(axis=0),
        indicators=tuple(scales),
        wear={zone: ZoneWear(tuple(both.values()), float(correlation)) for zone, both in models.items()},
        states=tuple(states),
        interval=interval,
    )
