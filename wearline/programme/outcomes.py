"""What a road's works lead to: each section's risk, saving and time past the limit, season by season."""

from dataclasses import dataclass

import numpy as np

from wearline.arrays import Floats
from wearline.programme.horizon import Horizon
from wearline.programme.savings import PlanRules
from wearline.programme.sections import DatedSections
from wearline.programme.state import RoadState


@dataclass(frozen=True)
class RoadOutcomes:
    """All are (seasons, sections).

    Given the earlier works, `saving` is what renewing in that season rather than the next saves, and
    `share_next` the share past a limit by the next if it is not renewed. `km_years` is
    the time past a limit under the plan.
    """

    saving: Floats
    share_next: Floats
    km_years: Floats


def outcomes(dated: DatedSections, horizon: Horizon, rules: PlanRules) -> RoadOutcomes:
    road, sections = dated.works.road, dated.whole
    state, found = RoadState(road, horizon, rules), []
    for treatments in dated.works.treatments:
        saving, risk, done = state.savings(), state.risk(state.then), state.works_times()
        years = state.years_past_limit(state.now, done) if road.fixed else 0.0
        state.renew(treatments)
        found.append([saving, risk, (years + state.years_past_limit(done, state.then)) * road.step_m / 1000])
        state.season += 1
    saving, points_past, km_years = np.add.reduceat(found, sections.starts, axis=-1).transpose(1, 0, 2)
    return RoadOutcomes(saving, points_past / (sections.stops - sections.starts), km_years)
