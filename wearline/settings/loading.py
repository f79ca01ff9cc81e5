"""Reading `wearline.toml`, with changes from the command line on top."""

import tomllib
from collections.abc import Mapping
from copy import deepcopy
from functools import reduce
from math import log
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from wearline.errors import SettingsError, WorkspaceError
from wearline.messages import Message, verbatim
from wearline.messages.catalogue import phrases
from wearline.settings.network import Treatment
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
            Message("settings_file.absent", workspace=workspace, file=SETTINGS_FILE)
        ) from None
    except UnicodeDecodeError:
        raise SettingsError(Message("settings_file.encoding", path=path)) from None
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(Message("settings_file.syntax", path=path, cause=str(error))) from None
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
    costs = (given or {}).get("costs")
    if "costs.preventive_per_km" in changes or (isinstance(costs, dict) and "preventive_per_km" in costs):
        tree["costs"].setdefault("confirmed", True)
    elif isinstance(tree.setdefault("costs", {}), dict) and (price := _usual_price(tree.get("treatments"))):
        tree["costs"] = {"confirmed": True} | tree["costs"] | {"preventive_per_km": price}
    if isinstance(tree.get("indicators"), list):
        tree["indicators"] = [
            KNOWN_INDICATORS.get(str(one.get("name")).lower(), {}) | one if isinstance(one, dict) else one
            for one in tree["indicators"]
        ]
    try:
        return Settings.model_validate(tree)
    except ValidationError as error:
        faults = [_explain(problem, bool(changes)) for problem in error.errors()]
        raise SettingsError(reduce(_one_under_the_other, faults)) from None


def _usual_price(treatments: Any) -> float | None:
    """The cost of the treatment whose life is nearest the usual. A faulty one is reported later."""
    try:
        listed = [Treatment.model_validate(one) for one in treatments]
    except (ValidationError, TypeError):
        return None
    return (
        min(listed, key=lambda one: (abs(log(one.life_factor)), one.cost_per_km)).cost_per_km
        if listed
        else None
    )


def parse_change(text: str) -> tuple[str, Any]:
    """Split KEY=VALUE. The value is read as in the settings file, or else as bare text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals):
        raise SettingsError(Message("settings_change.syntax", text=text))
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value


def _change(tree: dict[str, Any], key: str, value: Any) -> None:
    """Set a dotted key. A table in a list is picked by name or index; a lone one needs neither."""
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
        raise SettingsError(Message("settings_change.not_a_table", key=key, name=".".join(tables)))
    node[last] = value


def _member(tables: list[Any], name: str, key: str) -> Any:
    names = [table.get("name") if isinstance(table, dict) else None for table in tables]
    for index, table in enumerate(tables):
        if name in (names[index], str(index)):
            return table
    raise SettingsError(Message("settings_change.ambiguous", key=key, names=names))


def _one_under_the_other(first: Message, following: Message) -> Message:
    return Message("settings_file.faults", first=first, next=following)


def _explain(problem: Any, is_changed: bool) -> Message:
    """One of pydantic's errors, after the file and the dotted key that it concerns."""
    file = Message("settings_file.changed", file=SETTINGS_FILE) if is_changed else SETTINGS_FILE
    key = ".".join(str(part) for part in problem["loc"])
    if problem["type"] == "missing":
        what = Message("bad_setting.missing")
    elif problem["type"] == "value_error":
        what = SettingsError(*problem["ctx"]["error"].args).message
    else:
        what = Message("bad_setting.not_allowed", value=repr(problem["input"]), rule=_broken_rule(problem))
    return Message("settings_file.fault", where=[file, key] if key else file, what=what)


def _broken_rule(problem: Any) -> Message:
    """The phrase for pydantic's type of error, or for its family: `int` for `int_parsing` and `int_type`."""
    values = problem.get("ctx", {})
    if "expected" in values:
        values = {"expected": values["expected"].replace("' or '", "', '")}
    for name in (problem["type"], problem["type"].partition("_")[0]):
        if f"setting_rule.{name}" in phrases():
            return Message(f"setting_rule.{name}", **values)
    return verbatim(problem["msg"])
