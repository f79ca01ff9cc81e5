"""The working season, in real dates and as the policies' calendar."""

from datetime import date, timedelta

from wearline.policies.calendar import Calendar
from wearline.settings import Settings
from wearline.settings.planning import WorksSettings


def calendar_for(settings: Settings, interval_months: float, inspection_date: date) -> Calendar:
    """Inspections every `interval_months`, one of them on `inspection_date`."""
    works = settings.works
    first, last = works.season
    return Calendar(
        interval_months,
        inspection_date.month - 1 + (inspection_date.day - 1) / 31,
        works.month - 0.5 if works.month else None,
        (0, 12) if (last + 1 - first) % 12 == 0 else (first - 1, last),
        works.lead_days * 12 / 365.25,
    )


def first_start(settings: Settings, as_of: date) -> date:
    """The first day on which a crew could start."""
    day = as_of + timedelta(days=settings.works.lead_days)
    while not _in_season(day, settings.works):
        day = (day.replace(day=1) + timedelta(days=32)).replace(day=1)
    return day


def back_into_season(day: date, works: WorksSettings) -> date:
    """The day itself, or the last day of the season before it."""
    while not _in_season(day, works):
        day = day.replace(day=1) - timedelta(days=1)
    return day


def _in_season(day: date, works: WorksSettings) -> bool:
    first, last = works.season
    return (day.month - first) % 12 <= (last - first) % 12
