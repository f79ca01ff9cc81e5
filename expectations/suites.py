"""Wearline's rules as Great Expectations suites.

The rules are declared in `wearline.validation.rules`, from the settings. There
is a suite for the rows of each kind of file, one for surveys against other campaigns, and one for files.
"""

import great_expectations as gx
import great_expectations.expectations as gxe

from wearline.validation.rules import Rule


def build_suite(name: str, rules: list[Rule]) -> gx.ExpectationSuite:
    """One expectation per rule. Results come back in any order, so `meta` gives each rule's place."""
    return gx.ExpectationSuite(name=name, expectations=[_expectation(*pair) for pair in enumerate(rules)])


def _expectation(index: int, rule: Rule) -> gxe.Expectation:
    meta = {"rule": index, "code": rule.code}
    if not rule.is_bounded:
        return gxe.ExpectColumnValuesToNotBeNull(column=rule.column, meta=meta)
    return gxe.ExpectColumnValuesToBeBetween(
        column=rule.column, min_value=rule.minimum, max_value=rule.maximum, meta=meta
    )
