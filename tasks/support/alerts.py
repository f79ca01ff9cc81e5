"""Telling the operator by mail."""

import os
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path

from prefect import task
from prefect.cache_policies import NO_CACHE

from tasks.support.progress import report
from wearline.delivery.alert_book import AlertBook, cause_of
from wearline.delivery.alerts import operator_settings, overdue_lines, send_alerts
from wearline.delivery.errors import DeliveryError
from wearline.messages import Message
from wearline.settings import Settings
from wearline.settings.delivery import Mail
from wearline.storage.inbox import list_inbox
from wearline.storage.store import Store
from wearline.storage.workspace import Workspace

Text = Message | str


def mail_password(mail: Mail) -> str | None:
    """From the environment, else from a Prefect secret. Never pass it to a task, which would record it."""
    if not mail.username or mail.token_command:
        return None
    password = os.environ.get(mail.password_env)
    if password or not mail.password_secret:
        return password
    from prefect.blocks.system import Secret

    try:
        return str(Secret.load(mail.password_secret, _sync=True).get())  # type: ignore[call-arg, union-attr]
    except ValueError:
        missing = Message("delivery_error.no_secret", name=mail.password_secret, variable=mail.password_env)
        raise DeliveryError(missing) from None
    except Exception as error:  # Whatever its client raises when the server is away.
        raise DeliveryError(Message("delivery_error.secret_unread", cause=str(error)), True) from None


def alert_operator(workspace: Path, subject: Text, body: Text, cause: str | None = None) -> None:
    """Mail the operator of a single event. One of the same `cause` is not told again for a day.

    By default the cause is the text, less its figures and paths.
    """
    open_faults(workspace, None, subject, {cause or cause_of(f"{subject} {body}"): body})


def open_faults(workspace: Path, topic: str | None, subject: Text, texts: Mapping[str, Text]) -> None:
    """Tell the operator of faults that last until `topic` succeeds. `texts` goes by cause."""
    _send(workspace, topic, {subject: texts}, ends_others=False)


def set_faults(workspace: Path, topic: str, faults: Mapping[Text, Mapping[str, Text]]) -> None:
    """Say that these are now all the faults of `topic`, by subject and cause. Any other has ended."""
    _send(workspace, topic, faults, ends_others=True)


def end_faults(workspace: Path, topic: str) -> None:
    set_faults(workspace, topic, {})


def send_waiting_alerts(workspace: Path) -> None:
    _send(workspace, None, {}, ends_others=False)


def _send(
    workspace: Path, topic: str | None, faults: Mapping[Text, Mapping[str, Text]], ends_others: bool
) -> None:
    """Mail the operator, if one is set. It never raises: an alert must not hide the fault that it reports."""

    def written(text: Text) -> str:
        return text if isinstance(text, str) else text.text(language)

    def record(book: AlertBook) -> None:
        if topic and ends_others:
            book.end(topic)
        for subject, texts in faults.items():
            book.add(topic, written(subject), {cause: written(text) for cause, text in texts.items()})

    errors: Sequence[Exception] = []
    try:
        mail, language = operator_settings(workspace)
        if mail.operator:
            errors = send_alerts(
                workspace, mail, lambda: mail_password(mail), record=record, language=language
            )
    except Exception as error:
        errors = [error]
    if errors:
        report(Message("alert_text.not_mailed", cause=str(errors[0])))


def check_inbox(workspace: Path) -> None:
    """Alert the operator to what cannot be read in the inbox, such as a link to an absent drive."""
    set_faults(workspace, "inbox", {Message("alert.inbox"): list_inbox(Workspace(workspace)).faults})


@task(name="check-campaigns", cache_policy=NO_CACHE)
def check_campaigns(workspace: Path, settings: Settings, today: date) -> list[str]:
    """Alert the operator to the lines whose campaign has not arrived; returns a sentence on each."""
    store, days = Store(workspace), settings.schedule.overdue_days
    if settings.asset == "pipe":
        newest = store.newest_date()
        late = [Message("alert_text.late_log", day=newest)] if newest and (today - newest).days > days else []
    else:
        overdue = overdue_lines(store, today, days).items()
        late = [Message("alert_text.late_line", line=line, day=day) for line, day in overdue]
    if late:
        advice = Message("alert_text.late_advice", days=days, inbox=store.workspace.inbox)
        language = settings.reports.language
        body = "\n".join([advice.text(language), "", *(one.text(language) for one in late)])
        alert_operator(workspace, Message("alert.late"), body, cause=body)
    return list(map(str, late))
