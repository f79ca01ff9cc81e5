"""Roads whose risks are typed out: each point fails at a known month, and new work lasts a known time."""

from dataclasses import dataclass, replace

import numpy as np

from tests.support.lines import AS_OF
from wearline.programme.horizon import make_horizon
from wearline.programme.lines import PlannedLine
from wearline.programme.roads import Road
from wearline.programme.savings import PlanRules
from wearline.programme.terms import plain_terms
from wearline.settings import make_settings

SETTINGS = make_settings({"costs": {"preventive_per_km": 1000, "per_site": 50}})
HORIZON, RULES = make_horizon(SETTINGS, AS_OF, 12), PlanRules.of(SETTINGS)


@dataclass(frozen=True)
class KnownRisks:
    """`months_left` counts from the horizon's start."""

    positions: np.ndarray
    months_left: np.ndarray
    life: np.ndarray

    def left_alone(self, times):
        return (times[:, None] - HORIZON.start >= self.months_left).astype(float)

    def after_renewal(self, ages, renewed_at, lasting_pace):
        return (ages[:, None] >= self.life).astype(float)


def known_line(months_left, life=40, name="A", **terms):
    left = np.array(months_left, dtype=float)
    risks = KnownRisks(100.0 * np.arange(len(left)), left, np.broadcast_to(life, left.shape))
    own = replace(plain_terms(SETTINGS)("RD1", risks.positions), **terms)
    return PlannedLine(name, risks, (left <= 0)[None], own, 100.0, {}, None)


def known_road(*lines, rules=RULES):
    return Road(lines, HORIZON, rules)
