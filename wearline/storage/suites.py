"""Finding the operator's own expectation suites, in the workspace's `expectations/` folder."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from wearline.errors import SuiteError
from wearline.messages import Message
from wearline.storage.catalogue import Kind
from wearline.storage.contents import checksum
from wearline.storage.workspace import Workspace

KINDS: tuple[Kind, ...] = get_args(Kind)
# Endings with which people keep a suite in the folder without applying it.
SWITCHED_OFF = (".off", ".bak", ".old", ".orig", ".disabled", ".md", "~")


@dataclass(frozen=True)
class OperatorSuite:
    """The suite for one kind of file. `content` is Great Expectations' JSON, as read."""

    kind: Kind
    content: dict[str, Any]

    @property
    def file(self) -> str:
        return f"expectations/{self.kind}.json"

    @property
    def name(self) -> str:
        return str(self.content.get("name") or self.content.get("expectation_suite_name") or self.kind)

    @property
    def digest(self) -> str:
        """Changes with the suite's content, but not with its layout."""
        return checksum(json.dumps(self.content, sort_keys=True).encode())[:16]


Suites = dict[Kind, OperatorSuite]


def find_suites(workspace: Workspace) -> Suites:
    """The workspace's suites. One that is misnamed or unreadable raises a SuiteError: it is never skipped."""
    folder, found = workspace.expectations, Suites()
    for path in sorted(folder.iterdir()) if folder.is_dir() else []:
        if kind := next((kind for kind in KINDS if path.name == f"{kind}.json"), None):
            found[kind] = OperatorSuite(kind, _read(path))
        elif _looks_like_a_suite(path):
            names = [f"{kind}.json" for kind in KINDS]
            raise SuiteError(Message("suite.misnamed", suite=f"expectations/{path.name}", names=names))
    return found


def digests(suites: Suites) -> dict[Kind, str]:
    return {kind: suite.digest for kind, suite in suites.items()}


def _looks_like_a_suite(path: Path) -> bool:
    name = path.name.lower()
    if name.startswith((".", "~")) or name.endswith(SWITCHED_OFF):
        return False
    return name.endswith(".json") or name.partition(".")[0] in KINDS


def _read(path: Path) -> dict[str, Any]:
    suite = f"expectations/{path.name}"
    try:
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise SuiteError(Message("suite.unopened", suite=suite, fault=error.strerror)) from None
    except json.JSONDecodeError as error:
        where = {"line": error.lineno, "column": error.colno}
        raise SuiteError(Message("suite.not_json", suite=suite, fault=error.msg, **where)) from None
    except UnicodeDecodeError:
        raise SuiteError(Message("suite.not_unicode", suite=suite)) from None
    listed = content.get("expectations") if isinstance(content, dict) else None
    if not isinstance(listed, list) or not all(isinstance(one, dict) for one in listed):
        raise SuiteError(Message("suite.not_a_suite", suite=suite))
    return content
