"""The network's models, which lines with too little data borrow."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from datetime import date
from zlib import crc32

import pandas as pd
from prefect import task
from prefect.cache_policies import NO_CACHE
from threadpoolctl import threadpool_limits

from tasks.support.job import Job
from wearline.errors import InputError
from wearline.history.grid import build_grid
from wearline.history.line import rebuild
from wearline.planning.fits import Network, fit_network
from wearline.settings import Settings
from wearline.storage.store import Store

# The network is fitted on a sample of whole lines, which bounds the time and memory it takes.
SAMPLE_READINGS = 100_000
SAMPLE_LINES = 400


@task(name="fit-network", cache_policy=NO_CACHE)
def network_models(job: Job) -> Network | None:
    with threadpool_limits(1):
        return network_as_of(Store(job.workspace), job.settings, job.as_of)


def network_as_of(store: Store, settings: Settings, as_of: date) -> Network | None:
    """None where there is no other line to borrow from."""
    counts = store.lines()
    if len(counts) < 2:
        return None
    sample, size = [], 0
    for line in sorted(counts, key=lambda name: (crc32(name.encode()), name))[:SAMPLE_LINES]:
        if size < SAMPLE_READINGS:
            sample.append(line)
            size += counts[line]
    histories = []
    for line, readings, works in line_inputs(store, sample, as_of):
        with suppress(InputError):  # The line's own batch reports it.
            histories.append(rebuild(build_grid(line, readings, settings), works, settings))
    return fit_network(histories, settings) if histories else None


def line_inputs(
    store: Store, lines: Collection[str], as_of: date
) -> Iterator[tuple[str, pd.DataFrame, pd.DataFrame | None]]:
    """Each of these lines that had been read by `as_of`, with its readings and its logged works."""
    works = dict(iter(store.works(lines, as_of).groupby("line")))
    for line, readings in store.readings(lines, as_of).groupby("line"):
        yield line, readings, works.get(line)
