"""The commented settings file of a new workspace, made from the settings' own declarations."""

import json
from collections.abc import Iterator
from datetime import date
from typing import Any, get_args

from pydantic.fields import FieldInfo

from wearline.settings.base import Group
from wearline.settings.loading import make_settings
from wearline.settings.pipes import PIPE_KEYS
from wearline.settings.root import Settings

PIPE_TABLES = {"columns", "files", "filters", "reports", "schedule", "mail", "teams"}
PIPES_ONLY = {"pipes", "replacement"}
HEADING = """\
# Wearline's settings. Every key has a default, shown here where there is one.
# To change one, remove the # before it and before the [table] above it.
"""
ALIASES = """
## Roads that were renamed: the old name, then today's.
# [aliases]
# RN7 = ...                          # Its name today, such as "RD907"
"""


def settings_tables() -> Iterator[tuple[str, type[Group], bool]]:
    """Each table of the file: its name, its declaration, and whether it may be repeated."""
    for name, field in Settings.model_fields.items():
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, Group):
                yield name, kind, kind is not field.annotation


def toml_value(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{toml_value(key)} = {toml_value(one)}' for key, one in value.items())}}}"
    if isinstance(value, date):
        return value.isoformat()
    return json.dumps(
        int(value) if isinstance(value, float) and value.is_integer() else value, ensure_ascii=False
    )


def settings_template(asset: str) -> str:
    defaults = make_settings({"asset": asset})
    text = [HEADING, f'asset = "{asset}"  # marking, pavement, track or pipe']
    for name, group, repeats in settings_tables():
        if name in {*PIPE_TABLES, *PIPES_ONLY, *PIPE_KEYS} if asset == "pipe" else name not in PIPES_ONLY:
            given = getattr(defaults, name)
            for values in (given or [None]) if repeats else [given]:
                text += ["", f"## {summary(group)}", f"# [[{name}]]" if repeats else f"# [{name}]"]
                keys = PIPE_KEYS[name] if asset == "pipe" and name in PIPE_KEYS else group.model_fields
                text += [_line(key, group.model_fields[key], values) for key in keys]
    return "\n".join(text) + "\n" + ALIASES * (asset != "pipe")


def summary(group: type[Group]) -> str:
    return (group.__doc__ or "").strip().partition("\n")[0]


def _line(key: str, field: FieldInfo, values: Group | None) -> str:
    value = getattr(values, key) if values else None if field.is_required() else field.default
    setting = f"{key} = {'...' if value is None else toml_value(value)}"
    return f"# {setting:<34} # {field.description}"
