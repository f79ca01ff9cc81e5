"""The plan of one line: its models, its zones' policies and its sections' dates."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from wearline.dates import to_months
from wearline.history.grid import Grid, at_campaign, previous_reading
from wearline.history.line import History
from wearline.history.sections import Sections, find_sections
from wearline.planning.due import Due, Planner
from wearline.planning.fits import LineWear, Network, ZoneLifetimes, fit_line_lifetimes, fit_line_wear
from wearline.planning.lifetimes import LifetimeFits
from wearline.planning.outlook import Outlook, make_outlook
from wearline.planning.policy import ZonePolicy, zone_policy
from wearline.planning.season import calendar_for
from wearline.settings import Settings


@dataclass(frozen=True)
class LineModels:
    """`lifetimes` is the whole line's fit, or why there is none. The lists go by zone."""

    wear: LineWear
    lifetimes: LifetimeFits | str
    zone_lifetimes: list[ZoneLifetimes]
    policies: list[ZonePolicy]
    interval: float


@dataclass(frozen=True)
class LinePlan:
    """`next_interventions` gives each zone's earliest due date with its 95% interval."""

    history: History
    models: LineModels
    outlook: Outlook
    sections: Sections
    due: Due
    next_campaign: float
    next_interventions: list[tuple[date | None, date | None, date | None]]


def fit_line(history: History, settings: Settings, network: Network | None = None) -> LineModels:
    """Fit every model of a line, and optimise each zone's policies."""
    wear = fit_line_wear(history, settings, network)
    lifetimes, zone_lifetimes = fit_line_lifetimes(history, settings, network)
    interval = settings.campaigns.interval_months or usual_interval(history.grid)
    calendar = calendar_for(settings, interval, history.grid.campaigns[-1].item())
    policies = [
        zone_policy(wear.fits(zone), wear.of_zone(zone), used.fits, calendar, settings)
        for zone, used in enumerate(zone_lifetimes)
    ]
    return LineModels(wear, lifetimes, zone_lifetimes, policies, interval)


def plan_line(history: History, settings: Settings, as_of: date, network: Network | None = None) -> LinePlan:
    """Fit the line, cut it into sections and date them."""
    models = fit_line(history, settings, network)
    outlook = make_outlook(history, models.wear, models.interval)
    sections = find_sections(history, settings.line)
    next_campaign = _next_campaign(history.grid, models.interval, as_of)
    planner = Planner(settings, as_of, next_campaign)
    due = planner.due(outlook, sections, models.policies)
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
        ends = planner.zone_interval(outlook[points], part, models.policies, models.wear.fits(zone), earliest)
        dates.append((earliest, *ends))
    return LinePlan(history, models, outlook, sections, due, next_campaign, dates)


def usual_interval(grid: Grid) -> float:
    """The median time between two readings of a point; a year if there is none, or if it is about a year."""
    before = previous_reading(grid.read)
    spans = (grid.times - at_campaign(grid.times, before))[grid.read & (before >= 0)]
    median = float(np.median(spans)) if len(spans) else 12.0
    return 12.0 if abs(median - 12) < 1.5 else median


def _next_campaign(grid: Grid, interval: float, as_of: date) -> float:
    """One interval after the last campaign, or as many as it takes to pass campaigns that never came."""
    last, now = float(np.median(grid.times[:, -1])), float(to_months(as_of))
    return max(last + interval * max(np.ceil((now - last) / interval - 0.25), 1), now)
