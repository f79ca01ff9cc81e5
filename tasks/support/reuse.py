"""Reusing a step's results when its data, its settings and the code are all unchanged.

Prefect's own task cache is not used. It keeps one result for a whole task, where ours go by line whatever
the batching; it has no bound on its size; and it loads a stored result without checking it.
"""

import hashlib
import sys
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib.metadata import PackageNotFoundError, requires, version
from pathlib import Path
from platform import machine
from re import split
from typing import TypeVar

from threadpoolctl import ThreadpoolController

import tasks
import wearline
from tasks.support.job import Job
from tasks.support.progress import report
from wearline.messages import Message
from wearline.settings import Settings
from wearline.storage.cache import pack, unpack
from wearline.storage.store import Store

Result = TypeVar("Result")

# Tables of wearline.toml that only say where the work is done, and how and when the plan is sent out.
OPERATION = frozenset({"compute", "mail", "map", "reports", "schedule", "teams"})


@dataclass
class Tally:
    """The keys of the results that were asked for, and how many of them the cache had.

    `beside` are the keys of what the step also needs, and does not count.
    """

    keys: list[str] = field(default_factory=list)
    reused: int = 0
    beside: list[str] = field(default_factory=list)


class StepResults:
    """The results of one step of one job, each computed at most once.

    A key is made of the store's contents, the plan's date, the code's version, the keys of the step
    `after` which this one comes, and every table of settings except those declared `unread`. So a new
    setting counts until someone declares otherwise. The step must work from `self.settings`, which lacks
    the unread tables: a wrong declaration raises an error, and cannot give a stale result.
    """

    def __init__(
        self, step: str, job: Job, store: Store, unread: Collection[str], after: "StepResults | None" = None
    ) -> None:
        self.settings = _without(job.settings, unread)
        self.tally = Tally()
        self._cache, self._has_warned = job.cache, False
        self._key: str = _digest(
            step,
            code_version(),
            after._key if after else store.catalogue.model_dump_json(exclude={"seen"}),
            job.as_of,
            job.settings.model_dump_json(exclude=set(unread)),
        )

    def get(self, compute: Callable[[], Result], *which: object) -> Result:
        """The result that the plain values `which` name, from the cache or else from `compute`."""
        key = _digest(self._key, *which)
        packed = self._cache.read(key)
        if packed is None:
            with self._threads.limit(limits=1):  # One thread, so that sums always come in the same order.
                packed = pack(compute())
            self._keep(key, packed)
        else:
            self.tally.reused += 1
        self.tally.keys.append(key)
        # A new result is unpacked too. An array's layout in memory can change the last digit of a sum.
        return unpack(packed)

    def fill(self, work: Callable[[], list[Tally]], *which: object) -> int:
        """Have `work` put a whole step's results in the cache; returns how many were there already.

        It is not called if all that it gave the last time is still intact, which saves a task per batch.
        """
        key = _digest(self._key, "whole step", *which)
        if listed := self._cache.read(key):
            keys, beside = unpack(listed)
            if all(map(self._cache.read, keys + beside)):
                return len(keys)
        tallies = work()
        keys = [used for tally in tallies for used in tally.keys]
        self._keep(key, pack((keys, [used for tally in tallies for used in tally.beside])))
        return sum(tally.reused for tally in tallies)

    def _keep(self, key: str, packed: bytes) -> None:
        try:
            self._cache.write(key, packed)
        except OSError as error:
            if not self._has_warned:
                report(Message("run.cache_unwritable", folder=str(self._cache.folder), cause=error.strerror))
            self._has_warned = True

    @cached_property
    def _threads(self) -> ThreadpoolController:
        return ThreadpoolController()


@cache
def code_version() -> str:
    """A digest of the steps' and the library's files, of Python's version and of each dependency's."""
    digest = hashlib.sha256(f"{sys.version} {machine()}".encode())
    for package in (tasks, wearline):
        for path in sorted(Path(package.__path__[0]).rglob("*.*")):
            if path.is_file() and path.suffix != ".pyc":
                digest.update(path.name.encode() + path.read_bytes())
    for requirement in requires("wearline") or ():
        try:
            digest.update(version(split(r"[^\w.-]", requirement)[0]).encode())
        except PackageNotFoundError:  # An extra that is not installed.
            continue
    return digest.hexdigest()


def _without(settings: Settings, unread: Collection[str]) -> Settings:
    fewer = settings.model_copy()
    for name in unread:
        del fewer.__dict__[name]
    return fewer


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()
