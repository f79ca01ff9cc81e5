"""`wearline check` and `wearline withdraw`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, get_args

import typer

from deployments.commands.shared import WorkspaceOption, chosen_workspace, err, out

if TYPE_CHECKING:
    from rich.console import Console

    from wearline.validation.verdicts import Verdict

EXAMPLES_PER_RULE = FIRST_ROWS = 5


def check(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="A campaign, works log, marker table or pipe file.")],
    csv: Annotated[bool, typer.Option("--csv", help="Print it as clean input, and nothing else.")] = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Say how a file is understood, and what would be set aside. Nothing is stored."""
    from wearline.errors import InputError
    from wearline.ingest.preview import clean_csv
    from wearline.messages import Message, verbatim

    verdict, settings_used = _verdict(
        file, chosen_workspace(context, workspace), bool(workspace or context.obj)
    )
    if not csv:
        _describe(verdict, settings_used)
        _show_first_rows(verdict)
    _warn(verdict, err if csv else out)
    if verdict.refusal:
        reason = verbatim(verdict.refusal, verdict.refusal_fr)
        raise InputError(Message("intake.would_be_refused", file=verdict.name, reason=reason))
    if csv:
        sys.stdout.buffer.write("\n".join(clean_csv(verdict, kind) for kind in verdict.valid).encode())


def withdraw(
    context: typer.Context,
    file: Annotated[str, typer.Argument(help="Its path, its name, or its checksum as `status` shows it.")],
    undo: Annotated[bool, typer.Option("--undo", help="Put a withdrawn file back.")] = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Take a wrong file out of later refits. Its original is kept."""
    from wearline.ingest import withdrawal
    from wearline.settings.loading import load_settings
    from wearline.storage.workspace import Workspace

    folders = Workspace(chosen_workspace(context, workspace))
    settings = load_settings(folders.root)
    with folders.lock(lambda: err.print("Waiting for another run to finish.")):
        out.print(withdrawal.withdraw(folders, settings, file, undo=undo))


def _verdict(file: Path, workspace: Path, is_named: bool) -> tuple["Verdict", str]:
    """The verdict, and the settings used: the workspace's or, outside any, the first preset that fits."""
    from expectations.runner import SuiteRunner
    from wearline.ingest.preview import preview
    from wearline.settings.loading import SETTINGS_FILE, load_settings, make_settings
    from wearline.settings.root import Asset
    from wearline.storage.store import Store

    if is_named or (workspace / SETTINGS_FILE).exists():
        verdict = preview(file, load_settings(workspace), Store(workspace), SuiteRunner())
        return verdict, str(workspace / SETTINGS_FILE)
    tried = []
    for asset in get_args(Asset):
        verdict = preview(file, make_settings({"asset": asset}))
        tried.append((verdict, f"the defaults for {asset}, as this folder is not a workspace"))
        if not verdict.is_foreign:
            return tried[-1]
    return tried[0]


def _describe(verdict: "Verdict", settings_used: str) -> None:
    from wearline.storage.inbox import printable

    facts = [("file", verdict.name), ("settings", settings_used), *verdict.account]
    if surveys := verdict.surveys:
        names = sorted({verdict.names[survey.line] for survey in surveys})
        facts += [
            ("lines", f"{len(names):,}: {', '.join(names[:8])}" + ", ..." * (len(names) > 8)),
            ("positions", f"{min(s.from_m for s in surveys):,.0f} to {max(s.to_m for s in surveys):,.0f} m"),
            ("dates", f"{min(s.first for s in surveys)} to {max(s.last for s in surveys)}"),
        ]
    if verdict.account:
        facts += [("rows used", f"{verdict.used:,}"), ("rows set aside", f"{len(verdict.aside):,}")]
    width = max(len(topic) for topic, _ in facts)
    for topic, fact in facts:
        out.print(printable(f"{topic.replace('_', ' '):<{width}}  {fact}"))


def _show_first_rows(verdict: "Verdict") -> None:
    from wearline.ingest.preview import first_rows
    from wearline.storage.inbox import printable

    for kind in (kind for kind, rows in verdict.valid.items() if len(rows)):
        rows = [[printable(cell[:30]) for cell in row] for row in first_rows(verdict, kind, FIRST_ROWS)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        out.print("\nFirst rows, as understood:")
        for row in rows:
            out.print("  " + "  ".join(map(str.ljust, row, widths)).rstrip())


def _warn(verdict: "Verdict", console: "Console") -> None:
    from wearline.storage.inbox import printable

    for code, rows in verdict.aside.groupby("code"):
        console.print(f"Set aside, {code}: {len(rows):,}", style="yellow")
        for row, reason in rows[["row", "reason"]].head(EXAMPLES_PER_RULE).to_numpy():
            console.print(printable(f"  {verdict.name}, row {row}: {reason}"))
    for notice in verdict.notices:
        if notice.code not in ("rows_set_aside", "rows_filtered"):
            console.print(printable(f"Note: {notice.en}"), style="yellow")
