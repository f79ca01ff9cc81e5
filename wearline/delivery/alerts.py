"""Alerts to the operator. One that cannot be sent waits; one that recurs is sent once a day."""

import json
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, timedelta
from email.message import EmailMessage
from pathlib import Path

from filelock import FileLock

from wearline.delivery.errors import DeliveryError
from wearline.delivery.ledger import ledger_folder
from wearline.delivery.mail import compose, send
from wearline.errors import WearlineError
from wearline.messages import Message
from wearline.settings import load_settings
from wearline.settings.delivery import Mail
from wearline.storage.atomic import write_text
from wearline.storage.runs import latest_run, read_manifest
from wearline.storage.store import Store
from wearline.storage.workspace import Workspace

QUIET_PERIOD = timedelta(
    hours=24
)  # The inbox is swept every few minutes, and would repeat a fault each time.
LINES_PER_READ = 50  # Bounds the readings held in memory at once.


def operator_mail(workspace: Path) -> Mail:
    """The mail settings, or those of the latest run if the settings file cannot be read."""
    try:
        return load_settings(workspace).mail
    except WearlineError:
        run = latest_run(Workspace(workspace))
        return Mail.model_validate(read_manifest(run)["settings"]["mail"]) if run else Mail()


def send_alerts(
    workspace: Path, mail: Mail, password: Callable[[], str | None], new: Sequence[tuple[str, str]] = ()
) -> list[DeliveryError]:
    """Queue the `new` (subject, body) alerts, then send all that wait. Returns the errors of those unsent."""
    path = ledger_folder(workspace) / "alerts.json"
    if not (new or path.exists()):
        return []
    path.parent.mkdir(exist_ok=True)
    now = datetime.now(UTC)
    with FileLock(path.with_suffix(".lock")):
        alerts = [
            alert
            for alert in (json.loads(path.read_bytes()) if path.exists() else [])
            if alert["waiting"] or now - datetime.fromisoformat(alert["raised"]) < QUIET_PERIOD
        ]
        for subject, body in new:
            if not any((alert["subject"], alert["body"]) == (subject, body) for alert in alerts):
                alerts.append(
                    {"subject": subject, "body": body, "raised": now.isoformat(), "waiting": mail.operator}
                )
        write_text(path, json.dumps(alerts, indent=1))
        errors: list[DeliveryError] = []
        for alert in alerts:
            to = [address for address in alert["waiting"] if address in mail.operator]
            failed = send(_message(alert, to, mail, workspace), to, mail, password(), workspace) if to else {}
            alert["waiting"] = list(failed)
            errors += failed.values()
            write_text(path, json.dumps(alerts, indent=1))
    return errors


def _message(alert: dict, to: list[str], mail: Mail, workspace: Path) -> EmailMessage:
    raised = datetime.fromisoformat(alert["raised"])
    footer = Message("alert_mail.footer", workspace=workspace, day=raised.date(), time=f"{raised:%H:%M}")
    body = f"{alert['body']}\n\n{footer}\n"
    return compose(mail, to, f"Wearline: {alert['subject'].removeprefix('Wearline: ')}", body)


def overdue_lines(store: Store, today: date, overdue_days: int) -> dict[str, date]:
    """The lines whose campaign has not arrived, each with the day of its last reading."""
    lines = list(store.lines())
    last: dict[str, date] = {}
    for start in range(0, len(lines), LINES_PER_READ):
        readings = store.readings(lines[start : start + LINES_PER_READ])
        last |= readings.groupby("line", observed=True)["date"].max().dt.date.to_dict()
    return {line: day for line, day in last.items() if (today - day).days > overdue_days}
