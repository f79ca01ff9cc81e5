"""Sharing lines out into tens of tasks, on this machine's cores or on a Dask cluster."""

import os
from collections.abc import Iterator
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Any

import numpy as np
from prefect import Task
from prefect.futures import PrefectFuture
from prefect.task_runners import ProcessPoolTaskRunner, TaskRunner, ThreadPoolTaskRunner
from prefect.utilities.annotations import quote

from tasks.support.job import Job
from tasks.support.processes import prepare_worker
from tasks.support.progress import report
from wearline.errors import SettingsError, WearlineError
from wearline.messages import Message
from wearline.settings.planning import Compute

Batch = tuple[str, ...]

# Work is counted in readings. Fitting a line takes about as long as this many, however short it is.
LINE_OVERHEAD = 2_000
# Below this, starting processes takes longer than the work.
WORTH_PROCESSES = 200_000
# About a quarter of a minute of fitting, beside which Prefect's cost for each task is small.
BATCH_WORK = 300_000
# Four steps each make a task of every batch, and hundreds of tasks stall a Prefect server on SQLite.
MOST_BATCHES = 24
# A cluster's size can change during a run, so it gets a multiple of this, a common number of cores.
CLUSTER_BATCHES = 8


class Workers:
    """Runs a task once for each batch of lines. Batches keep the lines' order."""

    def __init__(self, job: Job, batches: list[Batch], runner: TaskRunner[Any]) -> None:
        self.job, self.batches, self._runner = job, batches, runner

    def __getstate__(self) -> dict[str, Any]:
        """Prefect sends a task's arguments along with its subtasks, and the runner cannot travel."""
        return {"batches": self.batches}

    def each_batch(self, step: str, task: Task[..., Any], **shared: Any) -> list[Any]:
        """Call `task(job, lines, **shared)` for every batch; the results come in the batches' order."""
        return self.wait(step, self.start(task, **shared))

    def start(self, task: Task[..., Any], **shared: Any) -> list[PrefectFuture[Any]]:
        return [
            self._runner.submit(task, shared | {"job": self.job, "lines": lines}) for lines in self.batches
        ]

    def wait(self, step: str, futures: list[PrefectFuture[Any]]) -> list[Any]:
        """The results of what `start` began, with a line of progress for each batch."""
        results, done, total = [], 0, sum(map(len, self.batches))
        for lines, future in zip(self.batches, futures, strict=True):
            report(f"{step}: {done} of {total} lines done" if len(self.batches) > 1 else step)
            results.append(future.result())
            done += len(lines)
        return results


@contextmanager
def workers_for(job: Job, readings: dict[str, int]) -> Iterator[Workers]:
    """Workers for the lines to plan, given the number of readings of each."""
    runner, width = _runner(job.settings.compute, sum(readings.values()) + LINE_OVERHEAD * len(readings))
    try:
        with runner:
            yield Workers(job, share_out(readings, width), runner)
    except BrokenProcessPool:
        raise WearlineError(Message("alert_text.worker_killed")) from None


def share_out(readings: dict[str, int], width: int) -> list[Batch]:
    """Batches of about equal work. Their number is a multiple of `width`, the number that run at a time."""
    work = np.array(list(readings.values())) + LINE_OVERHEAD
    count = min(width * int(np.ceil(work.sum() / BATCH_WORK / width)), max(MOST_BATCHES, width))
    number = (np.cumsum(work) - work / 2) * count // work.sum()
    lines = np.array(list(readings), dtype=object)
    return [tuple(lines[number == i]) for i in np.unique(number)]


def _runner(compute: Compute, work: int) -> tuple[TaskRunner[Any], int]:
    """The task runner, and how many batches it takes at a time."""
    if compute.dask_scheduler:
        return _cluster(compute.dask_scheduler), CLUSTER_BATCHES
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    processes = min(compute.workers or cores, work * 2 // WORTH_PROCESSES)
    if processes > 1:
        return ProcessPoolTaskRunner(max_workers=processes, initializer=prepare_worker), processes
    return ThreadPoolTaskRunner(max_workers=1), 1


def _cluster(address: str) -> TaskRunner[Any]:
    try:
        from distributed import Client
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise SettingsError(Message("run.dask_missing")) from None
    try:
        with Client(address, timeout=15, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=120)
    except (OSError, ValueError) as error:
        raise SettingsError(Message("run.dask_silent", address=address, cause=str(error))) from None
    return DaskTaskRunner(address=address)


def unwalked(items: object) -> Any:
    """A large argument for a task. Unless it is quoted, Prefect searches it for futures item by item."""
    return quote(items)
