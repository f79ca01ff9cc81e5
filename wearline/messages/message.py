"""A message: a code of the catalogue and its values, which can be written in either language.

Placeholders are those of `str.format`, and what fills them is written in the reader's language:

| Value | Placeholder | English | French |
| --- | --- | --- | --- |
| A number | `{km:,.1f}`, `{share:.0%}` | 1,234.5, 12% | 1 234,5, 12 % |
| A number of any size | `{cost:amount}`, `{risk:share}` | 7.46, 0.42% | 7,46, 0,42 % |
| The number named `count` | `{count}` | 1,200 | 1 200 |
| A date | `{day}`, `{day:long}`, `{day:month}` | 2016-09-14, 14 Sep 2016, Sep 2016 | 14/09/2016, ... |
| Another message | `{cause}` | in English | in French |
| A list of any of these | `{lines}` | parted by commas | the same |
| Text, such as a user's | `{name:.40}` | as it is | as it is |

In a phrase that is given a `count`, a `|` parts the singular from the plural.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from numbers import Real
from string import Formatter
from typing import Any

from wearline.messages import formats
from wearline.messages.catalogue import LANGUAGES, Language, phrases

_DATE_FORMS = {"": formats.short_date, "long": formats.long_date, "month": formats.month}


@dataclass(frozen=True, init=False)
class Message:
    """One sentence, or part of one. `str` gives it in English.

    >>> message = Message("aside_more", count=1)
    >>> str(message), message.fr
    ('1 more group is in set_aside.parquet.', '1 autre groupe figure dans set_aside.parquet.')
    """

    code: str
    values: dict[str, Any] = field(hash=False)

    def __init__(self, code: str, /, **values: Any) -> None:
        object.__setattr__(self, "code", code)
        object.__setattr__(self, "values", values)

    def text(self, language: Language) -> str:
        phrase, values = phrases()[self.code][LANGUAGES.index(language)], self.values
        if (count := values.get("count")) is not None:
            phrase = phrase.split("|")[0 if formats.is_singular(float(count), language) else -1]
            values = values | {"count": _Count(count)}
        return _Writer(language).vformat(phrase, (), values)

    @property
    def en(self) -> str:
        return self.text("en")

    @property
    def fr(self) -> str:
        return self.text("fr")

    def __str__(self) -> str:
        return self.en


def verbatim(english: str, french: str | None = None) -> Message:
    """Text that is already written, as a message: read back from a file, or given by another program."""
    return Message("verbatim", text={"en": english, "fr": french or english})


def joined(messages: Iterable[Message | None]) -> Message | None:
    """Sentences one after another, leaving out the Nones. None if there is no sentence."""
    found = [message for message in messages if message is not None]
    return Message("sentences", sentences=found) if found else None


def in_columns(name: str, message: Message | None) -> dict[str, str | None]:
    """A message as a table holds it: in English under `name`, and in French under `name_fr`."""
    return {name: message.en if message else None, f"{name}_fr": message.fr if message else None}


class _Count(float):
    """A count, whose thousands are grouped unless its placeholder has a format of its own."""


class _Writer(Formatter):
    def __init__(self, language: Language) -> None:
        self.language = language

    def format_field(self, value: Any, spec: str) -> str:
        if isinstance(value, Message):
            return format(value.text(self.language), spec)
        if isinstance(value, dict):
            return value[self.language]
        if isinstance(value, list | tuple):
            separator, spec = (" ", "") if spec == "spaced" else (", ", spec)
            return separator.join(self.format_field(item, spec) for item in value)
        if isinstance(value, date):
            return _DATE_FORMS[spec](value, self.language)
        if isinstance(value, _Count):
            return formats.number(value, spec or ",.0f", self.language)
        if isinstance(value, Real):
            return formats.number(value, spec, self.language)  # type: ignore[arg-type]
        return format(value if isinstance(value, str) else str(value), spec)
