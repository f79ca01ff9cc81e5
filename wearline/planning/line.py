"""The plan of one line: its models, its zones' policies and its sections' dates."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from wearline.arrays import Floats
from wearline.dates import to_months
from wearline.history.grid import Grid
from wearline.history.line import History
from wearline.history.sections import Sections, find_sections
from wearline.messages import Message
from wearline.planning.due import Due, Planner
from wearline.planning.fits import LineWear, Network, ZoneLifetimes, fit_line_lifetimes, fit_line_wear
from wearline.planning.forecast import LineForecast, make_forecast
from wearline.planning.lifetimes import LifetimeFits
from wearline.planning.policy import ZonePolicy, zone_policy
from wearline.planning.season import calendar_for
from wearline.settings import Settings


@dataclass(frozen=True)
class LineModels:
    """`lifetimes` is the whole line's fit, or why there is none. The lists go by zone."""

    wear: LineWear
    lifetimes: LifetimeFits | Message
    zone_lifetimes: list[ZoneLifetimes]
    policies: list[ZonePolicy]
    interval: float


@dataclass(frozen=True)
class LinePlan:
    """`next_readings` says when each point is expected to be read again, in months.

    `next_interventions` gives each zone's earliest due date with its 95% interval.
    """

    history: History
    models: LineModels
    outlook: LineForecast
    sections: Sections
    due: Due
    next_readings: Floats
    next_interventions: list[tuple[date | None, date | None, date | None]]

    @property
    def forecast(self) -> LineForecast:
        """The forecast, whose field keeps its released name."""
        return self.outlook


def fit_line(history: History, settings: Settings, network: Network | None = None) -> LineModels:
    """Fit every model of a line, and optimise each zone's policies."""
    wear = fit_line_wear(history, settings, network)
    lifetimes, zone_lifetimes = fit_line_lifetimes(history, settings, network)
    interval = settings.campaigns.interval_months or history.grid.interval
    calendar = calendar_for(settings, interval, history.grid.campaigns[history.grid.regular][-1].item())
    policies = [
        zone_policy(wear.fits(zone), wear.of_zone(zone), used.fits, calendar, settings)
        for zone, used in enumerate(zone_lifetimes)
    ]
    return LineModels(wear, lifetimes, zone_lifetimes, policies, interval)


def plan_line(history: History, settings: Settings, as_of: date, network: Network | None = None) -> LinePlan:
    """Fit the line, cut it into sections and date them."""
    models = fit_line(history, settings, network)
    forecast = make_forecast(history, models.wear, models.interval)
    sections = find_sections(history, settings.line)
    next_readings = _next_readings(history.grid, models.interval, as_of)
    planner = Planner(settings, as_of, float(np.quantile(next_readings, 0.5, method="higher")))
    due = planner.due(forecast, sections, models.policies)
    dates: list[tuple[date | None, date | None, date | None]] = []
    for zone in range(len(history.zoning.names)):
        # A zone too scattered to have a section of its own is renewed with those that hold its points.
        own = np.flatnonzero(sections.zone == zone)
        chosen = own if len(own) else np.unique(sections.of_point[history.zoning.index == zone])
        earliest = min(filter(None, (due.day[i] for i in chosen)), default=None)
        if earliest is None or (due.reason[chosen] == "failed").any():
            dates.append((earliest, earliest, earliest))
            continue
        points, part = sections.subset(chosen)
        ends = planner.zone_interval(
            forecast[points], part, models.policies, models.wear.fits(zone), earliest
        )
        dates.append((earliest, *ends))
    return LinePlan(history, models, forecast, sections, due, next_readings, dates)


def _next_readings(grid: Grid, interval: float, as_of: date) -> Floats:
    """By point: an interval after its last regular reading, or as many as pass the ones that never came."""
    regular = grid.read & grid.regular
    last = np.where(regular, grid.times, -np.inf).max(axis=1)
    last, now = np.where(regular.any(axis=1), last, np.quantile(last[last > -np.inf], 0.5)), to_months(as_of)
    return np.maximum(last + interval * np.ceil((now - last) / interval - 0.25).clip(1), now)
