"""The backtest: each of a line's last campaigns is forecast from only what was known before it."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from wearline.arrays import Bools, Floats
from wearline.errors import EstimationError
from wearline.history.grid import at_campaign, previous_reading
from wearline.history.line import History
from wearline.history.zones import find_zones
from wearline.models.baselines import CURVES, TRAFFIC_CURVES, Exposure, reference_inputs
from wearline.models.learned.blend import Blend
from wearline.models.learned.learner import Trees
from wearline.planning.fits import LineWear, Network, fit_line_wear
from wearline.planning.forecast import LineForecast
from wearline.planning.learned import ask_learners, blended
from wearline.planning.paths import ages
from wearline.planning.predictors import latest_predictors, to_scale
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

    `network_before` gives the network's models as they could have been fitted before a day, and no campaign
    before `since` is tested. A `thorough` backtest adds campaigns and, with `every_method`, the slower
    rivals.
    """

    settings: Settings
    thorough: bool
    network_before: Callable[[date], Network | None] = lambda day: None
    since: date = date.min
    every_method: bool = True

    @classmethod
    def of(cls, network: Network | None, settings: Settings, *, thorough: bool = False) -> "Backtest":
        """The backtest that goes as far back as the network's earlier models do."""
        if network is None or not network.earlier:
            return cls(settings, thorough)
        return cls(settings, thorough, network.before, network.earlier[0][0])

    def predictions(self, history: History) -> Iterator[tuple[int, Bools, dict[str, Prediction]]]:
        """Each campaign tested, the points known before it, and what each method predicted for them."""
        grid = history.grid
        count = self.settings.backtest.campaigns if self.thorough else SHORT_CAMPAIGNS
        for campaign in np.flatnonzero(grid.testable)[-count:].tolist():
            day = grid.campaigns[campaign].item()
            if day >= self.since and history.scorable[..., campaign].any():
                past, known = history.before(campaign, self.settings)
                when = grid.times[known, campaign]
                yield campaign, known, dict(self._forecasts(past, when, self.network_before(day)))

    def scores(self, history: History, works: pd.DataFrame | None) -> list[dict[str, Any]]:
        """Sums by indicator, method, campaign and risk band, over the points that are `History.scorable`."""
        tested = self.predictions(replace(history, works=works))
        return [row for one in tested for row in self.sums(history, *one)]

    @staticmethod
    def sums(
        history: History, campaign: int, known: Bools, methods: dict[str, Prediction]
    ) -> Iterator[dict[str, Any]]:
        """The rows of `scores` for one of the `predictions`."""
        grid, failed = history.grid, history.grid.failed
        key = {"line": grid.line, "campaign": grid.campaigns[campaign].item()}
        for method, (chance, level) in methods.items():
            for i, indicator in enumerate(grid.indicators):
                kept = history.scorable[i, known, campaign] & np.isfinite(chance[i])
                outcome, reading = (table[i, known, campaign][kept] for table in (failed, grid.values))
                for sums in _sums(chance[i, kept], outcome, level[i, kept] - reading):
                    yield key | {"indicator": indicator.name, "method": method} | sums

    def _forecasts(
        self, past: History, when: Floats, network: Network | None
    ) -> Iterator[tuple[str, Prediction]]:
        """Each method's name and prediction; none if Wearline had only its prior, so all are scored alike."""
        settings = self.settings
        wear = fit_line_wear(past, settings, network)
        if all(wear.basis(0, indicator) == "prior" for indicator in wear.modelled):
            return
        blends = network.blends if network else {}
        forecast = self._forecast(past, wear)
        advice = ask_learners(past, forecast, blends)
        yield "wearline", _predicted(past, wear, blended(forecast, advice, blends), when)
        yield "wear_model", _predicted(past, wear, forecast, when)
        if advice:
            alone = {name: Blend(blend.learner, 1.0) for name, blend in blends.items()}
            chance, level = _predicted(past, wear, blended(forecast, advice, alone), when)
            chance[[one.name not in advice for one in past.grid.indicators]] = np.nan
            yield "learner", (chance, level)
        last = past.grid.last_values
        yield "last_value", (0 * last, last)
        by_history = self._zoned(past, "history")
        plain = settings.model_copy(update={"models": settings.models.model_copy(update={"wear": "plain"})})
        papers = fit_line_wear(by_history, plain, None, early=False)
        if papers.modelled:
            yield "papers", _predicted(past, papers, self._forecast(by_history, papers), when)
        if self.thorough and self.every_method:
            other = "history" if settings.zones.features == "wear" else "wear"
            zoned = by_history if other == "history" else self._zoned(past, other)
            if (zoned.zoning.labels != past.zoning.labels).any():
                wear = fit_line_wear(zoned, settings, network)
                forecast = self._forecast(zoned, wear)
                advice = ask_learners(zoned, forecast, blends)
            yield f"wearline_{other}_zones", _predicted(past, wear, blended(forecast, advice, blends), when)
            yield "reference_learner", _by_reference(past, network.references if network else {})
            yield from _decay_curves(past, when)

    def _forecast(self, past: History, wear: LineWear) -> LineForecast:
        return make_forecast(past, wear, self.settings.campaigns.interval_months or past.grid.interval)

    def _zoned(self, past: History, features: str) -> History:
        zones = self.settings.zones.model_copy(update={"features": features})
        return replace(past, zoning=find_zones(past.grid, past.renewals, zones))


def _predicted(past: History, wear: LineWear, forecast: LineForecast, when: Floats) -> Prediction:
    chance, level = np.full((2, *past.grid.values.shape[:2]), np.nan)
    modelled = list(wear.modelled)
    chance[modelled], level[modelled] = forecast.reads_past_limit(when), forecast.expected_level(when)
    return chance, level


def _by_reference(past: History, references: dict[str, Trees]) -> Prediction:
    chance, level = np.full((2, *past.grid.values.shape[:2]), np.nan)
    for i, indicator in enumerate(past.grid.indicators):
        if indicator.name in references:
            limit = to_scale(past.grid.limits[i], indicator)
            chance[i] = references[indicator.name].chance(
                reference_inputs(latest_predictors(past, i, np.nan), limit)
            )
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
                chance[i] = ndtr(indicator.sign * (level[i] - grid.limits[i]) / np.maximum(deviation, 1e-12))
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
