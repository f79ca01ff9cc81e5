"""A program written against a release keeps working."""

import json
import tomllib
from importlib import import_module
from pathlib import Path

import pytest

import wearline
from tests.promises import surface
from wearline.moved import MODULES, NAMES
from wearline.settings import make_settings

RETIRED = [
    name
    for names in tomllib.loads(Path(__file__).with_name("retired.toml").read_text("utf-8")).values()
    for name in names
]
# With the names of `dir(wearline)`, these are what the manual documents.
DOCUMENTED = [
    "flows.run.run_flow",
    "flows.refit.refit_flow",
    "flows.deliver.deliver_flow",
    "flows.steps.RunOutcome",
    "flows.unattended",
    "wearline.errors",
    "wearline.settings",
    "wearline.storage.store.Store",
]


@pytest.fixture(scope="module")
def offered(release):
    return json.loads((release / "surface.json").read_text("utf-8"))


def is_within(name, wholes):
    return any(f"{name}.".startswith(f"{whole}.") for whole in wholes)


def takes_the_same_calls(old, new):
    """Old parameters keep their names, places and defaults, and new ones have defaults."""
    old_placed, new_placed = (text.partition("*")[0].replace("=", "").split() for text in (old, new))
    old_words, new_words = (set(text.split()) - {"*"} for text in (old, new))
    return (
        new_placed[: len(old_placed)] == old_placed
        and all(word in new_words or f"{word}=" in new_words for word in old_words)
        and all(word.endswith("=") or word in old_words for word in new_words)
    )


def fault(module, name, old):
    """What stops a program that uses this name as the release offered it; None if nothing does."""
    owner, _, member = name.partition(".")
    try:
        thing = getattr(import_module(module), owner)
        if member in surface.fields(thing):
            return None
        new = surface.parameters(getattr(thing, member) if member else thing)
    except (ImportError, AttributeError):
        return "is gone"
    return None if old is None or takes_the_same_calls(old, new or "") else f"took ({old}), takes ({new})"


@pytest.mark.parametrize(
    ("new", "verdict"),
    [
        ("a b= * c=", True),
        ("a= b= d= * c= e=", True),
        ("a b= c=", True),
        ("b= a * c=", False),
        ("a b * c=", False),
        ("a b= * c= d", False),
        ("a * b= c=", False),
        ("a b=", False),
    ],
)
def test_which_changes_of_parameters_break_a_call(new, verdict):
    assert takes_the_same_calls("a b= * c=", new) == verdict


def test_functions_and_classes_are_where_they_were_and_take_the_same_calls(offered):
    faults = [
        f"{module}.{name} {found}"
        for module, names in offered["names"].items()
        for name, old in names.items()
        if not is_within(f"{module}.{name}", RETIRED) and (found := fault(module, name, old))
    ]
    assert not faults, "\n".join(faults)
    assert [name for name in offered["library"] if not hasattr(wearline, name)] == []


def test_nothing_documented_is_retired(offered):
    library = [
        f"{module}.{name}"
        for module, names in offered["names"].items()
        for name in names
        if name in offered["library"]
    ]
    documented = [*DOCUMENTED, *library]
    assert [name for name in RETIRED if is_within(name, documented)] == []
    assert [name for name in documented if is_within(name, RETIRED)] == []


def test_every_entry_of_the_forwarding_table_leads_to_its_new_place():
    for old, new in MODULES.items():
        assert import_module(old) is import_module(new), old
    for pair in NAMES.items():
        old, new = (getattr(import_module(one.rpartition(".")[0]), one.rpartition(".")[2]) for one in pair)
        assert old is new, pair


def test_commands_take_the_same_arguments_and_flags(offered):
    today = surface.commands()
    for name, old in offered["commands"].items():
        assert today[name]["arguments"][: len(old["arguments"])] == old["arguments"], name
        assert set(old["flags"]) <= set(today[name]["flags"]), name
        assert set(today[name]["required"]) <= set(old["required"]), name


def test_settings_keep_their_keys_and_choices(offered):
    today = surface.settings()
    for key, choices in offered["settings"].items():
        assert key in today
        assert not today[key] or (choices and set(choices) <= set(today[key])), key


@pytest.mark.parametrize("asset", surface.ASSETS)
def test_settings_written_out_in_full_are_taken_as_written(offered, asset):
    def holds(new, old):
        if isinstance(old, dict):
            return all(holds(new[key], value) for key, value in old.items())
        if isinstance(old, list):
            return len(new) == len(old) and all(map(holds, new, old))
        return new == old

    written = offered["default_settings"][asset]
    assert holds(make_settings(written).model_dump(mode="json"), written)


def test_report_columns_keep_their_names_and_types(offered):
    today = surface.columns()
    for file, columns in offered["columns"].items():
        assert columns.items() <= today[file].items(), file
