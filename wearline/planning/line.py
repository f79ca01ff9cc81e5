"""The plan of one line: its models, its forecast and its zones' policies."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from wearline.arrays import Floats
from wearline.dates import to_months
from wearline.history.grid import Grid
from wearline.history.line import History
from wearline.messages import Message
from wearline.planning.fits import LineWear, Network, ZoneLifetimes, fit_line_lifetimes, fit_line_wear
from wearline.planning.forecast import LineForecast
from wearline.planning.learned import ask_learners, blended
from wearline.planning.lifetimes import LifetimeFits
from wearline.planning.policy import ZonePolicy, zone_policy
from wearline.planning.season import calendar_for
from wearline.planning.states import make_forecast, with_stale_doubt
from wearline.settings import Settings

# A campaign that is late by less than this share of the interval is still expected. Set by judgement.
LATENESS_ALLOWED = 0.25


@dataclass(frozen=True)
class LineFits:
    """All that is learnt from a line's history. None of it depends on costs.

    `lifetimes` is the whole line's lifetime fit, or the reason why there is none, and `zone_lifetimes` has
    the one that each zone uses. `interval` is the time between campaigns, in months.
    """

    wear: LineWear
    lifetimes: LifetimeFits | Message
    zone_lifetimes: list[ZoneLifetimes]
    interval: float
    forecast: LineForecast


@dataclass(frozen=True)
class LineModels:
    """A line's models, as in `LineFits`, with the policy that the costs give for each zone."""

    wear: LineWear
    lifetimes: LifetimeFits | Message
    zone_lifetimes: list[ZoneLifetimes]
    policies: list[ZonePolicy]
    interval: float


@dataclass(frozen=True)
class LinePlan:
    """`next_readings` says when each point is expected to be read again, in months."""

    history: History
    models: LineModels
    outlook: LineForecast
    next_readings: Floats

    @property
    def forecast(self) -> LineForecast:
        """The forecast, whose field keeps its released name."""
        return self.outlook


def refit_line(
    history: History, settings: Settings, network: Network | None = None, as_of: date | None = None
) -> LineFits:
    """Fit the line's wear and lifetime models, and forecast its points. Sparse data borrows `network`'s.

    Points that are stale on the day `as_of`, by default that of the last reading, get a wider forecast.
    """
    wear = fit_line_wear(history, settings, network)
    lifetimes, zone_lifetimes = fit_line_lifetimes(history, settings, network)
    interval = settings.campaigns.interval_months or history.grid.interval
    now = float(to_months(as_of) if as_of else history.grid.last_times.max())
    forecast, blends = make_forecast(history, wear, interval), network.blends if network else {}
    forecast = with_stale_doubt(blended(forecast, ask_learners(history, forecast, blends), blends), now)
    return LineFits(wear, lifetimes, zone_lifetimes, interval, forecast)


def fit_line(history: History, settings: Settings, network: Network | None = None) -> LineModels:
    """Fit every model of a line, and optimise each zone's policies."""
    return _with_policies(history, refit_line(history, settings, network), settings)


def plan_line(
    history: History,
    settings: Settings,
    as_of: date,
    network: Network | None = None,
    *,
    fits: LineFits | None = None,
) -> LinePlan:
    """Optimise the zones' long-run policies. `wearline.programme` then chooses the works.

    The line is fitted first, unless its `fits` are given.
    """
    fits = fits or refit_line(history, settings, network, as_of)
    models, forecast = _with_policies(history, fits, settings), fits.forecast
    return LinePlan(history, models, forecast, _next_readings(history.grid, models.interval, as_of))


def _with_policies(history: History, fits: LineFits, settings: Settings) -> LineModels:
    last_campaign = history.grid.campaigns[history.grid.regular][-1].item()
    calendar = calendar_for(settings, fits.interval, last_campaign)
    classes, policies = history.grid.classes, []
    for zone, (used, point) in enumerate(zip(fits.zone_lifetimes, history.zoning.first_points, strict=True)):
        costs = settings.costs_in(-1 if classes is None else classes[point])
        own = settings.model_copy(update={"costs": costs})
        policy = zone_policy(fits.wear.fits(zone), fits.wear.of_zone(zone), used.fits, calendar, own)
        policies.append(replace(policy, costs=costs))
    return LineModels(fits.wear, fits.lifetimes, fits.zone_lifetimes, policies, fits.interval)


def _next_readings(grid: Grid, interval: float, as_of: date) -> Floats:
    """When each point should next be read: one interval after its last regular reading, or more if missed."""
    regular = grid.read & grid.regular
    last = np.where(regular, grid.times, -np.inf).max(axis=1)
    last, now = np.where(regular.any(axis=1), last, np.quantile(last[last > -np.inf], 0.5)), to_months(as_of)
    return np.maximum(last + interval * np.ceil((now - last) / interval - LATENESS_ALLOWED).clip(1), now)
