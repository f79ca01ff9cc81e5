"""Running suites on frames, in memory: no project folder, no Data Docs, nothing sent anywhere.

Importing Great Expectations takes seconds, so it is put off until there is something to check.
"""

import os
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from wearline.arrays import Ints
from wearline.errors import SuiteError
from wearline.messages import Message
from wearline.storage.suites import OperatorSuite
from wearline.validation.engine import Engine, ExpectationOutcome, by_table, stacked
from wearline.validation.rules import Rule

os.environ.setdefault("GX_ANALYTICS_ENABLED", "false")

# As many examples of failing values as Great Expectations' SUMMARY format gives.
EXAMPLES = 20
# What its COMPLETE format adds: lists as long as the file, which set_aside.parquet already gives.
LONG_LISTS = ("unexpected_list", "unexpected_index_list", "unexpected_index_query")


class SuiteRunner(Engine):
    """The `Engine` that asks Great Expectations."""

    keeps_results = True

    def __call__(self, rows: pd.DataFrame, rules: list[Rule]) -> list[Ints]:
        return [finding.rows for finding in self.run_rules([rows], rules)[0]]

    def run_rules(self, tables: list[pd.DataFrame], rules: list[Rule]) -> list[list[ExpectationOutcome]]:
        """Our rules judge each row on its own, so one pass serves all the tables, and is then split."""
        from expectations.suites import build_suite, column_name

        # Great Expectations compares 64-bit numbers as arrays, and any other type row by row.
        frame = stacked(tables, rules).astype({rule.column: float for rule in rules if rule.is_bounded})
        findings = self._validate(build_suite("wearline", rules), frame.rename(columns=column_name))
        for rule, finding in zip(rules, findings, strict=True):
            if finding.fault:
                raise RuntimeError(
                    f"Great Expectations could not apply the rule '{rule.code}': {finding.fault}"
                )
        return [
            [_narrowed(*case, table) for case in zip(findings, rules, own, strict=True)]
            for table, own in zip(tables, by_table([one.rows for one in findings], tables), strict=True)
        ]

    def load(self, suite: OperatorSuite) -> None:
        self._built(suite)

    def run_suite(self, suite: OperatorSuite, rows: pd.DataFrame) -> list[ExpectationOutcome]:
        built = self._built(suite)
        try:
            return self._validate(built, rows, suite.content.get("suite_parameters"))
        except (MemoryError, OSError):
            raise
        except Exception as error:  # Most faults come back as results, but some, of any type, are raised.
            raise SuiteError(Message("suite.crashed", suite=suite.file, fault=str(error))) from None

    def _built(self, suite: OperatorSuite) -> Any:
        from expectations.suites import build_operator_suite

        return build_operator_suite(suite)

    def _validate(self, suite: Any, rows: pd.DataFrame, parameters: Any = None) -> list[ExpectationOutcome]:
        from expectations.suites import PLACE

        batch = self._definition.get_batch({"dataframe": rows.reset_index(drop=True)})
        report = batch.validate(suite, result_format="COMPLETE", expectation_parameters=parameters)
        results = {result.expectation_config.meta[PLACE]: result for result in report.results}
        return [_finding(results[place]) for place in range(len(suite.expectations))]

    @cached_property
    def _definition(self) -> Any:
        import great_expectations as gx
        from great_expectations.data_context.types.base import ProgressBarsConfig

        context = gx.get_context(mode="ephemeral")
        context.variables.progress_bars = ProgressBarsConfig(globally=False)
        asset = context.data_sources.add_pandas("wearline").add_dataframe_asset("input")
        return asset.add_batch_definition_whole_dataframe("whole")


def _finding(result: Any) -> ExpectationOutcome:
    """An expectation that crashed looks like one that failed on no row, and must not be taken for that."""
    rows = np.array(result.result.get("unexpected_index_list") or [], dtype=np.int64)
    fault = _fault(result.exception_info)
    result.result = {name: value for name, value in result.result.items() if name not in LONG_LISTS}
    result.exception_info = {
        "raised_exception": bool(fault),
        "exception_message": fault or None,
        "exception_traceback": None,
    }
    return ExpectationOutcome(np.sort(rows), result.to_json_dict(), fault)


def _fault(info: dict[str, Any]) -> str:
    """Great Expectations gives either one record of an exception, or one for each metric that raised."""
    for record in [info] if "raised_exception" in info else info.values():
        if record["raised_exception"]:
            return str(record["exception_message"] or "error").strip()
    return ""


def _narrowed(whole: ExpectationOutcome, rule: Rule, rows: Ints, table: pd.DataFrame) -> ExpectationOutcome:
    """A result on several tables, as it is for one of them, in which `rows` break the rule."""
    values = table[rule.column]
    checked, examples = len(values), [None] * min(len(rows), EXAMPLES)
    if rule.is_bounded:
        numbers = values.to_numpy(float, na_value=np.nan)
        checked, examples = int((~np.isnan(numbers)).sum()), numbers[rows[:EXAMPLES]].tolist()
    result = {
        "element_count": len(values),
        "unexpected_count": len(rows),
        "unexpected_percent": len(rows) / checked * 100 if checked else None,
        "partial_unexpected_list": examples,
        "partial_unexpected_index_list": rows[:EXAMPLES].tolist(),
    }
    if rule.is_bounded:
        result["missing_count"] = len(values) - checked
    return ExpectationOutcome(rows, (whole.result or {}) | {"success": not len(rows), "result": result})
