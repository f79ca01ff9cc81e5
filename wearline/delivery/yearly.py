"""The workspace's record of its yearly runs, from which a missed one is made up."""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from wearline.delivery.ledger import ledger_folder
from wearline.settings.delivery import ScheduleSettings
from wearline.storage.atomic import write_text
from wearline.storage.runs import all_runs, read_manifest
from wearline.storage.workspace import Workspace


def last_due(schedule: ScheduleSettings, now: datetime) -> datetime:
    """The last time at which the yearly run should have started."""
    zone = ZoneInfo(schedule.timezone)
    due = datetime(now.astimezone(zone).year, schedule.month, schedule.day, schedule.hour, tzinfo=zone)
    return due if due <= now else due.replace(year=due.year - 1)


def missed_run(workspace: Path, schedule: ScheduleSettings, now: datetime) -> datetime | None:
    """When the last yearly run was due, if it has not been made since.

    A workspace with no record is judged by its runs: it owes one if it had runs before that time, and has
    none from the day that followed.
    """
    due, settled = last_due(schedule, now), settled_until(workspace)
    if settled:
        return due if settled < due else None
    created = [read_manifest(run).get("created") for run in all_runs(Workspace(workspace))]
    lags = [datetime.fromisoformat(time) - due for time in created if time]
    was_made = any(timedelta(0) <= lag < timedelta(days=1) for lag in lags)
    return due if lags and min(lags) < timedelta(0) and not was_made else None


def settled_until(workspace: Path) -> datetime | None:
    """The time up to which no yearly run is owed. A record that cannot be read counts as none."""
    try:
        return datetime.fromisoformat(json.loads(_path(workspace).read_bytes())["settled"]).astimezone(UTC)
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None


def settle(workspace: Path, until: datetime) -> None:
    write_text(_path(workspace), json.dumps({"settled": until.isoformat()}))


def _path(workspace: Path) -> Path:
    return ledger_folder(workspace) / "yearly.json"
