"""The commands that run unattended and reach the teams: `serve`, `ui` and `deliver`."""

import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from deployments.commands.shared import WorkspaceOption, chosen_workspace, err, out
from wearline.messages import Message

if TYPE_CHECKING:
    from wearline.delivery.orders import Order
    from wearline.settings import Settings


def serve(
    context: typer.Context,
    port: Annotated[
        int | None,
        typer.Option(
            min=0, max=65535, help="Port of the local Prefect server (default: 4200, or a free one)."
        ),
    ] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Serve the yearly run, the inbox sweep, the refit and delivery, until Ctrl-C or SIGTERM."""
    from deployments.runtime import configure_prefect, lasting_api
    from wearline.settings import load_settings

    folder = chosen_workspace(context, workspace)
    settings = load_settings(folder)
    language = settings.reports.language
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: sys.exit(0))
    configure_prefect()
    err.print(Message("serving.starting").text(language), style="dim")
    with suppress(SystemExit), lasting_api(folder, port) as (_, server):
        from deployments.served import serve_until_stopped

        serve_until_stopped(folder, settings.schedule, server, out.print, language)
    out.print(Message("serving.stopped").text(language))


def ui(context: typer.Context, workspace: WorkspaceOption = None) -> None:
    """Print a link that signs you in to the Prefect UI of `serve`."""
    from deployments.runtime import ServerError, served_api
    from deployments.sign_in import sign_in_link
    from wearline.delivery.alerts import operator_settings

    folder = chosen_workspace(context, workspace)
    api = served_api(folder)
    if api is None:
        raise ServerError(Message("service.not_running", workspace=folder))
    if api.login:
        link = sign_in_link(api.url.removesuffix("/api"), api.login)
        said = [Message("serving.open", link=link), Message("serving.login", login=api.login)]
    else:
        said = [Message("serving.own_server", url=api.url)]
    language = operator_settings(folder)[1]
    for message in said:
        out.print(message.text(language))


def deliver(
    context: typer.Context,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show what would go, and send nothing.")] = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Send the latest run to the teams that do not have it yet."""
    from wearline.delivery.orders import held_note, loose_ends, orders, plan_to_deliver
    from wearline.settings import load_settings

    folder = chosen_workspace(context, workspace)
    settings = load_settings(folder)
    run = plan_to_deliver(folder)
    if not settings.teams:
        out.print("No team is set, so there is nothing to deliver. Add [[teams]] to wearline.toml.")
        return
    found = orders(folder, settings, run)
    for order in found:
        if dry_run:
            for place in order.held:
                out.print(f"Team {order.team.name}, {place}: {held_note(folder, order, place)}")
        if not (order.owed or order.held):
            out.print(f"Team {order.team.name} already has this plan.")
        elif dry_run and order.owed:
            _show_order(order, settings)
    for warning in loose_ends(settings, run):
        err.print(f"Warning: {warning}", style="yellow")
    if not dry_run and any(order.owed or order.held for order in found):
        _send(folder, settings)


def _show_order(order: "Order", settings: "Settings") -> None:
    from wearline.delivery.orders import FOLDER
    from wearline.reports.teams import has_stretch

    share, lines = order.share, order.share.lines
    part = ", ".join(lines[:5]) + (f" and {len(lines) - 5} more" if len(lines) > 5 else "")
    if has_stretch(order.team):
        start, end = (None if at is None else f"{at:,.0f} m" for at in (order.team.from_m, order.team.to_m))
        part += f" from {start or 'its start'} to {end or 'its end'}"
    language = {"en": "English", "fr": "French"}[share.reports.language]
    out.print(f"Team {order.team.name} would get run {share.run.manifest['run']} for {part}.")
    for place in order.owed:
        no_server = not (place.startswith(FOLDER) or settings.mail.host)
        out.print(
            f"  {place}: page, work list and tables, in {language}{' (but [mail] has no host)' * no_server}"
        )


def _send(workspace: Path, settings: "Settings") -> None:
    from deployments.runtime import prefect_api

    with prefect_api(workspace):
        from flows.deliver import deliver_flow
        from flows.watching import limited

        with limited(workspace, settings, None):
            outcome = deliver_flow(workspace)
    for message in outcome.delivered + outcome.left_out:
        out.print(message)
    for message in outcome.failed:
        err.print(f"Failed: {message}", style="red")
    if outcome.failed:
        err.print("The next `wearline deliver` tries these again, and sends nothing twice.")
    for message in outcome.unconfirmed:
        err.print(f"Unconfirmed: {message}", style="yellow")
    if outcome.faults:
        raise typer.Exit(1)
