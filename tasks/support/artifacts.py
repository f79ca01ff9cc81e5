"""Summaries that show in the Prefect UI."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from prefect.artifacts import create_markdown_artifact

from tasks.support.events import workspace_key


def leave_summary(kind: str, workspace: Path, parts: Iterable[tuple[str, Sequence[str]]]) -> None:
    """A Prefect artifact made of headings, each over a list. Empty lists are left out."""
    text = "\n\n".join(
        f"### {_as_text(heading)}\n\n" + "\n".join(f"- {_as_text(item)}" for item in items)
        for heading, items in parts
        if items
    )
    create_markdown_artifact(text, key=f"wearline-{kind}-{workspace_key(workspace)}")


def _as_text(text: str) -> str:
    """Escape Markdown, so that the names of lines and files do not turn into markup or links."""
    return re.sub(r"[\\`*_\[\]<>&|~#@]|:(?=//)", lambda mark: f"&#{ord(mark[0])};", text.replace("\n", " "))
