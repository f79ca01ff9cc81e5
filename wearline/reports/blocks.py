"""What a page is made of. The template draws each block by its class name, and escapes all its text."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from wearline.reports.charts.canvas import Chart
from wearline.reports.charts.network_map import NetworkMap
from wearline.reports.words import Words


@dataclass(frozen=True)
class Heading:
    """A heading. If it has an `anchor` it is listed in the page's menu, as `short` if that is given."""

    level: int
    text: str
    anchor: str = ""
    short: str = ""


@dataclass(frozen=True)
class Text:
    text: str
    tone: Literal["plain", "quiet", "warning", "lead"] = "plain"


@dataclass(frozen=True)
class Bullets:
    entries: Sequence[str]
    tone: Literal["plain", "quiet", "warning"] = "plain"


@dataclass(frozen=True)
class Figures:
    """Headline numbers, each with what it counts."""

    pairs: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Cell:
    """A table cell with a link, a second line in small print, or emphasis."""

    text: str
    detail: str = ""
    link: str = ""
    tone: Literal["plain", "urgent", "strong", "unbroken", "listed"] = "plain"


@dataclass(frozen=True)
class PageTable:
    """A table. `numeric` flags the columns set flush right. With `cards`, a phone shows a card per row.

    `notes` has a sentence, or none, for each row. It is set under the row, across the table.
    """

    headers: Sequence[str]
    numeric: Sequence[bool]
    rows: Sequence[Sequence[str | Cell]]
    cards: bool = False
    notes: Sequence[str | Cell] = ()


@dataclass(frozen=True)
class Gallery:
    """Charts side by side, as many as fit."""

    charts: Sequence[Chart]


@dataclass(frozen=True)
class Folded:
    """Blocks that a click on `summary` unfolds."""

    summary: str
    blocks: Sequence["Block"]


Block = Heading | Folded | Text | Bullets | Figures | PageTable | Gallery | NetworkMap
Blocks = Iterator[Block]
Entry = dict[str, str | Cell]
UNDER = "under"


def grid(words: Words, entries: Iterable[Entry], cards: bool = False) -> Blocks:
    """A table from rows, each a dict whose keys are the phrase codes of the headers.

    A key that starts with `#` is a column of numbers. After that, `=` marks a header that is already text.
    The key `UNDER` holds a note to set under the row.
    The header of a column of placeholder sums says that they are.
    Columns that are blank throughout are left out, and so is a table with no rows.
    """
    rows = list(entries)
    keys = [key for key in (rows[0] if rows else ()) if key != UNDER and any(row.get(key) for row in rows)]
    if keys:
        names = (key.removeprefix("#") for key in keys)
        headers = [name[1:] if name[0] == "=" else words(name) for name in names]
        if words.placeholder_costs:
            has_sums = (any(_is_marked(row.get(key, "")) for row in rows) and key[0] == "#" for key in keys)
            headers = [
                words.about_money(one) if is_money else one
                for one, is_money in zip(headers, has_sums, strict=True)
            ]
        yield PageTable(
            headers,
            [key[0] == "#" for key in keys],
            [[row.get(key, "") for key in keys] for row in rows],
            cards,
            [row.get(UNDER, "") for row in rows],
        )


def _is_marked(cell: str | Cell) -> bool:
    return (cell if isinstance(cell, str) else cell.text).endswith("*")


def titled(heading: Heading, blocks: Iterable[Block]) -> Blocks:
    """The blocks under a heading, or nothing if there are none."""
    if content := list(blocks):
        yield heading
        yield from content
