"""Running suites on frames, in memory: no project folder, no data docs, nothing sent anywhere."""

import os
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from wearline.arrays import Ints
from wearline.validation.rules import Rule


class SuiteRunner:
    """A `Checker` that asks Great Expectations, which is imported only once there is something to check."""

    def __call__(self, rows: pd.DataFrame, rules: list[Rule]) -> list[Ints]:
        if rows.empty:
            return [np.zeros(0, dtype=np.int64) for _ in rules]
        definition = self._definition
        from expectations.suites import build_suite

        frame = rows[list(dict.fromkeys(rule.column for rule in rules))].reset_index(drop=True)
        # Great Expectations compares 64-bit numbers as arrays, and any other type row by row.
        frame = frame.astype({rule.column: float for rule in rules if rule.is_bounded})
        batch = definition.get_batch({"dataframe": frame})
        report = batch.validate(build_suite("wearline", rules), result_format="COMPLETE")
        failing = {result.expectation_config.meta["rule"]: _failing_rows(result) for result in report.results}
        return [failing[index] for index in range(len(rules))]

    @cached_property
    def _definition(self) -> Any:
        os.environ.setdefault("GX_ANALYTICS_ENABLED", "false")
        import great_expectations as gx
        from great_expectations.data_context.types.base import ProgressBarsConfig

        context = gx.get_context(mode="ephemeral")
        context.variables.progress_bars = ProgressBarsConfig(globally=False)
        asset = context.data_sources.add_pandas("wearline").add_dataframe_asset("input")
        return asset.add_batch_definition_whole_dataframe("whole")


def _failing_rows(result: Any) -> Ints:
    """An expectation that crashed looks like one that failed on no row, and must not pass for that."""
    rows = result.result.get("unexpected_index_list") or []
    if len(rows) != result.result.get("unexpected_count"):
        rule = result.expectation_config.meta["code"]
        raise RuntimeError(f"Great Expectations could not apply the rule '{rule}': {result.exception_info}")
    return np.array(rows, dtype=np.int64)
