"""Headers written on several rows, such as RL over Min, Mean and Max, made into one header a column."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from wearline.parsing.captions import is_label
from wearline.parsing.cells import NO_VALUE_TEXT
from wearline.parsing.dates import is_date
from wearline.parsing.headers import (
    END_WORDS,
    LARGE_UNITS,
    MEANS,
    METRES,
    START_WORDS,
    STATISTICS,
    Header,
    parse_header,
    unit_named,
)

Row = list[str]
# Whether a text is a recognised header: that of a role, of a reading, or one named in the settings.
Knows = Callable[[str], bool]
# A band, the names and their units. More rows than that are titles or data.
MOST_ROWS = 3


def header_span(top: list[Row], at: int, knows: Knows) -> range:
    """The rows of the header, given the one among them that has most recognised names."""
    first, last = at, at + 1
    while last < min(at + MOST_ROWS, len(top)) and _continues(top[last - 1], top[last], top[last + 1 :]):
        last += 1
    while last - first < MOST_ROWS and first > 0 and _is_band(top[first - 1], top[first:last], knows):
        first -= 1
    return range(first, last)


def combine(rows: list[Row], knows: Knows) -> list[Header]:
    """One header for each column."""
    headers = [parse_header(text) for text in _cleared(rows[0], rows)]
    for row in rows[1:]:
        lower = _cleared(row, rows)
        upper = _spread(headers, lower, knows)
        sizes = Counter(header.text for header in upper)
        headers = [
            _joined(one, text, sizes[one.text] > 1, knows) for one, text in zip(upper, lower, strict=True)
        ]
    return _with_offsets(headers)


def _cleared(row: Row, rows: list[Row]) -> Row:
    """Without the names that pandas makes up for the blanks of a header on several rows."""
    return [re.sub(r"^Unnamed: \d+_level_\d$", "", text) for text in row] if len(rows) > 1 else row


def _is_word(text: str) -> bool:
    """Text that names something, unlike a value such as 412, PR 11+500, <50 or n/a."""
    is_value = re.match(r"(?i)[<>≤≥]|(p\.?[rk]\.?|km|mp|sta\.?)?\s*[-+]?\d", text)
    return bool(re.search(r"[^\W\d_]", text)) and not is_value and not NO_VALUE_TEXT.match(text)


def _continues(upper: Row, row: Row, below: list[Row]) -> bool:
    """Whether a row is more of the header: words or dates where the rows below have numbers."""
    filled = [text for text in row if text]
    if len(filled) == 1:  # Anything but a unit or a statistic, alone on its row, is a caption.
        is_statistic = {*MEANS.split(), *STATISTICS}.intersection(parse_header(filled[0]).words)
        return not row[0] and bool(is_statistic or unit_named(filled[0]))
    if len(filled) == 2 < len(row) and row[0] != upper[0] and is_label(parse_header(row[0])):
        return False  # A label and its value, such as Direction;1.
    new = [(i, text) for i, text in enumerate(row) if text != upper[i] and not NO_VALUE_TEXT.match(text)]
    is_grouped = [
        not text or upper.count(text) > 1 or upper[i + 1 : i + 2] == [""] for i, text in enumerate(upper)
    ]
    has_keys = bool(row[0]) and row[0] != upper[0] and not row[0].startswith("Unnamed")
    tells = False
    for i, text in new:
        values = [one[i] for one in below[:20] if one[i]]
        if _is_word(text) or unit_named(text):
            if text in values[:3]:
                return False
            tells |= 2 * sum(not _is_word(value) for value in values) > len(values) or bool(unit_named(text))
        elif is_grouped[i] and not has_keys and (is_date(text) or re.fullmatch(r"\d", text)):
            tells |= not upper[i] or upper.count(upper[i]) > 1
        else:
            return False
    return tells


def _is_band(row: Row, header: list[Row], knows: Knows) -> bool:
    """Whether the row above a header belongs to it: without it, names are missing or repeated."""
    filled = [text for text in row if text]
    if not filled or any(text.endswith(":") or not (_is_word(text) or is_date(text)) for text in filled):
        return False
    if len(filled) == 1 and row[0]:
        return False
    for text, value, below in zip(row, [*row[1:], ""], header[0], strict=True):
        is_joined = knows(f"{text} {below}") and not re.search(r"\d", value)
        if is_label(parse_header(text)) and below not in ("", text) and not is_joined:
            return False  # A label and its value, such as Route;RD7.

    def recognised(rows: list[Row]) -> int:
        headers = combine(rows, knows)
        counts = Counter((one.words, one.unit) for one in headers)
        return sum(counts[one.words, one.unit] == 1 and knows(" ".join(one.words)) for one in headers)

    return recognised([row, *header]) > recognised(header)


def _spread(upper: list[Header], lower: Row, knows: Knows) -> list[Header]:
    """Carry a name to the right over blanks, as a merged cell shows it, up to a column complete by itself."""
    spread = list(upper)
    for i in range(1, len(upper)):
        if upper[i].text or not (lower[i] and lower[i - 1] and spread[i - 1].text):
            continue
        together = Header("", spread[i - 1].words + parse_header(lower[i]).words, None)
        if together.has_role or lower.count(lower[i]) > 1 or unit_named(lower[i]) or not knows(lower[i]):
            spread[i] = spread[i - 1]
    return spread


def _joined(upper: Header, text: str, is_grouped: bool, knows: Knows) -> Header:
    """One column's header from its upper and lower names. `is_grouped` if others share the upper one."""
    lower, name = parse_header(text), f"{upper.text} {text}"
    if not text or text == upper.text or NO_VALUE_TEXT.match(text):
        return upper
    if not upper.text:
        return lower
    if (unit := unit_named(text)) and (knows(upper.text) or not is_grouped):
        return replace(upper, text=name if is_grouped else upper.text, unit=upper.unit or unit)
    both = Header(name, upper.words + lower.words, lower.unit or upper.unit)
    if both.has_role or (whole := parse_header(name)).has_role:
        return both if both.has_role else whole
    if (
        lower.has_role
        and not (START_WORDS | END_WORDS).intersection(upper.words)
        and (is_grouped or not knows(upper.text))
    ):
        return replace(lower, text=name, unit=both.unit)  # Location over PR and Abs.
    is_qualifier = is_date(text) or bool(STATISTICS.intersection(lower.words))
    if is_grouped or (not upper.has_role and is_qualifier) or (knows(text) and not knows(upper.text)):
        return both
    return upper  # The lower name only describes or translates it.


def _with_offsets(headers: list[Header]) -> list[Header]:
    """Of a position given in two units, as in Start (miles) and Start (yards), the smaller is an offset."""
    large = {header.words for header in headers if header.unit in LARGE_UNITS}
    found = []
    for header in headers:
        if header.words in large and header.unit in METRES and header.unit not in LARGE_UNITS:
            for role, words in (("position", ("offset",)), ("position_end", ("offset", "end"))):
                header = replace(header, words=words) if header.rank(role) is not None else header
        found.append(header)
    return found
