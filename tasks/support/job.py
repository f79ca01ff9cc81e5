"""What every task of one refit is told."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Literal

from wearline.settings import Settings

Study = Literal["backtest", "diagnose", "compare"]


@dataclass(frozen=True)
class Job:
    """One refit. Tasks write their tables into `draft`, which is published whole or not at all.

    `previous` is the folder of the latest run, if any. `study` names the longer analysis, if any,
    that is published with the plan. `lines` limits the plan to those lines.
    """

    workspace: Path
    settings: Settings
    as_of: date
    draft: Path
    previous: Path | None = None
    study: Study | None = None
    lines: tuple[str, ...] | None = None
