"""The commands that run unattended and reach the teams: `serve` and `deliver`."""

import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from deployments.commands.shared import WorkspaceOption, chosen_workspace, err, out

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
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: sys.exit(0))
    configure_prefect()
    err.print("Starting", style="dim")
    with suppress(SystemExit), lasting_api(folder, port) as (_, server):
        from deployments.served import serve_until_stopped

        serve_until_stopped(folder, settings.schedule, server, out.print)
    out.print("Stopped.")


def deliver(
    context: typer.Context,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show what would go, and send nothing.")] = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Send the latest run to the teams that do not have it yet."""
    from wearline.delivery.orders import loose_ends, orders, plan_to_deliver
    from wearline.settings import load_settings

    folder = chosen_workspace(context, workspace)
    settings = load_settings(folder)
    run = plan_to_deliver(folder)
    if not settings.teams:
        out.print("No team is set, so there is nothing to deliver. Add [[teams]] to wearline.toml.")
        return
    found = orders(folder, settings, run)
    for order in found:
        if not order.owed:
            out.print(f"Team {order.team.name} already has this plan.")
        elif dry_run:
            _show_order(order, settings)
    for warning in loose_ends(settings, run):
        err.print(f"Warning: {warning}", style="yellow")
    if not dry_run and any(order.owed for order in found):
        _send(folder)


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


def _send(workspace: Path) -> None:
    from deployments.runtime import prefect_api

    with prefect_api(workspace):
        from flows.deliver import deliver_flow

        outcome = deliver_flow(workspace)
    for message in outcome.delivered + outcome.left_out:
        out.print(message)
    for message in outcome.failed:
        err.print(f"Failed: {message}", style="red")
    if outcome.failed:
        err.print("The next `wearline deliver` tries these again, and sends nothing twice.")
        raise typer.Exit(1)
