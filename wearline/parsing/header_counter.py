"""Telling the row of headers from titles and data."""

import re

from wearline.parsing.dates import is_date
from wearline.parsing.headers import (
    ROLES,
    indicator_keys,
    parse_header,
    squashed,
)
from wearline.parsing.roles import configured
from wearline.settings import Settings


class HeaderCounter:
    """Scores a row by how much it looks like the header."""

    def __init__(self, settings: Settings) -> None:
        named = [name for role in ROLES for name in configured(settings.columns, role)]
        self.named = {
            squashed(name) for name in named + [one.column or "" for one in settings.indicators]
        } - {""}
        self.readings = {key for one in settings.indicators for key in indicator_keys(one.name)}

    def __call__(self, row: list[str]) -> int:
        headers = [parse_header(text) for text in row[:600] if re.search(r"[^\W\d]", text)]
        known = {header.key for header in headers if squashed(header.text) in self.named or header.has_role}
        # Labels and values in turn, as in "Route;RN4;Date;14/09/2016", must lose to a short header.
        has_reading = any(self.readings.intersection([header.key, *header.words]) for header in headers)
        numbers = [text for text in row if re.fullmatch(r"[-\d][\d.,:/ -]*", text)]
        dated = {text for text in numbers if self.readings and is_date(text)}
        if len(dated) < len(numbers):  # Data, unless nothing else looks like a header.
            return min(len(known), 1)
        has_reading |= bool(known) and len(dated) > 1
        return len(known) + (2 if known else 1) * has_reading
