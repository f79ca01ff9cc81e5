"""When two spellings are the same line, or the same road."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from fnmatch import fnmatchcase

JOINER = "-"


def line_key(name: str) -> str:
    """The key by which lines are matched: the name without case, accents or spaces (except between digits).

    >>> line_key(" rn 4") == line_key("RN4") != line_key("RN 4 1") != line_key("RN41")
    True
    """
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(plain(name).split()))


def road_key(name: str) -> str:
    """The key by which marker tables are matched: `line_key`, with RN4, N4 and N0004 made the same.

    >>> road_key("N0004") == road_key("RN 4") != road_key("973N0004")
    True
    """
    return re.sub(r"^(\d{2,3}|2[ab])?r?([adn])0*(?=\d)", r"\1\2", line_key(name))


def is_match(pattern: str, line: str) -> bool:
    """Whether a name in the settings means `line`. Spelling goes as in `line_key`; `*` is any text.

    >>> is_match("rn 4-*", "RN4-north"), is_match("RN4", "RN41")
    (True, False)
    """
    return fnmatchcase(line_key(line), line_key(pattern).replace("[", "[[]").replace("?", "[?]"))


def plain(text: str) -> str:
    """Text in lower case, without accents or invisible marks."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if unicodedata.category(letter) not in ("Mn", "Cf"))


def without_leading_zeros(name: str) -> str:
    """A name whose numbers have lost their leading zeros, as 81-0101 becomes 81-101."""
    return re.sub(r"(?<![\d.])0+(?=\d)", "", name)


def match_leading_zeros(wanted: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """For each of `wanted` that is unknown, the only one `known` that differs by leading zeros alone.

    >>> match_leading_zeros(["750", "12", "7"], ["0750", "012", "0012", "7", "07"])
    {'750': '0750'}
    """
    known, by_number = set(known), defaultdict(list)
    for name in known:
        by_number[name.lstrip("0")].append(name)
    found = {name: by_number[name.lstrip("0")] for name in wanted if name not in known}
    return {name: matches[0] for name, matches in found.items() if len(matches) == 1}
