"""Telling the operator by mail."""

import os
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from prefect import task
from prefect.cache_policies import NO_CACHE

from tasks.support.progress import report
from wearline.delivery.alerts import operator_mail, overdue_lines, send_alerts
from wearline.delivery.errors import DeliveryError
from wearline.errors import WearlineError
from wearline.settings import Settings
from wearline.settings.delivery import Mail
from wearline.storage.store import Store


def mail_password(mail: Mail) -> str | None:
    """From the environment, else from a Prefect secret. Never pass it to a task, which would record it."""
    if not mail.username:
        return None
    password = os.environ.get(mail.password_env)
    if password or not mail.password_secret:
        return password
    from prefect.blocks.system import Secret

    try:
        return str(Secret.load(mail.password_secret, _sync=True).get())  # type: ignore[call-arg, union-attr]
    except ValueError:
        raise DeliveryError(
            f"Prefect has no Secret block named '{mail.password_secret}'. "
            f"Create it in the Prefect UI, or set {mail.password_env}."
        ) from None


def alert_operator(workspace: Path, subject: str, body: str) -> None:
    """Mail the operator, if one is set. It never raises: an alert must not hide the fault that it reports.

    An alert that cannot go now goes with the next alert or delivery. The same one goes once a day.
    """
    _send(workspace, [(subject, body)])


def send_waiting_alerts(workspace: Path) -> None:
    _send(workspace, [])


def _send(workspace: Path, new: Sequence[tuple[str, str]]) -> None:
    try:
        mail = operator_mail(workspace)
        errors: Sequence[Exception] = (
            send_alerts(workspace, mail, lambda: mail_password(mail), new) if mail.operator else []
        )
    except (WearlineError, OSError, ValueError) as error:
        errors = [error]
    if errors:
        report(f"The operator could not be told by mail: {errors[0]}")


@task(name="check-campaigns", cache_policy=NO_CACHE)
def check_campaigns(workspace: Path, settings: Settings, today: date) -> list[str]:
    """Alert the operator to the lines whose campaign has not arrived; returns a sentence on each."""
    store, days = Store(workspace), settings.schedule.overdue_days
    if settings.asset == "pipe":
        newest = store.newest_date()
        late = [f"The failure log ends on {newest}."] if newest and (today - newest).days > days else []
    else:
        late = [f"{line}: last read on {day}." for line, day in overdue_lines(store, today, days).items()]
    if late:
        advice = f"These have nothing from the last {days} days. Put their files in {store.workspace.inbox}."
        alert_operator(workspace, "A campaign has not arrived", "\n".join([advice, "", *late]))
    return late
