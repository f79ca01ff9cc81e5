"""The commands that publish a run: `run`, `refit`, and the studies `backtest`, `diagnose` and `compare`."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from deployments.commands.shared import WorkspaceOption, chosen_workspace, err

if TYPE_CHECKING:
    from flows.steps import RunOutcome
    from tasks.support.job import Study

AsOfOption = Annotated[
    datetime | None,
    typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help="Plan as of this day, from nothing later."),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting for this run, as in zones.count=5."),
]
LineOption = Annotated[list[str] | None, typer.Option("--line", metavar="NAME", help="Plan only this line.")]
AdoptOption = Annotated[
    bool, typer.Option("--adopt", help="Make a what-if the latest plan, which teams then receive.")
]


def run(
    context: typer.Context,
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE...]", help="Files to ingest (default: the inbox).")
    ] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """The main job: ingest, validate, refit and publish."""
    from wearline.settings import load_settings

    folder = chosen_workspace(context, workspace)
    load_settings(folder)
    run_and_show(folder, [file.absolute() for file in files] if files else None)


def run_and_show(
    workspace: Path, files: list[Path] | None, prepare: Callable[[], None] | None = None
) -> None:
    """`prepare` is called while the Prefect server starts."""
    with _watching(workspace):
        if prepare:
            prepare()
        from flows.run import run_flow
        from flows.watching import RUN, limited
        from wearline.settings import load_settings
        from wearline.storage.workspace import Workspace

        settings = load_settings(workspace)
        if not any(Workspace(workspace).store.glob("*")):
            # A first run waits for a new Prefect database, and will have files to validate.
            import_module("expectations.suites")
        with limited(workspace, settings, RUN):
            outcome = run_flow(workspace, files)
    _conclude(outcome)


def refit_command(study: "Study | None", summary: str) -> Callable[..., None]:
    """`refit`, or a study: a refit that publishes one more table."""

    def command(
        context: typer.Context,
        as_of: AsOfOption = None,
        changes: SetOption = None,
        lines: LineOption = None,
        adopt: AdoptOption = False,
        workspace: WorkspaceOption = None,
    ) -> None:
        from wearline.errors import SettingsError
        from wearline.settings.loading import load_settings, parse_change

        folder = chosen_workspace(context, workspace)
        try:
            changed = dict(map(parse_change, changes or []))
        except SettingsError as error:
            raise typer.BadParameter(str(error), param_hint="--set") from None
        settings = load_settings(folder, changed)
        with _watching(folder):
            from flows.refit import refit_flow
            from flows.watching import limited

            with limited(folder, settings, None):
                outcome = refit_flow(folder, as_of.date() if as_of else None, changed, lines, study, adopt)
        _conclude(outcome)

    command.__doc__ = summary
    return command


refit = refit_command(None, "Refit from the store. With a date, a change or a line, the run is a what-if.")
backtest = refit_command("backtest", "Replay the last campaigns, to see how good the forecasts were.")
diagnose = refit_command("diagnose", "Test whether a Weibull law fits each zone's lifetimes.")
compare = refit_command("compare", "Simulate strategies, budgets and inspection intervals side by side.")


class _Progress(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        err.print(record.getMessage(), style="dim")


@contextmanager
def _watching(workspace: Path) -> Iterator[None]:
    """Give flows a Prefect server, and show their progress."""
    from deployments.runtime import prefect_api
    from tasks.support.progress import progress_log

    handler = _Progress()
    progress_log.addHandler(handler)
    progress_log.setLevel(logging.INFO)
    progress_log.propagate = False
    progress_log.info("Starting")
    try:
        with prefect_api(workspace):
            yield
    finally:
        progress_log.removeHandler(handler)


def _conclude(outcome: "RunOutcome") -> None:
    from deployments.commands.summary import show_run

    if outcome.run:
        show_run(outcome.run, outcome.is_latest)
    for message in outcome.refused:
        err.print(f"Refused: {message}", style="red")
    if outcome.refused or outcome.unplanned_lines:
        raise typer.Exit(1)
