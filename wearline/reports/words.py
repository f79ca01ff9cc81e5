"""Phrases, numbers, dates and places, as an English or a French reader writes them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Any

from wearline.messages import Language, Message, formats
from wearline.messages.catalogue import NO_BREAK, phrases
from wearline.settings import Settings

MISSING = "–"
METRES_PER_MILE = 1609.344


@dataclass(frozen=True)
class Words:
    """Writes for one reader: language, currency and unit of distance. Calling it gives a phrase by its code.

    >>> Words("fr")("this_season"), Words("en")("more_rows", count=1200)
    ('Cette saison', '1,200 more are in the work list, work-list.xlsx.')
    """

    language: Language = "en"
    currency: str = ""
    in_miles: bool = False
    placeholder_costs: bool = False

    @classmethod
    def of(cls, settings: Settings) -> "Words":
        reports = settings.reports
        in_miles = settings.columns.position_unit == "mi"
        return cls(reports.language, reports.currency, in_miles, settings.has_placeholder_costs)

    def __call__(self, key: str, count: int | None = None, **values: object) -> str:
        if count is None and not values:
            return _fixed_phrase(key, self.language)
        return Message(key, count=count, **values).text(self.language)

    def term(self, kind: str, code: str | None) -> str:
        """The phrase for a code found in a table, or the code itself where it has none."""
        if code is None:
            return MISSING
        return self(f"{kind}_{code}") if f"{kind}_{code}" in phrases() else code

    def number(self, value: float | None, decimals: int | None = None) -> str:
        """With `decimals` decimals, or else three significant figures and every whole digit."""
        if value is None or math.isnan(value):
            return MISSING
        if math.isinf(value):
            return "∞" if value > 0 else "−∞"
        if decimals is None:
            places = min(max(2 - math.floor(math.log10(abs(value))), 0), 9) if value else 0
            decimals = len(f"{value:.{places}f}".partition(".")[2].rstrip("0"))
        return formats.number(value, f"z,.{decimals}f", self.language).replace("-", "−")

    def amount(self, value: float | None, unit: str | None) -> str:
        return self.number(value) + (NO_BREAK + unit if unit and value is not None else "")

    def money(self, value: float | None) -> str:
        """A sum, marked with * while it rests on the preset's costs."""
        text = self.number(value, 0 if value is None or value == 0 or abs(value) >= 10 else 2)
        if value is None:
            return text
        if self.language == "en" and len(self.currency) == 1:
            text = self.currency + text
        elif self.currency:
            text += NO_BREAK + self.currency
        return text + "*" * self.placeholder_costs

    def about_money(self, text: str) -> str:
        """The label of a sum, which says so if that rests on the preset's costs."""
        return self("placeholder.label", text=text) if self.placeholder_costs else text

    def percent(self, share: float | None, decimals: int | None = None) -> str:
        if share is None or math.isnan(share):
            return MISSING
        if decimals is not None:
            return self("percent", value=self.number(100 * share, decimals))
        value = float(f"{100 * share:.2g}") if share < 0.1 else round(100 * share, 1 if share > 0.99 else 0)
        return self("percent", value=self.number(round(value, 2)))

    def p_value(self, value: float | None) -> str:
        return (
            f"<{NO_BREAK}{self.number(0.001)}"
            if value is not None and value < 0.001
            else self.number(value, 3)
        )

    def written(self, row: Mapping[str, Any], column: str = "note") -> str:
        """A table's text in the reader's language. Older runs have no French, and give their English."""
        texts = row.get(f"{column}_{self.language}"), row.get(column)
        return next((text for text in texts if isinstance(text, str)), "")

    def day(self, day: date | None) -> str:
        return MISSING if day is None else formats.long_date(day, self.language)

    def month(self, day: date) -> str:
        return formats.month(day, self.language)

    def indicator(self, name: str | None, unit: str | None = None) -> str:
        """Short names are abbreviations, such as RL or IRI, and are written in capitals."""
        text = name.upper() if name and len(name) <= 3 else name or ""
        return f"{text} ({unit})" if unit else text

    @property
    def distance_unit(self) -> str:
        return "mi" if self.in_miles else "km"

    @property
    def metres_per_unit(self) -> float:
        return METRES_PER_MILE if self.in_miles else 1000.0

    def length(self, metres: float) -> str:
        distance = metres / self.metres_per_unit
        return self.number(distance, 1 if distance >= 1 else None) + NO_BREAK + self.distance_unit

    def place(self, metres: float, marker: str | None = None) -> str:
        """The crew's own marker + offset where there is one, else the distance along the line."""
        if marker:
            return marker.replace(" ", NO_BREAK)
        distance = metres / self.metres_per_unit
        decimals = next(places for places in (1, 2, 3) if round(distance, places) == round(distance, 3))
        return self(f"place_{self.distance_unit}") + NO_BREAK + self.number(distance, decimals)

    def distance(self, value: float) -> str:
        """A place on an axis, given in the reader's unit."""
        return (
            self(f"place_{self.distance_unit}")
            + NO_BREAK
            + self.number(value, 0 if value.is_integer() else 2)
        )

    def stretch(self, row: dict) -> str:
        start = self.place(row["from_m"], row.get("from_marker"))
        return f"{start} → {self.place(row['to_m'], row.get('to_marker'))}"


@cache  # Headings and terms are asked for again at every row.
def _fixed_phrase(key: str, language: Language) -> str:
    return Message(key).text(language)
