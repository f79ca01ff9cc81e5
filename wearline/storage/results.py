"""Great Expectations' results for each file: kept in the store, and published with every run.

Keeping them lets a refit publish the validation of all its files without importing Great Expectations.
"""

import json
from collections.abc import Iterator
from datetime import date
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from wearline.storage.catalogue import Kind, StoredFile
from wearline.storage.contents import read_table
from wearline.storage.quarantine import safe_name
from wearline.storage.store import Store
from wearline.storage.suites import OperatorSuite
from wearline.tables.inputs import FILES, VALIDATION

FOLDER = "validation"
Result = dict[str, Any]


class FileResults:
    """One file's results as they come in, suite by suite."""

    def __init__(self) -> None:
        self._suites: dict[tuple[Kind, str, str], dict[str, Result]] = {}

    def add(self, kind: Kind, suite: OperatorSuite | None, results: list[Result]) -> None:
        """`suite` is None for Wearline's own. One of ours that is checked again keeps its last result."""
        key = (kind, "operator", suite.name) if suite else (kind, "wearline", f"wearline.{kind}")
        self._suites.setdefault(key, {}).update(
            (str(index if suite else result["expectation_config"]), result)
            for index, result in enumerate(results)
        )

    def table(self) -> pd.DataFrame:
        """One row per suite. `document` is its ExpectationSuiteValidationResult, as JSON."""
        rows = [
            (kind, author, json.dumps(_document(name, list(results.values())), ensure_ascii=False))
            for (kind, author, name), results in self._suites.items()
        ]
        return pd.DataFrame(rows, columns=["kind", "author", "document"], dtype=str)


def write_validation(store: Store, folder: Path, as_of: date | None = None) -> list[dict[str, Any]]:
    """Write `validation.parquet` and `validation/*.json` into a run's folder, and return the table's rows."""
    (folder / FOLDER).mkdir(exist_ok=True)
    rows: list[dict[str, Any]] = []
    for entry in _begun_by(as_of, store.files_in_force):
        kept = read_table(store.workspace, entry.results).to_numpy() if entry.results else []
        for kind, author, text in kept:
            document = json.loads(text)
            document["meta"] |= {"file": entry.name, "sha256": entry.sha256}
            path = folder / FOLDER / f"{safe_name(entry)}.{entry.sha256[:8]}.{author}.{kind}.json"
            path.write_text(json.dumps(document, indent=1, ensure_ascii=False), encoding="utf-8")
            rows += _rows(entry, author, document)
        if not len(kept):
            # No suite saw this file: it could not be parsed, or was stored without its results.
            success = False if entry.status == "refused" else None
            row = {
                "suite": "wearline.file",
                "author": "wearline",
                "expectation": "expect_file_to_be_readable",
            }
            rows.append(row | {"file": entry.name, "severity": "critical", "success": success})
    VALIDATION.write(folder, rows)
    return rows


def write_accounts(store: Store, folder: Path, as_of: date | None = None) -> None:
    """Write `files.parquet` into a run's folder."""
    entries = _begun_by(as_of, store.catalogue.accepted())
    rows = [(entry.name, *fact) for entry in entries for fact in entry.account]
    FILES.write(folder, pd.DataFrame(rows, columns=FILES.schema.names))


def _begun_by(as_of: date | None, files: list[StoredFile]) -> list[StoredFile]:
    """In order of name, and without the campaigns that came wholly after the plan's date."""
    begun = (entry for entry in files if not (as_of and entry.period and entry.period[0] > as_of))
    return sorted(begun, key=lambda entry: (entry.name, entry.batch, entry.sha256))


def _document(suite: str, results: list[Result]) -> dict[str, Any]:
    met = sum(result["success"] for result in results)
    return {
        "success": met == len(results),
        "suite_name": suite,
        "results": results,
        "suite_parameters": {},
        "statistics": {
            "evaluated_expectations": len(results),
            "successful_expectations": met,
            "unsuccessful_expectations": len(results) - met,
            "success_percent": 100 * met / len(results) if results else None,
        },
        "meta": {"great_expectations_version": _version()},
    }


@cache
def _version() -> str:
    return version("great-expectations")


def _rows(entry: StoredFile, author: str, document: dict[str, Any]) -> Iterator[dict[str, Any]]:
    for result in document["results"]:
        config = result["expectation_config"]
        yield {
            "file": entry.name,
            "suite": document["suite_name"],
            "expectation": config["type"],
            "success": result["success"],
            "unexpected_count": result["result"].get("unexpected_count"),
            "column": config["kwargs"].get("column"),
            "severity": config["severity"],
            "author": author,
            "code": config["meta"]["code"] if author == "wearline" else "expectation",
            "fault": result["exception_info"].get("exception_message"),
        }
