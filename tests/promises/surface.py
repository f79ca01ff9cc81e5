"""What a program can rely on, read off whichever Wearline is imported: this one, or a release's checkout."""

import dataclasses
import inspect
from importlib import import_module
from pkgutil import iter_modules, walk_packages

import typer

PACKAGES = ("deployments", "flows", "tasks", "expectations", "wearline")
ASSETS = ("marking", "pavement", "track", "pipe")


def commands():
    """Each command's arguments in order, and its flags. The command with no name is `wearline` itself."""
    from deployments.cli import app

    root = typer.main.get_command(app)
    return {
        name: {
            "arguments": [one.name for one in command.params if one.param_type_name == "argument"],
            "flags": [flag for one in command.params if one.param_type_name == "option" for flag in one.opts],
            "required": [one.name for one in command.params if one.required],
        }
        for name, command in {"": root, **root.commands}.items()
    }


def settings():
    """Each key, with the words that it accepts if it is a choice."""
    from wearline.settings.template import settings_tables

    found = {}
    for table, group, _ in settings_tables():
        for key, schema in group.model_json_schema()["properties"].items():
            choices = [word for one in schema.get("anyOf", [schema]) for word in one.get("enum", [])]
            found[f"{table}.{key}"] = choices
    return found


def default_settings():
    from wearline.settings import make_settings

    return {asset: make_settings({"asset": asset}).model_dump(mode="json") for asset in ASSETS}


def columns():
    """Each report table's columns and their types."""
    package = import_module("wearline.tables")
    modules = [import_module(f"wearline.tables.{one.name}") for one in iter_modules(package.__path__)]
    tables = [one for module in modules for one in vars(module).values() if _is_table(one)]
    return {table.file: {field.name: str(field.type) for field in table.schema} for table in tables}


def names():
    """By module: its public functions and classes, their members, and the parameters of each."""
    found = {}
    for package in PACKAGES:
        for info in walk_packages(import_module(package).__path__, f"{package}."):
            found[info.name] = dict(_defined_in(import_module(info.name)))
    return found


def parameters(thing):
    """Parameters in order, as text such as "lower upper * weights=", where = marks a default.

    None for what is not called, such as a field or a property.
    """
    thing = getattr(thing, "fn", thing)  # A Prefect task or flow.
    if not (inspect.isfunction(thing) or inspect.ismethod(thing) or inspect.isclass(thing)):
        return None
    try:
        signature = inspect.signature(thing)
    except ValueError:  # An exception, whose constructor is built in.
        return None
    words = []
    for one in signature.parameters.values():
        if one.kind is one.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD):
            words.append(one.name + "=" * (one.default is not one.empty))
    return " ".join(words)


def fields(cls):
    """The names that only a class's instances have."""
    if dataclasses.is_dataclass(cls):
        return [field.name for field in dataclasses.fields(cls)]
    return list(getattr(cls, "model_fields", ()))


def _is_table(thing):
    return isinstance(thing, import_module("wearline.tables.schema").Table)


def _defined_in(module):
    for name, thing in vars(module).items():
        home = getattr(getattr(thing, "fn", thing), "__module__", None)
        is_code = inspect.isclass(thing) or inspect.isfunction(getattr(thing, "fn", thing))
        if name.startswith("_") or not (is_code and home == module.__name__):
            continue
        yield name, parameters(thing)
        for member in [*fields(thing), *vars(thing)] if inspect.isclass(thing) else ():
            if not member.startswith(("_", "model_config", "model_post_init")):
                yield f"{name}.{member}", parameters(getattr(thing, member, None))
