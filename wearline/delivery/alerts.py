"""Mailing alerts to the operator. One that cannot be sent waits for the next sweep or delivery."""

from collections.abc import Callable, Sequence
from datetime import date
from email.message import EmailMessage
from functools import partial
from pathlib import Path

from filelock import FileLock

from wearline.delivery.alert_book import Alert, AlertBook, cause_of, now
from wearline.delivery.errors import DeliveryError, UnknownOutcome
from wearline.delivery.ledger import ledger_folder
from wearline.delivery.mail import compose, new_message_id, repeat_time, send
from wearline.errors import WearlineError
from wearline.messages import Language, Message
from wearline.settings import load_settings
from wearline.settings.delivery import Mail, Reports
from wearline.storage.runs import latest_run, read_manifest
from wearline.storage.store import Store
from wearline.storage.workspace import Workspace

LINES_PER_READ = 50  # Bounds the readings held in memory at once.


def operator_settings(workspace: Path) -> tuple[Mail, Language]:
    """The mail settings and the operator's language; the latest run's if the settings cannot be read."""
    try:
        settings = load_settings(workspace)
        return settings.mail, settings.reports.language
    except (WearlineError, OSError):
        run = latest_run(Workspace(workspace))
        then = read_manifest(run)["settings"] if run else {}
        return Mail(**then.get("mail", {})), Reports(**then.get("reports", {})).language


def operator_mail(workspace: Path) -> Mail:
    return operator_settings(workspace)[0]


def alerts_path(workspace: Path) -> Path:
    return ledger_folder(workspace) / "alerts.json"


def send_alerts(
    workspace: Path,
    mail: Mail,
    password: Callable[[], str | None],
    new: Sequence[tuple[str, str]] = (),
    *,
    record: Callable[[AlertBook], None] = lambda book: None,
    language: Language = "en",
) -> list[DeliveryError]:
    """Note the `new` (subject, body) events and let `record` note faults; then send all that is to be told.

    Returns the errors of the mails that did not go.
    """
    path = alerts_path(workspace)
    path.parent.mkdir(exist_ok=True)
    with FileLock(path.with_suffix(".lock")):
        book = AlertBook.load(path)
        for subject, body in new:
            book.add(None, subject, {cause_of(f"{subject} {body}"): body})
        record(book)
        book.write_mails(mail.operator, language)
        book.save(path)
        errors: list[DeliveryError] = []
        for alert in [one for one in book.outbox if not one.repeat_after or one.repeat_after <= now()]:
            failed = _try(alert, mail, password, workspace, language, partial(book.save, path))
            errors += failed
            is_away = len(failed) == len(mail.operator) > 0 and all(error.is_passing for error in failed)
            if is_away or alert.repeat_after:
                break  # The server is away or silent, and each further try would wait for it too.
    return errors


def _try(
    alert: Alert,
    mail: Mail,
    password: Callable[[], str | None],
    workspace: Path,
    language: Language,
    save: Callable[[], None],
) -> list[DeliveryError]:
    """Send an alert to those who wait for it. As with a plan, an unknown outcome is not repeated at once."""

    def note_unknown(_: list[str]) -> None:
        alert.unanswered += 1
        alert.repeat_after = repeat_time(mail, alert.unanswered)
        save()

    to, before = [address for address in alert.waiting if address in mail.operator], alert.unanswered
    alert.message_id = alert.message_id or new_message_id(mail)
    failed = {}
    if to:
        message = _message(alert, to, mail, workspace, language)
        failed = send(message, to, mail, password(), workspace, note_unknown)
    if not any(isinstance(error, UnknownOutcome) for error in failed.values()):
        alert.unanswered, alert.repeat_after = before, None
    alert.waiting = list(failed)
    save()
    return list(failed.values())


def _message(alert: Alert, to: list[str], mail: Mail, workspace: Path, language: Language) -> EmailMessage:
    raised = alert.raised
    footer = Message("alert_mail.footer", workspace=workspace, day=raised.date(), time=f"{raised:%H:%M}")
    subject = f"Wearline: {alert.subject.removeprefix('Wearline: ')}"
    message = compose(mail, to, subject, f"{alert.body}\n\n{footer.text(language)}\n")
    message.replace_header("Message-ID", alert.message_id)
    return message


def overdue_lines(store: Store, today: date, overdue_days: int) -> dict[str, date]:
    """The lines whose campaign has not arrived, each with the day of its last reading."""
    lines = list(store.lines())
    last: dict[str, date] = {}
    for start in range(0, len(lines), LINES_PER_READ):
        readings = store.readings(lines[start : start + LINES_PER_READ])
        last |= readings.groupby("line", observed=True)["date"].max().dt.date.to_dict()
    return {line: day for line, day in last.items() if (today - day).days > overdue_days}
