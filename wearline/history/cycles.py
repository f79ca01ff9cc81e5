"""Life cycles, and the censored lifetime that each gives."""

from dataclasses import dataclass

import numpy as np

from wearline.arrays import Array, Bools, Floats, Ints
from wearline.history.grid import Grid
from wearline.history.renewals import Renewals


@dataclass(frozen=True)
class Cycles:
    """One entry per cycle that was read at least once, by point and then in order of time.

    The lifetime, to the first limit passed, lies in (`lower`, `upper`] months; both are NaN where
    `laid` is. `inspected` is (cycles, campaigns): the cycle's age at each reading, NaN elsewhere.
    `ended_by` is (indicators, cycles): which were past their limit at the first failed reading.
    """

    point: Ints
    first_campaign: Ints
    laid: Floats
    logged: Bools
    lower: Floats
    upper: Floats
    inspected: Floats
    ended_by: Bools

    @property
    def dated(self) -> Bools:
        return np.isfinite(self.laid)

    @property
    def censoring(self) -> Array:
        """By cycle: `left`, `interval` or `right`, or `unknown` without a laying date."""
        cases = [~self.dated, np.isinf(self.upper), self.lower == 0]
        return np.select(cases, ["unknown", "right", "left"], "interval")


def find_cycles(grid: Grid, renewals: Renewals) -> Cycles:
    """Cut each point's history at its renewals."""
    starts = renewals.renewed.copy()
    starts[:, 0] = True
    first = np.flatnonzero(starts)
    cycle = np.cumsum(starts).reshape(starts.shape) - 1

    def earliest(where: Bools) -> Floats:
        return np.minimum.reduceat(np.where(where, grid.times, np.inf).ravel(), first)

    def latest(where: Bools) -> Floats:
        return np.maximum.reduceat(np.where(where, grid.times, -np.inf).ravel(), first)

    failures = np.array([earliest(failed) for failed in grid.failed])
    failure = failures.min(axis=0)
    # A cycle is known to be within its limits only up to the last time at which all its indicators were.
    good = [
        np.where(np.isfinite(latest(read)), latest(read & (grid.times < failure[cycle])), np.inf)
        for read in np.isfinite(grid.values)
    ]
    last_good = np.min(good, axis=0)
    kept = last_good < np.inf
    laid = renewals.laid.ravel()[first]
    inspected = np.full((len(first), starts.shape[1]), np.nan)
    inspected[cycle, np.arange(starts.shape[1])] = np.where(grid.read, grid.times - renewals.laid, np.nan)
    point, campaign = np.divmod(first[kept], starts.shape[1])
    return Cycles(
        point=point,
        first_campaign=campaign,
        laid=laid[kept],
        logged=renewals.logged[point, campaign] & np.isfinite(laid[kept]),
        lower=_rounded(np.maximum(last_good - laid, 0))[kept],
        upper=_rounded(failure - laid)[kept],
        inspected=_rounded(inspected[kept]),
        ended_by=(np.isfinite(failures) & (failures == failure))[:, kept],
    )


def _rounded(ages: Floats) -> Floats:
    """Round ages to a tenth of a month, so that a leap day does not split one inspection age in two."""
    return np.where(ages > 0, np.maximum(ages.round(1), 0.1), ages)
