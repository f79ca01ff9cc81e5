"""The catalogue of phrases, read from the TOML files in `phrases/`.

An entry is `code = ["English", "French"]`. A TOML table groups the variants of one subject, whose codes
are then dotted, as in `forecast_off.high`. `wearline.messages.message` describes the placeholders.
"""

import tomllib
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from typing import Any, Literal

Language = Literal["en", "fr"]
LANGUAGES: tuple[Language, ...] = ("en", "fr")
NO_BREAK = "\u00a0"


@cache
def phrases() -> dict[str, list[str]]:
    """Every phrase by its code, in the order of `LANGUAGES`."""
    found: dict[str, list[str]] = {}
    for file in (files("wearline.messages") / "phrases").iterdir():
        if not file.name.endswith(".toml"):
            continue
        for code, (english, french) in _entries(tomllib.loads(file.read_text(encoding="utf-8"))):
            if code in found:
                raise ValueError(f"{file.name} defines the phrase {code!r}, which another file has too")
            found[code] = [english, _french_typography(french)]
    return found


def _entries(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, list[str]]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _entries(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _french_typography(text: str) -> str:
    """Add the no-break spaces and curly apostrophes, so that the files can be typed on any keyboard."""
    for mark in ":;?%»":
        text = text.replace(f" {mark}", NO_BREAK + mark)
    return text.replace("« ", "«" + NO_BREAK).replace("'", "’")
