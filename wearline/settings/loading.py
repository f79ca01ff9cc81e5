"""Reading `wearline.toml`, with changes from the command line on top."""

import tomllib
from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from wearline.errors import SettingsError, WorkspaceError
from wearline.settings.presets import KNOWN_INDICATORS, PRESETS
from wearline.settings.root import Settings

SETTINGS_FILE = "wearline.toml"


def load_settings(workspace: Path, changes: Mapping[str, Any] | None = None) -> Settings:
    """The settings of a workspace. `changes` maps dotted keys to values that replace the file's."""
    path = workspace / SETTINGS_FILE
    try:
        raw = path.read_bytes()
        given = tomllib.loads(raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except (FileNotFoundError, NotADirectoryError):
        raise WorkspaceError(
            f"{workspace} is not a workspace: it has no {SETTINGS_FILE}. "
            "Make one with `wearline init DIR`, or name one with -w DIR."
        ) from None
    except UnicodeDecodeError:
        raise SettingsError(f"{path} is not in UTF-8. Save it again with that encoding.") from None
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(f"{path}: {error}. Write each setting as key = value, text in quotes.") from None
    return make_settings(given, changes)


def make_settings(
    given: Mapping[str, Any] | None = None, changes: Mapping[str, Any] | None = None
) -> Settings:
    """Settings from the tables of a settings file, over the preset of their asset.

    >>> make_settings({"asset": "track"}, {"indicators.nl.limit": 1.0}).indicators[0].limit
    1.0
    """
    changes = changes or {}
    asset = changes.get("asset", (given or {}).get("asset", "marking"))
    tree = deepcopy(PRESETS.get(str(asset), {}))
    for key, value in deepcopy(dict(given or {})).items():
        both_tables = isinstance(value, dict) and isinstance(tree.get(key), dict)
        tree[key] = tree[key] | value if both_tables else value
    for key, value in changes.items():
        _change(tree, key, value)
    if isinstance(tree.get("indicators"), list):
        tree["indicators"] = [
            KNOWN_INDICATORS.get(str(one.get("name")).lower(), {}) | one if isinstance(one, dict) else one
            for one in tree["indicators"]
        ]
    try:
        return Settings.model_validate(tree)
    except ValidationError as error:
        raise SettingsError(
            "\n".join(_explain(problem, bool(changes)) for problem in error.errors())
        ) from None


def parse_change(text: str) -> tuple[str, Any]:
    """Split KEY=VALUE. The value is read as in the settings file, or else as bare text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals):
        raise SettingsError(f"'{text}' is not KEY=VALUE. Write for instance costs.failure_surcharge=5.")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value


def _change(tree: dict[str, Any], key: str, value: Any) -> None:
    """Set a dotted key. A table in a list goes by its name or index, or by nothing if it is alone."""
    *tables, last = ("indicators.limit" if key == "limit" else key).split(".")
    node: Any = tree
    for name in tables:
        if isinstance(node, list):
            node = _member(node, name, key)
        elif isinstance(node, dict):
            node = node.setdefault(name, {})
    if isinstance(node, list):
        node = _member(node, "0" if len(node) == 1 else "", key)
    if not isinstance(node, dict):
        raise SettingsError(f"{key}: '{'.'.join(tables)}' is a value, not a table of settings.")
    node[last] = value


def _member(tables: list[Any], name: str, key: str) -> Any:
    names = [table.get("name") if isinstance(table, dict) else None for table in tables]
    for index, table in enumerate(tables):
        if name in (names[index], str(index)):
            return table
    raise SettingsError(f"{key}: say which of {names} is meant, as in indicators.NAME.limit.")


def _explain(problem: Any, is_changed: bool) -> str:
    where = ".".join(str(part) for part in problem["loc"])
    what = problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "missing":
        what = "this key is needed. Add it."
    elif problem["type"] != "value_error":
        what = f"{problem['input']!r} is not allowed. {what}."
    return (
        f"{SETTINGS_FILE}{' with the changes asked for' * is_changed}{', ' + where if where else ''}: {what}"
    )
