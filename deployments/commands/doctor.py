"""`wearline doctor`."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from deployments.commands.shared import WorkspaceOption, chosen_workspace, out
from wearline.messages import Language, Message

if TYPE_CHECKING:
    from wearline.health import Finding


def doctor(context: typer.Context, workspace: WorkspaceOption = None) -> None:
    """Check the settings, store, disks, teams' folders, mail login and Prefect server. Nothing is sent."""
    from tasks.support.state import state_home
    from wearline import health
    from wearline.settings import Settings, load_settings
    from wearline.storage.workspace import Workspace

    root = chosen_workspace(context, workspace)
    folders, loaded, faults = Workspace(root), list[Settings](), 0

    def language() -> Language:
        return loaded[0].reports.language if loaded else "en"

    def show(topic: str, check: Callable[[], Iterator["Finding"]]) -> None:
        nonlocal faults
        for finding in health.findings(check):
            faults += not finding.is_sound
            _print(topic, finding, language())

    def read_settings() -> Iterator["Finding"]:
        loaded.append(load_settings(root))
        yield health.Finding(True, Message("doctor.settings"))

    def password() -> str | None:
        from tasks.support.alerts import mail_password

        return mail_password(loaded[0].mail)

    show("settings", read_settings)
    if root.is_dir():
        show("store", lambda: health.store_health(folders))
        show("inbox", lambda: health.inbox_health(folders))
    show("disk", lambda: health.disk_health(folders, state_home(), Path(tempfile.gettempdir())))
    if loaded:
        show("teams", lambda: health.team_health(root, loaded[0]))
        with ExitStack() as stack:  # The mail password may be one of the server's secrets.
            show("prefect", lambda: _prefect_health(root, stack))
            show("mail", lambda: health.mail_health(root, loaded[0], password))
        show("schedule", lambda: health.schedule_health(root, loaded[0]))
    ending = Message("doctor.faults", count=faults) if faults else Message("doctor.all_sound")
    out.print(ending.text(language()), style="bold")
    if not loaded:
        out.print(Message("doctor.unchecked").en)
    raise typer.Exit(1 if faults else 0)


def _print(topic: str, finding: "Finding", language: Language) -> None:
    from wearline.storage.inbox import printable

    mark = Message("doctor.sound" if finding.is_sound else "doctor.fault").text(language)
    title = Message(f"doctor.topic.{topic}").text(language)
    text = printable(" ".join(finding.text.text(language).split()))
    if text.startswith(("the ", "le ")):  # A fault of delivery is written to follow a team's name.
        text = text[0].upper() + text[1:]
    out.print(f"{mark:<7} {title:<10} {text}", style=None if finding.is_sound else "red")


def _prefect_health(workspace: Path, stack: ExitStack) -> Iterator["Finding"]:
    """Reach the server that a command would use, and keep it in `stack`."""
    from deployments.runtime import check_reachable, prefect_api, served_api
    from wearline.health import Finding

    with ExitStack() as own:
        url = own.enter_context(prefect_api(workspace))
        check_reachable(url)
        stack.push(own.pop_all())
    yield Finding(True, Message("doctor.served" if served_api(workspace) else "doctor.not_served", url=url))
