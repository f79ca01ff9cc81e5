"""Applying an operator's suite to one file's clean rows, and what each outcome means for the file.

| The expectation | Critical | Warning or info |
| --- | --- | --- |
| Fails on some rows | Those rows are set aside | A notice |
| Fails on the whole table | The file is refused | A notice |
| Names an optional column that this file lacks | A notice | A notice |
| Cannot be applied | A SuiteError, which stops the run | A notice |
"""

import json
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from wearline.arrays import Ints
from wearline.errors import SuiteError
from wearline.messages import Message, Notice
from wearline.settings import Settings
from wearline.storage.suites import OperatorSuite
from wearline.validation.engine import Engine, ExpectationOutcome

COLUMN_ARGUMENTS = ("column", "column_A", "column_B", "column_list")
# Arguments that say how to run an expectation, not what it expects.
PLUMBING = ("batch_id", "result_format", "catch_exceptions", "condition_parser")
LEADING = ("line", "position_m", "end_m", "date")


@dataclass
class SuiteOutcome:
    """`broken` pairs the positions of the rows to set aside with a reason for each."""

    findings: list[ExpectationOutcome]
    broken: list[tuple[Ints, list[Message]]] = field(default_factory=list)
    refusal: Message | None = None
    notices: list[Notice] = field(default_factory=list)


def clean_columns(rows: pd.DataFrame, names: dict[str, str], indicators: Collection[str]) -> pd.DataFrame:
    """Valid rows as a suite sees them and `check --csv` prints them. `names` spells the lines' keys."""
    rows = rows.drop(columns="row")
    if "line" in rows:
        rows = rows.assign(line=rows["line"].astype(str).map(lambda key: names.get(key, key)))
    if "end_m" in rows and rows["end_m"].isna().all():
        rows = rows.drop(columns="end_m")
    if readings := [name for name in rows if name in indicators]:
        order = [*(name for name in LEADING if name in rows), *readings]
        rows = rows[order + [name for name in rows if name not in order]]
    return rows


def apply_suite(
    engine: Engine, suite: OperatorSuite, file: str, rows: pd.DataFrame, settings: Settings
) -> SuiteOutcome:
    """Judge the `clean_columns` of one file, as the table at the top of this module says."""
    outcome = SuiteOutcome(engine.run_suite(suite, rows))
    optional = {"end_m", "traffic", *settings.columns.covariates} if suite.kind == "campaign" else set()
    for finding in outcome.findings:
        if finding.result is None or finding.result["success"]:
            continue
        config = finding.result["expectation_config"]
        is_critical, columns = config["severity"] == "critical", _columns(config, rows)
        about = {"file": file, "suite": suite.file, "expectation": _described(config)}
        if finding.fault:
            absent = [name for name in columns if name not in rows]
            fault = Message("suite.no_column", absent=absent, present=list(rows)) if absent else finding.fault
            if is_critical and not (absent and optional.issuperset(absent)):
                raise SuiteError(Message("suite.inapplicable", fault=fault, **about))
            outcome.notices.append(Notice.of(Message("expectation_not_applied", fault=fault, **about)))
        elif len(finding.rows) and is_critical:
            cells = _cells(rows.iloc[finding.rows], columns)
            reasons = {text: Message("suite.row_fails", cells=text, **about) for text in set(cells)}
            outcome.broken.append((finding.rows, [reasons[text] for text in cells]))
        elif len(finding.rows):
            warning = Message("expectation_failed.rows", count=len(finding.rows), **about)
            outcome.notices.append(Notice.of(warning))
        elif is_critical:
            outcome.refusal = outcome.refusal or _table_fails(finding.result, about)
        else:
            warning = Message(
                "expectation_failed.table", file=file, fault=_table_fails(finding.result, about)
            )
            outcome.notices.append(Notice.of(warning))
    return outcome


def _columns(config: dict[str, Any], rows: pd.DataFrame) -> list[str]:
    """The columns that an expectation names. Great Expectations finds them whatever their case."""
    given = [config["kwargs"][name] for name in COLUMN_ARGUMENTS if name in config["kwargs"]]
    names = [name for one in given for name in (one if isinstance(one, list) else [one])]
    spelled = {name.casefold(): name for name in rows}
    return [name if name in rows else spelled.get(name.casefold(), name) for name in names]


def _described(config: dict[str, Any]) -> str:
    """An expectation as a call, such as `expect_column_values_to_not_be_null(column="rl")`."""
    arguments = (
        f"{name}={_written(value):.80}" for name, value in config["kwargs"].items() if name not in PLUMBING
    )
    return f"{config['type']}({', '.join(arguments)})"


def _written(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def _cells(rows: pd.DataFrame, columns: list[str]) -> list[str]:
    """What each row holds in the columns that an expectation names, such as `rl = 950`."""

    def shown(value: Any) -> str:
        if pd.isna(value):
            return "null"
        return str(value.date()) if isinstance(value, pd.Timestamp) else f"{_written(value):.40}"

    return [
        ", ".join(f"{name} = {shown(value)}" for name, value in zip(columns, row, strict=True))
        for row in rows[columns].astype(object).to_numpy()
    ]


def _table_fails(result: dict[str, Any], about: dict[str, str]) -> Message:
    if (observed := result["result"].get("observed_value")) is None:
        return Message("suite.table_fails", **about)
    return Message("suite.table_fails_with", observed=_written(observed), **about)
