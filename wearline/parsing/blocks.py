"""Sorting the rows under a header into data, totals, notes, and captions that start a new block."""

import re
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wearline.arrays import Bools, Ints
from wearline.errors import InputError
from wearline.messages import Message
from wearline.parsing.captions import Caption, Labelled, is_label, read_caption
from wearline.parsing.cells import NO_VALUE_TEXT, Cells, is_blank, matches
from wearline.parsing.dates import is_date
from wearline.parsing.headers import QUALIFIERS

_TOTAL = (
    r"(?i)^((sous|sub|grand)[- ]?)?(tota(l|ls|ux)|moy(\.|ennes?)?|average|avg|mean|somme|sum|m[ée]diane?"
    r"|min(i|imum)?|max(i|imum)?|[ée]cart[- ]type|std ?dev|count|nombre)"
)
_VALUE = re.compile(r"(?i)(p\.?[rk]\.?|km|mp|sta\.?|[<>≤≥])?[-+\d\s.,]+\w{0,3}")
# Captions are examined one by one. A sheet with more short rows than this has sparse data, not captions.
MOST_CAPTIONS = 20_000


@dataclass(frozen=True)
class Block:
    """Rows under one caption. `labelled` and `mentions` include what still holds from earlier captions.

    `is_inside` says that its caption stands among the rows, and not above the header.
    """

    caption: Caption
    labelled: Labelled = field(default_factory=list)
    mentions: dict[str, str] = field(default_factory=dict)
    is_inside: bool = False

    def followed_by(self, caption: Caption) -> "Block":
        """The next block: what its caption says replaces what was said before."""
        restated = {label.key for label, _ in caption.labelled}
        bare = [] if caption.rest or caption.labelled else caption.mentions  # "Sens 2" after "Sens: 1"
        labelled = [
            (label, value)
            for label, value in self.labelled
            if label.key not in restated and all(label.rank(role) is None for role in bare)
        ]
        mentions, said = dict(self.mentions), dict(caption.mentions)
        if "line" in said and said["line"] != mentions.get("line"):
            mentions = {role: value for role, value in mentions.items() if role not in QUALIFIERS}
        was_road_alone = self.is_inside and "line" in self.caption.mentions and not self.caption.rest
        if was_road_alone and caption.rest and not said:
            del mentions["line"]  # It may well name another road.
        if "date" in mentions and len(caption.rest.split()) > 2 and caption.rest != self.caption.rest:
            said.pop("date", None)  # "Section repainted in June 2020" does not date the rows below it.
        return Block(caption, caption.labelled + labelled, mentions | said, is_inside=True)


@dataclass(frozen=True)
class SortedRows:
    """`block` gives each row's place in `blocks`. `skipped` marks the rows that are no data, by reason."""

    is_data: Bools
    block: Ints
    blocks: list[Block]
    skipped: dict[str, Bools]


def sort_rows(
    columns: list[Cells], numbers: Ints, header: list[list[str]], titles: list[list[str]], has_captions: bool
) -> SortedRows:
    """Sort the rows, which have these `numbers`, under the `header` rows and the `titles` above those."""
    filled = np.sum([~is_blank(cells) for cells in columns], axis=0)
    skipped = {"empty": filled == 0, "header": _repeated_headers(columns, numbers, header)}
    skipped["total"] = _totals(columns, filled) & ~skipped["header"]
    is_data = ~np.any(list(skipped.values()), axis=0)
    captions = _captions(columns, np.where(is_data, filled, 0), skipped["header"], titles, has_captions)
    is_caption = np.zeros(len(numbers), dtype=bool)
    is_caption[list(captions)] = True
    is_data &= ~is_caption
    full = np.flatnonzero(is_data & (filled > (sum(map(any, zip(*header, strict=True))) > 2)))
    is_below = np.arange(len(numbers)) > (full[-1] if len(full) else len(numbers))
    skipped |= {"note": (is_data | is_caption) & is_below, "caption": is_caption & ~is_below}
    is_data &= ~is_below
    first = read_caption(titles)
    blocks, starts, data_above = [Block(first, first.labelled, first.mentions)], [], np.cumsum(is_data)
    at = np.flatnonzero(skipped["caption"])
    for group in np.split(at, np.flatnonzero(np.diff(data_above[at])) + 1) if len(at) else ():
        blocks.append(blocks[-1].followed_by(read_caption([captions[int(index)] for index in group])))
        starts.append(group[0])
    return SortedRows(is_data, np.searchsorted(starts, np.arange(len(numbers)), "right"), blocks, skipped)


def _row(columns: list[Cells], index: int) -> list[str]:
    return [cells[index].as_py() for cells in columns]


def _among(cells: Cells, texts: set[str]) -> Bools:
    return pc.is_in(cells, pa.array(texts - {""}, pa.string())).to_numpy(zero_copy_only=False)


def _repeated_headers(columns: list[Cells], numbers: Ints, header: list[list[str]]) -> Bools:
    """Where the header comes back. If it comes back changed, the rows below it mean something else."""
    words = [{text for text in row if text and not text.isdigit()} for row in header]
    main = int(np.argmax([len(one) for one in words]))
    found = np.sum([_among(cells, words[main]) for cells in columns], axis=0) >= min(2, len(words[main]))
    is_header = np.zeros(len(numbers), dtype=bool)
    for index in np.flatnonzero(found):
        if is_header[index]:  # A cell merged over two rows is in both.
            continue
        for at, expected in enumerate(header, int(index) - main):
            row = _row(columns, at) if 0 <= at < len(numbers) else []
            has_numbers = any(text[:1].isdigit() and not is_date(text) for text in row)
            if row and all(text in ("", name) for text, name in zip(row, expected, strict=True)):
                is_header[at] = True
            elif at == index or (at > index and row and not has_numbers):
                raise InputError(Message("structure.second_table", row=numbers[index]))
    return is_header


def _totals(columns: list[Cells], filled: Ints) -> Bools:
    """Rows of totals or averages, told by their first words. On a full row, "Moyenne Corniche" is a road."""
    found = matches(columns[0], _TOTAL + r"( g[ée]n[ée]rale?)?\s*:?$")
    short = np.flatnonzero(filled < np.median(filled[filled > 0]) if filled.any() else filled)
    for cells in columns[:3]:
        found[short] |= matches(cells.take(short), _TOTAL + r"(\s|:|$)")
    return found


def _captions(
    columns: list[Cells], filled: Ints, is_header: Bools, titles: list[list[str]], has_captions: bool
) -> dict[int, list[str]]:
    """The rows that speak of other rows, by their index. Without `has_captions`, only repeated titles do."""
    known = {tuple(filter(None, row)) for row in titles} - {()}
    labels = {label.key for label, _ in read_caption(titles).labelled}
    is_before_header = np.zeros(len(filled), dtype=bool)
    for distance in range(1, len(titles) + 2) if is_header.any() else ():
        is_before_header[:-distance] |= is_header[distance:]
    is_short = (filled <= max([2, *map(len, known)])) & (filled < len(columns))
    at = np.flatnonzero((filled > 0) & (is_short | is_before_header))
    at = at[np.any([matches(cells.take(at), r"\pL|\d{4}") for cells in columns], axis=0)][:MOST_CAPTIONS]
    usual = np.median(filled[filled > 0]) if len(at) else 0
    found: dict[int, list[str]] = {}
    rows = zip(*(cells.take(at).to_pylist() for cells in columns), strict=True)
    for index, row in zip(at.tolist(), map(list, rows), strict=True):
        above = tuple(filter(None, found.get(index - 1, [])))
        is_under_names = is_before_header[index] and len(above) > 1 and above in known
        is_sparse = filled[index] < usual or filled[index] == 1 or is_before_header[index]
        is_new = has_captions and (is_under_names or (is_sparse and _is_caption(row, labels, columns)))
        if is_new or tuple(filter(None, row)) in known:
            found[index] = row
    return found


def _is_caption(row: list[str], labels: set[str], columns: list[Cells]) -> bool:
    """Whether a short row is words, a date or a labelled value, and not a row of data with blanks."""
    texts = [text for text in row if text]
    is_value = [bool(_VALUE.fullmatch(text)) for text in texts]
    if len(texts) == 1 and is_date(texts[0]):
        # A year alone could be a position or a reading, if its column holds whole numbers.
        return (
            not texts[0].isdigit() or matches(columns[row.index(texts[0])][:200], r"^\d{1,5}$").mean() < 0.5
        )
    if len(texts) == 1:
        return not is_value[0] and not NO_VALUE_TEXT.match(texts[0])
    if any(is_value[::2]):
        return False
    caption = read_caption([row])
    is_labelled = any(label.key in labels or is_label(label) for label, _ in caption.labelled[:1])
    names_a_side = len(texts) == 2 and not is_value[1] and bool(caption.mentions.keys() & QUALIFIERS)
    return is_labelled or names_a_side
