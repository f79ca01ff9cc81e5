"""What the commands share: the workspace option and the two consoles."""

from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

WorkspaceOption = Annotated[
    Path | None, typer.Option("--workspace", "-w", help="The workspace (default: the current folder).")
]

# Markup and emoji are off: names of lines and files are the user's text.
out = Console(markup=False, emoji=False, highlight=False, soft_wrap=True)
err = Console(markup=False, emoji=False, highlight=False, soft_wrap=True, stderr=True)


def chosen_workspace(context: typer.Context, option: Path | None) -> Path:
    """The absolute workspace folder: -w may come before the command or after it."""
    return Path(option or context.obj or ".").resolve()
