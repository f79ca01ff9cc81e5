"""The `wearline` command. It starts light: each command imports what it needs when it runs."""

import gc
import sys
from typing import Annotated

import typer

from deployments.commands import doctor, inputs, operating, planning, setup, status
from deployments.commands.shared import WorkspaceOption, err, out
from tasks.support.processes import collect_garbage_rarely
from wearline.errors import WearlineError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        out.print(f"wearline {version('wearline')}")
        raise typer.Exit


VersionOption = Annotated[
    bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
]


@app.callback()
def choose_workspace(
    context: typer.Context, workspace: WorkspaceOption = None, version: VersionOption = False
) -> None:
    """From inspection campaigns to what to renew, and when."""
    context.obj = workspace


app.command()(setup.demo)
app.command()(setup.init)
app.command()(planning.run)
app.command()(inputs.check)
for name in ("refit", "backtest", "diagnose", "compare"):
    app.command(name)(getattr(planning, name))
app.command()(inputs.withdraw)
app.command()(operating.deliver)
app.command()(operating.serve)
app.command()(operating.ui)
app.command()(status.status)
app.command()(doctor.doctor)


def main() -> None:
    collect_garbage_rarely()
    try:
        app()
    except (WearlineError, OSError) as error:
        err.print(f"Error: {error}", style="red")
        sys.exit(1)
    finally:
        gc.freeze()  # Collecting garbage as the interpreter ends would take another second.
