"""Everything rebuilt from one line's readings."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from wearline.arrays import Bools, Floats
from wearline.history.cycles import Cycles, find_cycles
from wearline.history.grid import Grid
from wearline.history.renewals import Renewals, find_renewals, logged_works
from wearline.history.swing import find_swing, without_swing
from wearline.history.works_check import unseen_works
from wearline.history.zones import Zoning, find_zones
from wearline.settings import Settings


@dataclass(frozen=True)
class History:
    """A line's readings on its grid, with the renewals, cycles and zones found in them.

    `swing` is what `find_swing` gives. `works` is the line's log, without the `unseen_works` that the
    readings contradict.
    """

    grid: Grid
    renewals: Renewals
    cycles: Cycles
    zoning: Zoning
    swing: Floats | None = None
    works: pd.DataFrame | None = None
    unseen_works: pd.DataFrame | None = None

    @cached_property
    def unseasonal(self) -> Grid:
        """The readings without their seasonal swing, from which wear is learnt."""
        return without_swing(self.grid, self.swing)

    def before(self, campaign: int, settings: Settings) -> tuple["History", Bools]:
        """The history as it would have been rebuilt just before a campaign, and which points it had."""
        earlier, known = self.grid.first_campaigns(campaign)
        day = pd.Timestamp(self.grid.campaigns[campaign])
        # Later readings must not decide which works were believed then.
        log = self.works if self.unseen_works is None else pd.concat([self.works, self.unseen_works])
        return rebuild(earlier, None if log is None else log[log["date"] < day], settings), known


def rebuild(
    grid: Grid, works: pd.DataFrame | None, settings: Settings, previous_zones: pd.Series | None = None
) -> History:
    """Renewals, cycles and zones. `previous_zones` maps positions to the last run's zone names."""
    swing, unseen = find_swing(grid, logged_works(grid, works)), None
    if works is not None and len(works) and settings.validation.checks("works"):
        is_unseen = unseen_works(without_swing(grid, swing), works)
        if is_unseen.any():
            works, unseen = works[~is_unseen], works[is_unseen]
            swing = find_swing(grid, logged_works(grid, works))
    unseasonal = without_swing(grid, swing)
    renewals = find_renewals(unseasonal, works, settings.works)
    zoning = find_zones(unseasonal, renewals, settings.zones, previous_zones)
    return History(grid, renewals, find_cycles(grid, renewals), zoning, swing, works, unseen)
