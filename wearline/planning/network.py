"""Fitting the network's models, which lines with too little data borrow, from the store."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from datetime import date
from zlib import crc32

import pandas as pd

from wearline.errors import InputError
from wearline.history.grid import build_grid
from wearline.history.line import rebuild
from wearline.planning.fits import Network, fit_network
from wearline.settings import Settings
from wearline.storage.store import Store

# The network is fitted on a sample of whole lines, which bounds the time and memory it takes.
SAMPLE_READINGS = 100_000
SAMPLE_LINES = 400


def network_as_of(store: Store, settings: Settings, as_of: date) -> Network | None:
    """The network's models from what had been read by `as_of`, or None if it has only one line.

    The sample goes by a checksum of the lines' names: it is spread over the network, and repeatable.
    """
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
        with suppress(InputError):  # The fault is reported when that line is planned.
            histories.append(rebuild(build_grid(line, readings, settings), works, settings))
    return fit_network(histories, settings) if histories else None


def line_inputs(
    store: Store, lines: Collection[str], as_of: date
) -> Iterator[tuple[str, pd.DataFrame, pd.DataFrame | None]]:
    """Each of these lines that had been read by `as_of`, with its readings and its logged works."""
    works = dict(iter(store.works(lines, as_of, files=True).groupby("line")))
    for line, readings in store.readings(lines, as_of).groupby("line"):
        yield line, readings, works.get(line)
