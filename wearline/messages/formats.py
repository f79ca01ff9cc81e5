"""Numbers, dates and plurals as each language writes them, from Babel's locale data.

Babel is imported on first use, so that the command line starts quickly.
"""

from datetime import date
from functools import cache
from typing import TYPE_CHECKING

from wearline.messages.catalogue import NO_BREAK, Language

if TYPE_CHECKING:
    from babel import Locale


def number(value: float, spec: str, language: Language) -> str:
    """A number under one of Python's format specs, with the language's separators and percent sign.

    Two more specs choose the digits by the value: `amount` gives three significant figures and every
    whole digit, and `share` a percentage with one decimal, or two below 1%.

    >>> number(12345.6, "amount", "en"), number(7.456, "amount", "fr"), number(0.0042, "share", "en")
    ('12,346', '7,46', '0.42%')
    >>> number(0.125, ".1%", "en"), number(0.125, ".1%", "fr").split(), number(1234.5, ",.1f", "fr").split()
    ('12.5%', ['12,5', '%'], ['1', '234,5'])
    """
    if spec == "amount":
        spec = ",.0f" if abs(value) >= 100 else ".3g"
    elif spec == "share":
        spec = ".2%" if 0 < value < 0.01 else ".1%"
    return format(value, spec).translate(_symbols(language))


def short_date(day: date, language: Language) -> str:
    """A date in digits. English keeps to ISO 8601, as its readers disagree on the order of day and month.

    >>> short_date(date(2016, 9, 4), "en"), short_date(date(2016, 9, 4), "fr")
    ('2016-09-04', '04/09/2016')
    """
    return _date(day, "yyyy-MM-dd" if language == "en" else "short", language)


def long_date(day: date, language: Language) -> str:
    """A date with its month's name, such as 1 Mar 2026 or 1er mars 2026."""
    return _date(day, "d'er' MMM y" if language == "fr" and day.day == 1 else "d MMM y", language)


def month(day: date, language: Language) -> str:
    """A month and its year, such as Mar 2026."""
    return _date(day, "MMM y", language)


def is_singular(count: float, language: Language) -> bool:
    """Whether a count takes the singular: 0 does in French, and not in English."""
    return _locale(language).plural_form(count) == "one"


def _date(day: date, pattern: str, language: Language) -> str:
    from babel.dates import format_date

    return format_date(day, pattern, _locale(language)).replace(" ", NO_BREAK)


@cache
def _locale(language: Language) -> "Locale":
    from babel import Locale

    return Locale.parse(language)


@cache
def _symbols(language: Language) -> dict[int, str]:
    from babel.numbers import format_percent, get_decimal_symbol, get_group_symbol

    locale = _locale(language)
    percent_sign = format_percent(0, locale=locale).removeprefix("0")
    return str.maketrans({",": get_group_symbol(locale), ".": get_decimal_symbol(locale), "%": percent_sign})
