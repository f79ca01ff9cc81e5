"""An operator's own suite, applied by the real Great Expectations."""

import json
import subprocess
import sys

import great_expectations as gx
import pandas as pd
import pytest
from great_expectations.core.expectation_validation_result import ExpectationSuiteValidationResultSchema
from great_expectations.expectations.row_conditions import Column

from expectations.runner import SuiteRunner
from tests.support.inputs import Desk, campaign, levels
from wearline.errors import SuiteError
from wearline.ingest.intake import is_due
from wearline.ingest.preview import preview
from wearline.storage.results import write_validation

RUNNER = SuiteRunner()
VALUES = levels(400)
# More than max_bad_share of the file, which must not refuse it.
HIGH = [row for row, value in enumerate(VALUES, 2) if value > 420]
FILE = {"a.csv": campaign("2015-09-14", VALUES)}
BETWEEN = "expect_column_values_to_be_between"


def expect(type_=BETWEEN, severity="critical", **kwargs):
    return {"type": type_, "kwargs": kwargs, "severity": severity}


def write_suite(desk, *expectations, name="campaign.json", text=None):
    desk.workspace.expectations.mkdir(exist_ok=True)
    path = desk.workspace.expectations / name
    path.write_text(text or json.dumps({"name": "mine", "expectations": expectations}))
    return path


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def checked(desk, *expectations, text=None, content=FILE["a.csv"]):
    write_suite(desk, *expectations, text=text)
    desk.drop({"a.csv": content})
    return preview(desk.workspace.inbox / "a.csv", desk.settings, desk.store, RUNNER)


def test_a_suite_applies_to_stored_files_and_their_rows_come_back_without_it(desk):
    desk.run(FILE, checker=RUNNER)
    whole, suite = desk.store.readings(), write_suite(desk, expect(column="rl", max_value=420))
    assert is_due(desk.workspace, desk.settings)
    assert desk.run(checker=RUNNER).changed
    aside = desk.store.set_aside()
    assert aside["row"].tolist() == HIGH and len(HIGH) > 10
    assert aside["reason"][0].startswith(
        f'rl = {VALUES[HIGH[0] - 2]} fails {BETWEEN}(column="rl", max_value=420)'
    )
    assert "échoue" in aside["reason_fr"][0]
    assert desk.store.readings()["rl"].tolist() == [value for value in VALUES if value <= 420]
    verdict = preview(desk.workspace.inbox / "a.csv", desk.settings, desk.store, RUNNER)
    assert verdict.aside["reason"].tolist() == aside["reason"].tolist()
    results = pd.DataFrame(write_validation(desk.store, desk.workspace.root))
    failed = results.loc[~results["success"], ["file", "suite", "expectation", "unexpected_count"]]
    assert failed.to_numpy().tolist() == [["a.csv", "mine", BETWEEN, len(HIGH)]]
    assert not is_due(desk.workspace, desk.settings)
    suite.rename(suite.with_suffix(".json.off"))
    desk.run(checker=RUNNER)
    pd.testing.assert_frame_equal(desk.store.readings(), whole)


def test_a_critical_expectation_on_the_table_refuses_the_file_until_it_is_eased(desk):
    write_suite(desk, expect("expect_table_row_count_to_be_between", min_value=100))
    (refusal,) = desk.run(FILE, checker=RUNNER).refused
    assert "expect_table_row_count_to_be_between(min_value=100)" in refusal and "with 40" in refusal
    assert "il échoue au contrôle" in desk.store.notices()[0].fr
    write_suite(desk, expect("expect_table_row_count_to_be_between", min_value=10))
    assert desk.run(checker=RUNNER).accepted == ["a.csv"]


def test_milder_expectations_and_those_met_mostly_set_nothing_aside(desk):
    verdict = checked(
        desk,
        expect(column="rl", max_value=420, severity="warning"),
        expect("expect_column_mean_to_be_between", "info", column="rl", max_value=100),
        expect(column="rll", max_value=420, severity="warning"),
        expect(column="traffic", min_value=0),
        expect(column="rl", max_value=420, mostly=0.4),
    )
    assert (verdict.used, len(verdict.aside)) == (40, 0)
    codes = ["expectation_failed"] * 2 + ["expectation_not_applied"] * 2
    assert [notice.code for notice in verdict.notices] == codes


def test_a_suite_saved_by_great_expectations_with_a_row_condition_and_dates(desk):
    between = gx.expectations.ExpectColumnValuesToBeBetween
    expectations = [
        between(column="RL", max_value=420, row_condition=Column("line") == "Rn 7"),
        between(column="date", min_value="2015-09-02"),
        gx.expectations.ExpectColumnValuesToBeInSet(column="date", value_set=["2015-09-01", "2015-09-14"]),
    ]
    saved = json.dumps(gx.ExpectationSuite(name="saved", expectations=expectations).to_json_dict())
    content = FILE["a.csv"] + "Rn 7,0,2015-09-14,450\nRn 7,100,2015-09-14,410\nRn 7,200,2015-09-01,400\n"
    assert checked(desk, text=saved, content=content).aside["row"].tolist() == [42, 44]


@pytest.mark.parametrize(
    ("suite", "name", "fault"),
    [
        ('{"expectations": [}', "campaign.json", "campaign.json, line 1, column 19"),
        ("[]", "campaign.json", "needs a list"),
        (expect(column="rl", max_value=1), "campaigns.json", "campaigns.json would not be applied"),
        (expect("expect_column_value_to_be_between"), "pipes.json", f"nearest is {BETWEEN}"),
        (expect(column="rl", max_valu=1), "campaign.json", "expectation 1 .* max_valu"),
        (expect(column="rl", max_value=1, severity="fatal"), "campaign.json", "fatal"),
        (expect(column="rll", max_value=1), "campaign.json", "no column rll. Its clean columns are line, "),
        (expect(column="line", max_value=1), "campaign.json", "cannot be applied to a.csv"),
        (expect(column="rl", max_value={"$PARAMETER": "most"}), "campaign.json", "most"),
    ],
)
def test_a_broken_suite_is_named_stops_the_ingest_and_loses_nothing(desk, suite, name, fault):
    path = write_suite(desk, suite, name=name, text=suite if isinstance(suite, str) else None)
    with pytest.raises(SuiteError, match=fault):
        desk.run(FILE, checker=RUNNER)
    assert desk.store.inputs() == []
    path.unlink()
    (desk.workspace.inbox / "a.csv").unlink()
    assert desk.run().accepted == ["a.csv"]


def test_a_checker_that_cannot_run_suites_does_not_skip_them(desk):
    write_suite(desk, expect(column="rl", max_value=420))
    with pytest.raises(SuiteError, match="SuiteRunner"):
        desk.run(FILE)


def test_results_are_kept_by_file_and_published_without_great_expectations(desk):
    desk.run(FILE)
    write_suite(desk, expect(column="rl", max_value=420))
    desk.run({"b.csv": campaign(2016, VALUES + [250] * 25), "c.csv": "no table"}, checker=RUNNER)
    program = f"""
import sys
from expectations.runner import SuiteRunner
from tests.support.inputs import Desk
from wearline.storage.results import write_validation
desk = Desk({str(desk.workspace.root)!r})
desk.run(checker=SuiteRunner())
write_validation(desk.store, desk.workspace.root)
assert "great_expectations" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True)
    results = pd.read_parquet(desk.workspace.root / "validation.parquet").set_index(["expectation", "file"])
    stuck = results.loc["expect_instrument_to_not_be_stuck", "unexpected_count"]
    assert stuck.to_dict() == {"a.csv": 0, "b.csv": 25}
    assert not results.loc[("expect_file_to_be_readable", "c.csv"), "success"].any()
    documents = sorted((desk.workspace.root / "validation").glob("*.json"))
    loaded = [ExpectationSuiteValidationResultSchema().loads(path.read_text()) for path in documents]
    named = [(one.suite_name, one.success) for one in loaded]
    assert named == [
        ("mine", False),
        ("wearline.campaign", True),
        ("mine", False),
        ("wearline.campaign", False),
    ]


def test_a_suite_does_not_turn_later_campaigns_against_one_that_was_accepted(desk):
    desk.run({"old.csv": campaign(2014, levels(40))})
    desk.run(FILE)
    write_suite(desk, expect(column="rl", max_value=2000))
    assert desk.run(checker=RUNNER).refused == []
    assert len(desk.store.readings()) == 80
