import ast
from pathlib import Path
from string import Formatter

import pytest

from wearline.messages.catalogue import phrases

ROOT = Path(__file__).resolve().parents[3]
PACKAGES = ("deployments", "flows", "tasks", "expectations", "wearline")


def placeholders(phrase):
    return {field for _, field, _, _ in Formatter().parse(phrase) if field}


@pytest.fixture(scope="module")
def calls():
    """Each call of a plain name in the source: where it is, the name, and the call."""
    return [
        (f"{file.relative_to(ROOT)}:{node.lineno}", node.func.id, node)
        for package in PACKAGES
        for file in (ROOT / package).rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text("utf-8")))
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name)
    ]


def test_every_code_has_both_languages_with_the_same_placeholders():
    for code, (english, french) in phrases().items():
        assert english.strip() and french.strip(), code
        assert placeholders(english) == placeholders(french), code


def test_every_message_in_the_source_has_a_phrase_and_fills_it(calls):
    written_out = [
        (where, call.args[0].value, {keyword.arg for keyword in call.keywords})
        for where, name, call in calls
        if name == "Message" and call.args and isinstance(call.args[0], ast.Constant)
    ]
    assert written_out
    for where, code, given in written_out:
        assert code in phrases(), where
        assert None in given or placeholders(phrases()[code][0]) <= given, where
