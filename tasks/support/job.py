"""What every step of one run is told."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Literal

from tasks.support.state import kept_secret
from wearline.settings import Settings
from wearline.storage.cache import Cache

Study = Literal["backtest", "diagnose", "compare"]


@dataclass(frozen=True)
class Job:
    """One run. Steps write their tables into the folder `draft`, which is published whole or not at all.

    `previous` is the folder of the latest run, if any. `study` names the longer analysis, if any, that is
    published with the plan. `lines` limits the plan to those lines. The cache's `secret` travels with the
    job, since workers on other machines have no other way to know it.
    """

    workspace: Path
    settings: Settings
    as_of: date
    draft: Path
    previous: Path | None = None
    study: Study | None = None
    lines: tuple[str, ...] | None = None
    secret: bytes = field(default_factory=lambda: kept_secret("cache"), repr=False)

    @property
    def cache(self) -> Cache:
        return Cache(self.workspace / "cache", self.secret)
