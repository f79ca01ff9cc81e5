"""Everything rebuilt from one line's readings."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from wearline.arrays import Bools, Floats
from wearline.history.cycles import Cycles, find_cycles
from wearline.history.grid import Grid, at_campaign, previous_reading
from wearline.history.renewals import Renewals, find_renewals, logged_works
from wearline.history.swing import find_swing, without_swing
from wearline.history.treatments import life_factors
from wearline.history.works_check import check_works
from wearline.history.zones import Zoning, find_zones
from wearline.settings import Settings


@dataclass(frozen=True)
class History:
    """A line's readings on its grid, with the renewals, cycles and zones found in them.

    `swing` is what `find_swing` gives. `works` holds the logged works that count, and `unseen_works`
    those that the readings contradict, with a column that says if they are `counted` all the same.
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

    @cached_property
    def life_factors(self) -> Floats:
        """(points, campaigns + 1): the life factor of the work in place. The last column is today's."""
        return life_factors(self.grid, self.renewals, self.works)

    @cached_property
    def scorable(self) -> Bools:
        """(indicators, points, campaigns): a forecast of this reading can be scored.

        The point was within its limit at its previous reading, missed no campaign, and was not renewed since.
        """
        grid, cycle = self.grid, self.renewals.cycle
        before = previous_reading(np.isfinite(grid.values))
        return grid.in_turn & ~at_campaign(grid.failed, before) & (at_campaign(cycle[None], before) == cycle)

    def before(self, campaign: int, settings: Settings) -> tuple["History", Bools]:
        """The history as it would have been rebuilt just before a campaign, and which points it had."""
        earlier, known = self.grid.first_campaigns(campaign)
        day = pd.Timestamp(self.grid.campaigns[campaign])
        # Later readings must not decide which works were believed then.
        log, unseen = self.works, self.unseen_works
        if unseen is not None:
            log = pd.concat([log, unseen[~unseen["counted"]].drop(columns="counted")])
        return rebuild(earlier, None if log is None else log[log["date"] < day], settings), known


def rebuild(
    grid: Grid, works: pd.DataFrame | None, settings: Settings, previous_zones: pd.Series | None = None
) -> History:
    """Renewals, cycles and zones. `previous_zones` maps positions to the last run's zone names."""
    swing, unseen = find_swing(grid, logged_works(grid, works)), None
    if works is not None and len(works) and settings.validation.checks("works"):
        is_unseen, is_dropped = check_works(without_swing(grid, swing), works, settings.works.log_is_complete)
        unseen = works.assign(counted=~is_dropped)[is_unseen] if is_unseen.any() else None
        if is_dropped.any():
            works = works[~is_dropped]
            swing = find_swing(grid, logged_works(grid, works))
    renewals = find_renewals(grid, works, settings.works, swing)
    zoning = find_zones(without_swing(grid, swing), renewals, settings.zones, previous_zones)
    return History(grid, renewals, find_cycles(grid, renewals), zoning, swing, works, unseen)
