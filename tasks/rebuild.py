"""The rebuild step: each line's history, that is its points, renewals, cycles and zones."""

from dataclasses import replace
from datetime import date
from functools import cached_property, partial

import pandas as pd
from prefect import task
from prefect.cache_policies import NO_CACHE

from tasks.support.batches import Batch, Workers
from tasks.support.job import Job
from tasks.support.lines import each_line, report_reuse
from tasks.support.retries import RETRIES
from tasks.support.reuse import OPERATION, StepResults, Tally
from wearline.history.grid import build_grid
from wearline.history.line import History
from wearline.history.line import rebuild as rebuild_history
from wearline.history.zones import keep_names
from wearline.network.classes import LineRegister
from wearline.planning.network import lives_as_of
from wearline.planning.treatments import TreatmentLife, with_life_factors
from wearline.storage.store import Store
from wearline.tables.plan import POINTS

UNREAD = OPERATION | {"backtest", "budget", "costs", "models", "plan"}


@task(name="rebuild", cache_policy=NO_CACHE)
def rebuild(job: Job, workers: Workers) -> None:
    """Rebuild every line's history, and leave it in the cache for the next steps."""
    treatment_lives(job, job.as_of)  # Learnt once here, and not by each batch.
    work = partial(workers.each_batch, "Rebuilding the histories", rebuild_lines)
    report_reuse("histories", Histories(job, ()).results.fill(work, job.lines))


@task(name="rebuild-lines", cache_policy=NO_CACHE, **RETRIES)
def rebuild_lines(job: Job, lines: Batch) -> Tally:
    histories = Histories(job, lines)
    each_line(histories.lines, histories.of)
    return histories.results.tally


def treatment_lives(job: Job, as_of: date) -> list[TreatmentLife]:
    """How long each treatment lasts. Histories need it, since a durable product slows a cycle's clock."""
    store = Store(job.workspace)
    results = StepResults("treatment-lives", job, store, UNREAD)
    return results.get(lambda: lives_as_of(store, results.settings, as_of), as_of)


class Histories:
    """The histories of a batch of lines. One that the cache lacks is rebuilt from the store."""

    def __init__(self, job: Job, lines: Batch) -> None:
        self.job, self.store, self._batch = job, Store(job.workspace), lines
        self.results = StepResults("rebuild", job, self.store, UNREAD)

    @property
    def lines(self) -> list[str]:
        """The batch's lines that had been read by the plan's date."""
        listing = StepResults("list-lines", self.job, self.store, UNREAD)
        return listing.get(lambda: list(self._readings), self._batch)

    def of(self, line: str) -> History:
        """The line's history. Zones are named afterwards, since their names depend on the latest run."""
        found = self.results.get(lambda: self._rebuild(line), line)
        previous = self._previous_zones.get(line)
        return replace(found, zoning=keep_names(found.zoning, found.grid.positions, previous))

    def works(self, line: str) -> pd.DataFrame | None:
        return self._works.get(line)

    def _rebuild(self, line: str) -> History:
        settings = self.results.settings
        grid = build_grid(line, self._readings[line], settings, self._registers[line])
        return rebuild_history(grid, self.works(line), settings)

    @cached_property
    def _registers(self) -> dict[str, LineRegister]:
        return self.store.line_registers(self._batch)

    @cached_property
    def _readings(self) -> dict[str, pd.DataFrame]:
        return dict(iter(self.store.readings(self._batch, self.job.as_of).groupby("line")))

    @cached_property
    def _works(self) -> dict[str, pd.DataFrame]:
        works = self.store.works(self._batch, self.job.as_of, files=True)
        return dict(iter(with_life_factors(works, treatment_lives(self.job, self.job.as_of)).groupby("line")))

    @cached_property
    def _previous_zones(self) -> dict[str, pd.Series]:
        if self.job.previous is None:
            return {}
        columns = ["line", "position_m", "zone"]
        points = POINTS.read(self.job.previous, lines=self._batch, columns=columns).drop_duplicates()
        return {line: rows.set_index("position_m")["zone"] for line, rows in points.groupby("line")}
