"""The backtest: each of a line's last campaigns is forecast from only what was known before it."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from wearline.arrays import Floats
from wearline.errors import EstimationError
from wearline.history.grid import at_campaign, previous_reading
from wearline.history.line import History, rebuild
from wearline.history.zones import find_zones
from wearline.models.baselines import CURVES, TRAFFIC_CURVES, Exposure
from wearline.planning.fits import Network, fit_line_wear
from wearline.planning.paths import ages
from wearline.planning.states import make_forecast
from wearline.settings import Settings

# An ordinary run tests this many campaigns: each costs a refit of the line.
SHORT_CAMPAIGNS = 3
# Edges of the bands of forecast risk in which calibration is shown; finer where most points lie.
BANDS = (0, 0.02, 0.1, 0.3, 0.5, 0.7, 1)

# By indicator and point: the chance of reading past the limit, and the level expected, or NaN.
Prediction = tuple[Floats, Floats]


@dataclass(frozen=True)
class Backtest:
    """Scores the forecast of each line, and its rivals, on past campaigns.

    `network_before` gives the network's models as they could have been fitted before a day. A `thorough`
    backtest adds methods and campaigns.
    """

    settings: Settings
    thorough: bool
    network_before: Callable[[date], Network | None] = lambda day: None

    def scores(self, history: History, works: pd.DataFrame | None) -> list[dict[str, Any]]:
        """Sums by indicator, method, campaign and risk band, over the points that can be scored.

        Those were within the limit at their last turn, were read again, and were not renewed between.
        """
        grid, rows = history.grid, []
        count = self.settings.backtest.campaigns if self.thorough else SHORT_CAMPAIGNS
        before, failed, cycle = (
            previous_reading(np.isfinite(grid.values)),
            grid.failed,
            history.renewals.cycle,
        )
        scorable = grid.in_turn & ~at_campaign(failed, before) & (at_campaign(cycle[None], before) == cycle)
        for campaign in np.flatnonzero(grid.regular & grid.in_turn.any(axis=(0, 1)))[-count:]:
            day = grid.campaigns[campaign].item()
            earlier, known = grid.first_campaigns(campaign)
            scored = scorable[:, known, campaign]
            if not scored.any():
                continue
            log = None if works is None else works[works["date"] < pd.Timestamp(day)]
            past = rebuild(earlier, log, self.settings)
            for method, (chance, level) in self._forecasts(past, grid.times[known, campaign], day):
                for i, indicator in enumerate(grid.indicators):
                    kept = scored[i] & np.isfinite(chance[i])
                    outcome, reading = (table[i, known, campaign][kept] for table in (failed, grid.values))
                    key = {"line": grid.line, "indicator": indicator.name, "method": method, "campaign": day}
                    rows += [key | sums for sums in _sums(chance[i, kept], outcome, level[i, kept] - reading)]
        return rows

    def _forecasts(self, past: History, when: Floats, day: date) -> Iterator[tuple[str, Prediction]]:
        """Each method's name and prediction; none if Wearline had no model, so all are scored alike."""
        settings, network = self.settings, None
        forecast = _modelled(past, settings, when, None)
        if np.isnan(forecast[0]).all():
            network = self.network_before(day)
            forecast = _modelled(past, settings, when, network) if network else forecast
        if np.isnan(forecast[0]).all():
            return
        yield "wearline", forecast
        last = past.grid.last_values
        yield "last_value", (0 * last, last)
        by_history = self._zoned(past, "history")
        plain = settings.model_copy(update={"models": settings.models.model_copy(update={"wear": "plain"})})
        yield "papers", _modelled(by_history, plain, when, None)
        if self.thorough:
            other = "history" if settings.zones.features == "wear" else "wear"
            zoned = by_history if other == "history" else self._zoned(past, other)
            yield f"wearline_{other}_zones", _modelled(zoned, settings, when, network)
            yield from _decay_curves(past, when)

    def _zoned(self, past: History, features: str) -> History:
        zones = self.settings.zones.model_copy(update={"features": features})
        return replace(past, zoning=find_zones(past.grid, past.renewals, zones))


def _modelled(past: History, settings: Settings, when: Floats, network: Network | None) -> Prediction:
    """Fit the wear model to the past, and predict the readings made at `when`."""
    chance, level = np.full((2, *past.grid.values.shape[:2]), np.nan)
    wear = fit_line_wear(past, settings, network)
    if not all(map(wear.is_early, wear.modelled)):
        forecast, modelled = make_forecast(past, wear, past.grid.interval), list(wear.modelled)
        chance[modelled], level[modelled] = forecast.reads_past_limit(when), forecast.expected_level(when)
    return chance, level


def _decay_curves(past: History, when: Floats) -> Iterator[tuple[str, Prediction]]:
    """Each curve is fitted to the line's readings of known age, and its residuals are taken as normal."""
    grid, age = past.grid, ages(past)
    traffic = grid.extras.get("traffic")
    if traffic is not None and np.isfinite(traffic).any():
        traffic = np.nan_to_num(traffic, nan=float(np.nanmean(traffic)))
    else:
        traffic = None
    for name, curve in (CURVES | (TRAFFIC_CURVES if traffic is not None else {})).items():
        chance, level = np.full((2, *grid.values.shape[:2]), np.nan)
        for i, (indicator, values) in enumerate(zip(grid.indicators, grid.values, strict=True)):
            initial = _first_of_cycle(values, past)
            dated = np.isfinite(values) & np.isfinite(past.renewals.laid)
            known = Exposure(age[dated], initial[dated], None if traffic is None else traffic[dated])
            ahead = age[:, -1] + when - grid.times[:, -1]
            wanted = Exposure(ahead, initial[:, -1], None if traffic is None else traffic[:, -1])
            with suppress(EstimationError):
                level[i], deviation = curve(known, values[dated], wanted)
                chance[i] = ndtr(indicator.sign * (level[i] - indicator.limit) / np.maximum(deviation, 1e-12))
        yield name, (chance, level)


def _first_of_cycle(values: Floats, past: History) -> Floats:
    """For each point and campaign, the first reading of the cycle then running."""
    read, cycle = np.isfinite(values), past.renewals.cycle
    before = previous_reading(read)
    first = read & ((before < 0) | (at_campaign(cycle, before) != cycle))
    return np.where(first, values, at_campaign(values, previous_reading(first)))


def _sums(chance: Floats, failed: Floats, error: Floats) -> Iterator[dict[str, Any]]:
    """For each band of risk, the sums from which the scores are made."""
    band = np.searchsorted(BANDS[1:-1], chance, side="right")
    amounts = {
        "points": np.ones(len(chance)),
        "predicted_failures": chance,
        "observed_failures": failed,
        "brier": (chance - failed) ** 2,
        "level_bias": error,
        "level_mae": np.abs(error),
        "level_rmse": error**2,
    }
    totals = {name: np.bincount(band, values) for name, values in amounts.items()}
    for i in np.unique(band):
        yield {"risk_band": f"{BANDS[i]:g}-{BANDS[i + 1]:g}"} | {name: by[i] for name, by in totals.items()}
