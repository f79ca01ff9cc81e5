"""Everything rebuilt from one line's readings."""

from dataclasses import dataclass

import pandas as pd

from wearline.history.cycles import Cycles, find_cycles
from wearline.history.grid import Grid
from wearline.history.renewals import Renewals, find_renewals
from wearline.history.zones import Zoning, find_zones
from wearline.settings import Settings


@dataclass(frozen=True)
class History:
    """A line's readings on its grid, with the renewals, cycles and zones found in them."""

    grid: Grid
    renewals: Renewals
    cycles: Cycles
    zoning: Zoning


def rebuild(
    grid: Grid, works: pd.DataFrame | None, settings: Settings, previous_zones: pd.Series | None = None
) -> History:
    """Renewals, cycles and zones. `previous_zones` maps positions to the last run's zone names."""
    renewals = find_renewals(grid, works, settings.works)
    zoning = find_zones(grid, renewals, settings.zones, previous_zones)
    return History(grid, renewals, find_cycles(grid, renewals), zoning)
