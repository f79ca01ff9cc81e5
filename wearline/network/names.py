"""When two spellings are the same line, or the same road."""

import re
import unicodedata

JOINER = "-"


def line_key(name: str) -> str:
    """The key by which lines are matched: the name without case, accents or spaces (except between digits).

    >>> line_key(" rn 4") == line_key("RN4") != line_key("RN 4 1") != line_key("RN41")
    True
    """
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(plain(name).split()))


def road_key(name: str) -> str:
    """The key by which marker tables are matched: `line_key`, with RN4, N4 and N0004 made the same.

    >>> road_key("N0004") == road_key("RN 4")
    True
    """
    return re.sub(r"^r?([adn])0*(?=\d)", r"\1", line_key(name))


def plain(text: str) -> str:
    """Text in lower case, without accents or invisible marks."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if unicodedata.category(letter) not in ("Mn", "Cf"))
