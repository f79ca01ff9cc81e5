"""Which lines and stretches are a team's."""

import math
from collections.abc import Mapping, Sequence

from wearline.network.names import is_match
from wearline.network.roads import Roads, renamed
from wearline.settings.delivery import Team


def has_line(team: Team, line: str) -> bool:
    return team.lines is None or any(is_match(pattern, line) for pattern in team.lines)


def extent(team: Team) -> tuple[float, float]:
    return -math.inf if team.from_m is None else team.from_m, math.inf if team.to_m is None else team.to_m


def with_roads_spelt_out(teams: Sequence[Team], roads: Roads, aliases: Mapping[str, str]) -> list[Team]:
    """The teams, with each road that they name, by its old name or today's, replaced by its lines."""

    def spelt_out(names: Sequence[str]) -> list[str]:
        today = (renamed(name, aliases) for name in names)
        return list(dict.fromkeys(line for name in today for line in roads.lines_of(name) or [name]))

    return [team.model_copy(update={"lines": team.lines and spelt_out(team.lines)}) for team in teams]
