"""The commands that make a workspace: `init` and `demo`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from deployments.commands.planning import run_and_show
from deployments.commands.shared import out
from wearline.errors import WorkspaceError
from wearline.messages import Message

DEMO_MARK = "# A demo workspace: its data is simulated.\n"


class Asset(StrEnum):
    marking = "marking"
    pavement = "pavement"
    track = "track"
    pipe = "pipe"


AssetOption = Annotated[Asset, typer.Option(help="The kind of asset, which sets the defaults.")]


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The workspace to make.")],
    asset: AssetOption = Asset.marking,
) -> None:
    """Write a workspace with commented settings."""
    from wearline.settings.loading import SETTINGS_FILE
    from wearline.settings.template import settings_template
    from wearline.storage.workspace import Workspace

    path = folder / SETTINGS_FILE
    if path.exists():
        raise WorkspaceError(Message("run.settings_exist", path=str(path)))
    Workspace(folder).create()
    path.write_text(settings_template(asset), encoding="utf-8")
    out.print(f"Settings: {path}\nPut your files in {folder / 'inbox'}, then: wearline run -w {folder}")


def demo(
    context: typer.Context,
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="The workspace to make (default: demo-ASSET).")
    ] = None,
    asset: AssetOption = Asset.marking,
    workspace: Annotated[Path | None, typer.Option("--workspace", "-w", hidden=True)] = None,
) -> None:
    """Simulate some years of campaigns, run everything, and print the plan."""
    from wearline.settings.loading import SETTINGS_FILE
    from wearline.storage.workspace import Workspace

    made = Workspace(folder or workspace or context.obj or f"demo-{asset}")
    path = made.root / SETTINGS_FILE
    found = path.read_text(encoding="utf-8", errors="replace") if path.exists() else None
    is_this_demo = found is not None and found.startswith(DEMO_MARK) and f'asset = "{asset}"' in found
    has_files = any(made.inbox.glob("*")) or any(made.store.glob("*"))
    if not is_this_demo and (found is not None or has_files):
        raise WorkspaceError(Message("run.demo_in_workspace", folder=str(made.root)))
    made.create()
    if has_files:  # It may be an earlier release's demo, whose readings must not be mixed with today's.
        out.print(f"Running the demo in {made.root} again. Delete that folder to simulate anew.")
        run_and_show(made.root, None)
        return
    out.print(f"Simulating {asset} data in {made.root}")

    def simulate() -> None:
        from wearline.simulation.demo import write_demo

        settings = write_demo(asset, made.inbox)
        if found is None:
            path.write_text(DEMO_MARK + settings, encoding="utf-8")

    run_and_show(made.root, None, prepare=simulate)
