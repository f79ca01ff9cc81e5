"""The refit step: the network's models, then each line's models, forecast and backtest.

Nothing here depends on costs or the budget, so a change of those reuses all of it.
"""

from dataclasses import replace
from functools import partial

import pyarrow as pa
from prefect import task
from prefect.cache_policies import NO_CACHE

from tasks.rebuild import Histories, treatment_lives
from tasks.support.batches import Batch, Workers
from tasks.support.job import Job
from tasks.support.lines import each_line, report_reuse
from tasks.support.progress import report
from tasks.support.retries import RETRIES
from tasks.support.reuse import OPERATION, StepResults, Tally
from wearline.history.line import History
from wearline.planning.fits import Network
from wearline.planning.line import LineFits, refit_line
from wearline.planning.network import network_as_of
from wearline.storage.store import Store
from wearline.studies.backtest import Backtest
from wearline.studies.line_checks import check_line

UNREAD = OPERATION | {"budget", "costs", "plan"}


@task(name="refit", cache_policy=NO_CACHE)
def refit(job: Job, workers: Workers) -> Network | None:
    """Fit the network's models, which are returned, then every line's, which are left in the cache."""
    network = _network(job)
    work = partial(workers.each_batch, "Refitting the models", refit_lines, network=network)
    report_reuse("fits", Refits(Histories(job, ()), network).results.fill(work, job.lines, job.study))
    return network


@task(name="refit-lines", cache_policy=NO_CACHE, **RETRIES)
def refit_lines(job: Job, lines: Batch, network: Network | None) -> Tally:
    histories = Histories(job, lines)
    refits = Refits(histories, network)

    def refit_and_check(line: str) -> None:
        history = histories.of(line)
        refits.fits(history)
        refits.checks(history)

    each_line(histories.lines, refit_and_check)
    return replace(refits.results.tally, beside=refits.checked.tally.keys)


class Refits:
    """The fits of a batch of lines, and their checks. What the cache lacks is made from the history.

    A study changes the checks alone, so it reuses the fits and policies of the run before it.
    """

    def __init__(self, histories: Histories, network: Network | None) -> None:
        self._histories, self._network, self._job = histories, network, histories.job
        self.results = StepResults("refit", self._job, histories.store, UNREAD, after=histories.results)
        self.checked = StepResults("check", self._job, histories.store, UNREAD, after=histories.results)

    def fits(self, history: History) -> LineFits:
        return self.results.get(lambda: self._refit(history), *self.key(history))

    def checks(self, history: History) -> dict[str, pa.Table]:
        """The tables that say how good the fits are, by file name."""
        study = None if self._job.study == "compare" else self._job.study  # It starts from the plain plan.
        return self.checked.get(lambda: self._check(history), study, *self.key(history))

    @staticmethod
    def key(history: History) -> tuple[object, ...]:
        """What a line's results depend on besides the store and the settings: its zones' names."""
        return history.grid.line, history.zoning.labels.tolist()

    def _refit(self, history: History) -> LineFits:
        return refit_line(history, self.results.settings, self._network, self._job.as_of)

    def _check(self, history: History) -> dict[str, pa.Table]:
        study, works = self._job.study, self._histories.works(history.grid.line)
        backtest = Backtest.of(self._network, self.checked.settings, thorough=study == "backtest")
        return check_line(history, works, backtest, every_test=study == "diagnose")


def _network(job: Job) -> Network | None:
    store, thorough = Store(job.workspace), job.study == "backtest"
    results = StepResults("refit-network", job, store, UNREAD)

    def progress(period: int, total: int) -> None:
        report(f"Testing the forecast on the past: period {period} of {total}")

    def fitted() -> Network | None:
        lives = treatment_lives(job, job.as_of)
        return network_as_of(store, results.settings, job.as_of, lives, thorough=thorough, progress=progress)

    return results.get(fitted, thorough)
