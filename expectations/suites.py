"""The suites as Great Expectations objects: Wearline's own for each kind of file, and the operator's.

Results come back in any order, so each expectation carries its place in the suite in `meta`.
"""

from datetime import date, datetime, time
from difflib import get_close_matches
from typing import Any

import great_expectations as gx
import great_expectations.expectations as gxe
from great_expectations.expectations.expectation_configuration import ExpectationConfiguration
from great_expectations.expectations.registry import list_registered_expectation_implementations

from expectations.custom import CUSTOM
from wearline.errors import SuiteError
from wearline.messages import Message
from wearline.parsing.parsed_table import WORKING
from wearline.storage.suites import OperatorSuite
from wearline.validation.rules import Rule

PLACE = "wearline_place"
DATE_COLUMNS = ("date", "laid")


def build_suite(name: str, rules: list[Rule]) -> gx.ExpectationSuite:
    """One expectation per rule of `wearline.validation.rules`: a built-in one, or one of `custom`."""
    return gx.ExpectationSuite(name=name, expectations=[_expectation(*pair) for pair in enumerate(rules)])


def column_name(column: str) -> str:
    """What a suite calls a rule's column: the statistic `~rl stuck` is `derived_rl_stuck`."""
    return f"derived_{column[1:]}".replace(" ", "_") if column.startswith(WORKING) else column


def build_operator_suite(suite: OperatorSuite) -> gx.ExpectationSuite:
    """Expectations are made one by one, so that a fault is named with its place, and none is skipped."""
    expectations = [_from_json(suite, *pair) for pair in enumerate(suite.content["expectations"])]
    return gx.ExpectationSuite(name=suite.name, expectations=expectations)


def _expectation(place: int, rule: Rule) -> gxe.Expectation:
    common = {
        "column": column_name(rule.column),
        "severity": "warning" if rule.warns else "critical",
        "meta": {PLACE: place, "code": rule.code},
    }
    if not rule.is_bounded:
        return gxe.ExpectColumnValuesToNotBeNull(**common)
    bounded = CUSTOM.get(rule.code, gxe.ExpectColumnValuesToBeBetween)
    return bounded(min_value=rule.minimum, max_value=rule.maximum, **common)


def _from_json(suite: OperatorSuite, place: int, given: dict[str, Any]) -> gxe.Expectation:
    # Great Expectations wrote `expectation_type` before version 1.
    given = {"type" if key == "expectation_type" else key: value for key, value in given.items()}
    known = list_registered_expectation_implementations()
    where = {"suite": suite.file, "number": place + 1, "name": str(given.get("type", ""))}
    if where["name"] not in known:
        nearest = get_close_matches(str(where["name"]), known, n=1, cutoff=0)[0]
        raise SuiteError(Message("suite.unknown_type", nearest=nearest, **where))
    try:
        expectation = ExpectationConfiguration(**{"kwargs": {}} | given).to_domain_obj()
        expectation.meta = (expectation.meta or {}) | {PLACE: place}
        _use_timestamps(expectation)
    except Exception as error:  # Great Expectations raises many unrelated types for a wrong argument.
        raise SuiteError(Message("suite.invalid", fault=" ".join(str(error).split()), **where)) from None
    return expectation


def _use_timestamps(expectation: gxe.Expectation) -> None:
    """JSON writes a day as 2016-09-14, which pandas neither compares with a timestamp nor finds equal."""
    if getattr(expectation, "column", None) not in DATE_COLUMNS:
        return
    for name in ("min_value", "max_value"):
        if type(day := getattr(expectation, name, None)) is date:
            setattr(expectation, name, datetime.combine(day, time()))
    if isinstance(days := getattr(expectation, "value_set", None), list):
        expectation.value_set = [datetime.fromisoformat(str(day)) for day in days]
