"""What validation asks of whatever runs its checks. `expectations.runner` answers with Great Expectations."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wearline.arrays import Ints
from wearline.errors import SuiteError
from wearline.messages import Message
from wearline.storage.frames import joined
from wearline.storage.suites import OperatorSuite
from wearline.validation.rules import Checker, Rule, check_directly


@dataclass(frozen=True)
class ExpectationOutcome:
    """The outcome of one expectation on one file.

    `rows` are the positions of the rows that break it: none, if it is about the whole table. `result` is
    Great Expectations' own, as JSON. `fault` says why the expectation could not be applied, if so.
    """

    rows: Ints
    result: dict[str, Any] | None = None
    fault: str = ""


class Engine:
    """Applies Wearline's rules with a plain `Checker`. It keeps no results and runs no operator's suite."""

    keeps_results = False

    def __init__(self, checker: Checker = check_directly) -> None:
        self._checker = checker

    @staticmethod
    def of(checker: Checker) -> "Engine":
        return checker if isinstance(checker, Engine) else Engine(checker)

    def __call__(self, rows: pd.DataFrame, rules: list[Rule]) -> list[Ints]:
        return self._checker(rows, rules)

    def run_rules(self, tables: list[pd.DataFrame], rules: list[Rule]) -> list[list[ExpectationOutcome]]:
        """For each table, one finding per rule. The tables are checked together, in a single pass."""
        failing = self(stacked(tables, rules), rules)
        return [[ExpectationOutcome(rows) for rows in own] for own in by_table(failing, tables)]

    def load(self, suite: OperatorSuite) -> None:
        """Raise a SuiteError unless every expectation of the suite is understood."""
        raise SuiteError(Message("suite.needs_runner", suite=suite.file))

    def run_suite(self, suite: OperatorSuite, rows: pd.DataFrame) -> list[ExpectationOutcome]:
        """One finding per expectation of the suite, in its order."""
        raise SuiteError(Message("suite.needs_runner", suite=suite.file))


def stacked(tables: list[pd.DataFrame], rules: list[Rule]) -> pd.DataFrame:
    """The tables end to end, with only the columns that the rules bound."""
    columns = list(dict.fromkeys(rule.column for rule in rules))
    return joined([table[columns] for table in tables])


def by_table(failing: list[Ints], tables: list[pd.DataFrame]) -> list[list[Ints]]:
    """Turn each rule's positions in the `stacked` tables into positions in each table."""
    ends = np.cumsum([len(table) for table in tables])
    return [
        [at[(at >= end - len(table)) & (at < end)] - (end - len(table)) for at in failing]
        for table, end in zip(tables, ends, strict=True)
    ]
