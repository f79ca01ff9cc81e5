"""Drawing from the store the sample of lines to which the network's models are fitted."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from datetime import date
from zlib import crc32

import pandas as pd

from wearline.errors import InputError
from wearline.history.grid import build_grid
from wearline.history.line import History, rebuild
from wearline.network.names import line_key
from wearline.planning.fits import Network
from wearline.planning.network_fit import Progress, fit_network
from wearline.planning.treatments import TreatmentLife, learn_lives, with_life_factors
from wearline.settings import Settings
from wearline.storage.store import Store

# The network is fitted on a sample of whole lines, which bounds the time and memory it takes.
SAMPLE_READINGS = 100_000
SAMPLE_LINES = 400


def network_as_of(
    store: Store,
    settings: Settings,
    as_of: date,
    lives: Sequence[TreatmentLife] = (),
    *,
    thorough: bool = False,
    progress: Progress | None = None,
) -> Network | None:
    """The network's models from what had been read by `as_of`, or None if nothing had."""
    histories = list(
        _histories(store, _sample(store, store.lines(), SAMPLE_READINGS), settings, as_of, lives)
    )
    return fit_network(histories, settings, thorough=thorough, progress=progress) if histories else None


def lives_as_of(store: Store, settings: Settings, as_of: date) -> list[TreatmentLife]:
    """The treatments' lives, from a sample of the lines on which each was laid by `as_of`."""
    works, lines = store.works(as_of=as_of), set[str]()
    if "treatment" in works:
        named = works.dropna(subset="treatment")
        groups = named.groupby(named["treatment"].map(line_key))["line"]
        for _, own in groups:
            lines.update(_sample(store, own.unique(), SAMPLE_READINGS / groups.ngroups))
    return learn_lives(_histories(store, sorted(lines), settings, as_of, ()), settings)


def _sample(store: Store, lines: Collection[str], readings: float) -> list[str]:
    """Lines up to so many readings, by a checksum of their names: spread over the network, and repeatable."""
    counts, sample, size = store.lines(), [], 0
    for line in sorted(counts.keys() & set(lines), key=lambda name: (crc32(name.encode()), name))[
        :SAMPLE_LINES
    ]:
        if size < readings:
            sample.append(line)
            size += counts[line]
    return sample


def _histories(
    store: Store, lines: Collection[str], settings: Settings, as_of: date, lives: Sequence[TreatmentLife]
) -> Iterator[History]:
    registers = store.line_registers(lines)
    for line, readings, works in line_inputs(store, lines, as_of) if lines else ():
        with suppress(InputError):  # The fault is reported when that line is planned.
            log = None if works is None else with_life_factors(works, lives)
            yield rebuild(build_grid(line, readings, settings, registers[line]), log, settings)


def line_inputs(
    store: Store, lines: Collection[str], as_of: date
) -> Iterator[tuple[str, pd.DataFrame, pd.DataFrame | None]]:
    """Each of these lines that had been read by `as_of`, with its readings and its logged works."""
    works = dict(iter(store.works(lines, as_of, files=True).groupby("line")))
    for line, readings in store.readings(lines, as_of).groupby("line"):
        yield line, readings, works.get(line)
