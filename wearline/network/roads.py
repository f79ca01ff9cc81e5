"""Roads and their lines. A line is one direction, marking or track of a road, measured on its own."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from wearline.network.names import JOINER, line_key

# Words that, at the end of a name written in one column, such as RN4-north-edge, are no part of the road's.
# Single letters and digits are left out on purpose: I-35 and I-94 are not two lines of one road.
DIRECTIONS = (
    "north south east west nord sud est ouest northbound southbound eastbound westbound nb sb eb wb "
    "increasing decreasing croissant decroissant sens1 sens2 up down"
)
MARKINGS = (
    "centre center centreline centerline axe axiale edge edgeline rive bau tpc left right gauche droite "
    "leftedge rightedge edgeleft edgeright rivegauche rivedroite"
)
_PART_OF_WORD = dict.fromkeys(DIRECTIONS.split(), "direction") | dict.fromkeys(MARKINGS.split(), "marking")


class LineParts(NamedTuple):
    road: str
    direction: str | None = None
    marking: str | None = None


def parts_of_name(line: str, columns: Mapping[str, str] | None = None) -> LineParts:
    """The parts of a line's name: the `columns` that it was joined from, else what its last words say.

    >>> tuple(parts_of_name("RN4-north-edge")), tuple(parts_of_name("I-35"))
    (('RN4', 'north', 'edge'), ('I-35', None, None))
    """
    if columns:
        return LineParts(
            columns["road"], columns.get("direction") or columns.get("side"), columns.get("marking")
        )
    road, *rest = line.split(JOINER)
    found: dict[str, str] = {}
    while rest and (part := _PART_OF_WORD.get(line_key(rest[-1]))):
        found[part] = JOINER.join(filter(None, (rest.pop().strip(), found.get(part))))
    return LineParts(JOINER.join([road, *rest]).strip() or line, **found)


def renamed(name: str, aliases: Mapping[str, str]) -> str:
    """Today's name of a road or of one of its lines. `aliases` maps old names to newer ones.

    >>> renamed("rn 7-edge", {"RN7": "RD7", "RD7": "RD907"}), renamed("RN71", {"RN7": "RD907"})
    ('RD907-edge', 'RN71')
    """
    newer = {line_key(old): new for old, new in aliases.items()}
    pieces = name.split(JOINER)
    for size in range(len(pieces), 0, -1):
        if new := newer.pop(line_key(JOINER.join(pieces[:size])), None):
            return renamed(JOINER.join([new, *pieces[size:]]), newer)
    return name


class Roads:
    """The measured lines of a network, each with the road that it belongs to.

    >>> roads = Roads({name: parts_of_name(name) for name in ("RN4-up-edge", "RN4-down-axe", "RN41")})
    >>> roads.lines_of("rn 4"), roads.lines_of("RN4-edge"), roads.road_of("RN4-down-axe")
    (['RN4-down-axe', 'RN4-up-edge'], ['RN4-up-edge'], 'RN4')
    """

    def __init__(self, lines: Mapping[str, LineParts]) -> None:
        spelling: dict[str, str] = {}
        self.parts = {
            line: parts._replace(road=spelling.setdefault(line_key(parts.road), parts.road))
            for line, parts in sorted(lines.items())
        }
        self._by_key = {line_key(line): line for line in self.parts}
        self._by_start = defaultdict(list)
        for key, line in self._by_key.items():
            self._by_start[key.partition(JOINER)[0]].append((key, line))

    def road_of(self, line: str) -> str:
        return self.parts[line].road if line in self.parts else line

    def line_named(self, name: str) -> str | None:
        return self._by_key.get(line_key(name))

    def lines_of(self, name: str) -> list[str]:
        """The lines that a name means: a line, all of a road's, or those of one direction or marking.

        A name that is neither a line's nor a road's means the lines whose names continue it after a hyphen.
        """
        key = line_key(name)
        kin, words = self._by_start.get(key.partition(JOINER)[0], []), set(key.split(JOINER))
        found = [
            line
            for own, line in kin
            if f"{key}{JOINER}".startswith(line_key(self.parts[line].road) + JOINER)
            and words <= set(own.split(JOINER))
        ]
        return found or [line for own, line in kin if own == key or own.startswith(key + JOINER)]
