"""Which lines and stretches are a team's, and which are nobody's."""

import math
from collections.abc import Iterable, Sequence

from wearline.network.teams import extent, has_line
from wearline.settings.delivery import Team

# Amounts that a section shares out by length when it is cut at a border.
SHARED_BY_LENGTH = ("cost", "site_cost", "saving", "expected_surcharge", "past_limit_km_years")


def has_stretch(team: Team) -> bool:
    return team.from_m is not None or team.to_m is not None


def takes_everything(team: Team) -> bool:
    return team.lines is None and not has_stretch(team)


def clipped(section: dict, start_m: float, end_m: float) -> dict | None:
    """The part of a section between two positions, with its share of the cost; None if there is none."""
    start_m, end_m = max(start_m, section["from_m"]), min(end_m, section["to_m"])
    if end_m - start_m < 1e-6:
        return None
    share = (end_m - start_m) / (section["to_m"] - section["from_m"])
    part = section | {name: section[name] * share for name in SHARED_BY_LENGTH if section.get(name)}
    for end, position in (("from", start_m), ("to", end_m)):
        if position != section[f"{end}_m"]:
            part[f"{end}_m"] = position
            if f"{end}_marker" in part:
                part[f"{end}_marker"] = None
    return part


def own_parts(sections: Iterable[dict], team: Team) -> list[dict]:
    parts = (clipped(one, *extent(team)) for one in sections if has_line(team, one["line"]))
    return [part for part in parts if part]


def unowned_parts(sections: Sequence[dict], teams: Sequence[Team]) -> list[dict]:
    """The sections, or parts of them, that no team receives."""
    gaps = {
        line: _gaps([extent(team) for team in teams if has_line(team, line)])
        for line in {one["line"] for one in sections}
    }
    parts = (clipped(one, *gap) for one in sections for gap in gaps[one["line"]])
    return [part for part in parts if part]


def _gaps(extents: list[tuple[float, float]]) -> list[tuple[float, float]]:
    gaps, reached = [], -math.inf
    for start, end in [*sorted(extents), (math.inf, math.inf)]:
        if start > reached:
            gaps.append((reached, start))
        reached = max(reached, end)
    return gaps
