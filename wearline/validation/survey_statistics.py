"""Statistics that compare each new survey with the other campaigns: its level, positions and coverage.

A survey is one file's readings of one line in one campaign. Each is compared with all the others of its
ingest and with those in the store, so the order of files does not matter. The factors below are judgements,
set so that a wrong unit (a factor of 10 or more) is caught and a renewal is not.
"""

from collections import defaultdict
from dataclasses import dataclass
from statistics import median

import numpy as np
import pandas as pd

from wearline.dates import campaign_numbers
from wearline.messages import Message
from wearline.settings import Settings
from wearline.settings.planning import Indicator
from wearline.settings.presets import KNOWN_INDICATORS
from wearline.storage.catalogue import Survey

# A level is believable from this many times past the limit to this many times better than it.
WORST, WORST_BEFORE_ANY_RENEWAL, BEST = 2, 3, 10
# An indicator that we do not know, such as rut depth, may be next to nothing after a renewal.
BEST_IF_UNKNOWN = 25
# No wear and no renewal explains this factor, whichever of the two campaigns is the wrong one.
BEYOND_DOUBT = 25
# A survey of few readings, or one compared only with other lines, must be further off.
FEW_READINGS, WEAK_EVIDENCE_FACTOR = 10, 8
# Metres in a kilometre and in a mile.
UNIT_FACTORS = (1000, 1609.344)


@dataclass(frozen=True)
class Seen:
    """A survey, the file it is from, and whether that file was accepted by an earlier ingest."""

    survey: Survey
    file: str
    is_stored: bool


def compare(new: list[Seen], stored: list[Seen], settings: Settings) -> pd.DataFrame:
    """One row per new survey, with every column that `survey_rules` names."""
    lines: defaultdict[str, list[Seen]] = defaultdict(list)
    for seen in (*new, *stored):
        lines[seen.survey.line].append(seen)
    campaign: dict[int, int] = {}
    for group in lines.values():
        days = np.array([day for seen in group for day in (seen.survey.first, seen.survey.last)])
        campaign.update(
            zip(map(id, group), campaign_numbers(days, settings.campaigns.gap_days)[::2], strict=True)
        )
    network = {one.name: _believable([*new, *stored], one) for one in settings.indicators}
    usual = {name: _middle(found, name) for name, found in network.items() if found}
    rows = []
    for seen in new:
        group = lines[seen.survey.line]
        same = [other.survey for other in group if campaign[id(other)] == campaign[id(seen)]]
        others = [other for other in group if campaign[id(other)] != campaign[id(seen)]]
        row = {"coverage": _coverage(same, others, campaign, settings)} | _position_factor(
            seen.survey, others
        )
        for one in settings.indicators:
            row |= _shift(seen.survey, others, usual.get(one.name), one)
        rows.append(row)
    return pd.DataFrame(rows)


def is_believable(level: float, one: Indicator, worst: float = WORST) -> bool:
    """Whether a whole line could have this median, given the limit. Only positive values can be judged."""
    if level <= 0 or one.limit <= 0:
        return True
    best = BEST if one.name.lower() in KNOWN_INDICATORS else BEST_IF_UNKNOWN
    return 1 / best <= (level / one.limit) ** one.sign <= worst


def _believable(among: list[Seen], one: Indicator) -> list[Seen]:
    found = [seen for seen in among if seen.survey.levels.get(one.name, 0) > 0]
    return [seen for seen in found if is_believable(seen.survey.levels[one.name], one)]


def _middle(among: list[Seen], name: str) -> Seen:
    return sorted(among, key=lambda seen: (seen.survey.levels[name], seen.file))[len(among) // 2]


def _shift(survey: Survey, others: list[Seen], usual: Seen | None, one: Indicator) -> dict[str, object]:
    """The factor between a survey's median and other campaigns', or 0 where wear or renewal can explain it.

    A repainted line is far from its past but believable against the limit, so it passes. Of two campaigns
    that disagree, the unbelievable one is at fault, unless it is already in the store. The `witness` is the
    campaign that it was compared with.
    """
    name, level = one.name, survey.levels.get(one.name, 0)

    def factor(other: Seen) -> float:
        return max(level / other.survey.levels[name], other.survey.levels[name] / level)

    passes = {f"{name} shift": 0.0, f"{name} witness": ""}
    others = [other for other in others if other.survey.levels.get(name, 0) > 0]
    if level <= 0:
        return passes
    is_oldest = all(survey.first < other.survey.first for other in others)
    if is_believable(level, one, WORST_BEFORE_ANY_RENEWAL if is_oldest else WORST):
        witnesses = [other for other in others if other.is_stored]
        if not witnesses or min(map(factor, witnesses)) < BEYOND_DOUBT:
            return passes
    else:
        witnesses = _believable(others, one) or [other for other in others if other.is_stored]
    is_weak = survey.readings < FEW_READINGS or not witnesses
    witnesses = witnesses or ([usual] if usual else others)
    if not witnesses or min(map(factor, witnesses)) < 2:
        return passes
    witness = _middle(witnesses, name)
    if is_weak and factor(witness) < WEAK_EVIDENCE_FACTOR:
        return passes
    told = Message("rule.shift_witness", level=level, other=witness.survey.levels[name], file=witness.file)
    return {f"{name} shift": factor(witness), f"{name} witness": told}


def _position_factor(survey: Survey, others: list[Seen]) -> dict[str, object]:
    """Kilometres or miles taken for metres: both ends of the survey match another's, but for the unit."""
    for other in sorted(others, key=lambda seen: seen.file):
        small, large = sorted((survey, other.survey), key=lambda one: one.to_m - one.from_m)
        is_at_fault = small is survey or (other.is_stored and small.points <= 2)
        if is_at_fault and small.readings >= FEW_READINGS and (length := large.to_m - large.from_m) > 0:
            for unit in UNIT_FACTORS:
                if (
                    max(abs(small.from_m * unit - large.from_m), abs(small.to_m * unit - large.to_m))
                    < length / 10
                ):
                    return {"position_factor": unit, "position_witness": other.file}
    return {"position_factor": 1.0, "position_witness": ""}


def _coverage(same: list[Survey], others: list[Seen], campaign: dict[int, int], settings: Settings) -> float:
    """The share of the usual number of points that this campaign reads, or less if it reads elsewhere."""
    if not others:
        return np.nan
    points: defaultdict[int, int] = defaultdict(int)
    for other in others:
        points[campaign[id(other)]] += other.survey.points
    start, end = (
        min(o.survey.from_m for o in others),
        max(o.survey.to_m for o in others) + settings.line.step_m,
    )
    within = sum(survey.points for survey in same if survey.from_m < end and survey.to_m >= start)
    return min(within / median(points.values()), 1.0)
