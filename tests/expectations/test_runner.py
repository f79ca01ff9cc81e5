import pandas as pd
import pytest

from expectations.runner import SuiteRunner
from expectations.suites import build_suite
from tests.support.inputs import Desk, campaign, levels
from wearline.storage.suites import OperatorSuite
from wearline.validation.rules import Rule, check_directly

BAD_ROWS = """RN4,9000,2016,14500
RN4,9100,2016,abc
RN4,9200,2016,
,9300,2016,300
RN4,x,2016,300
RN4,9400,never,300
RN4,9500,2116,300
RN4,9e6,2016,300
"""
ROADS = {
    "2015.csv": campaign(2015, levels(400)),
    "2016.csv": campaign(2016, levels(300)) + BAD_ROWS,
    "stuck.csv": campaign(2017, [250] * 40),
    "unit.csv": campaign(2018, levels(3)),
    "blank.csv": campaign(2019, [""] * 5),
    "part.csv": campaign(2020, levels(300, 5)),
    "works.csv": "line,from_m,to_m,date\nRN4,0,100,2016\nRN4,0,100,2017\nRN4,0,,2016\n",
    "markers.csv": "line,pr,cumul\nA6,0,0\nA6,1,990\nA6,2,\n",
}
PIPES = {
    "a.csv": "id,laid,length_m\n1,1950,10\n2,1950,0\n3,1960,5\n",
    "b.csv": "id,date\n1,2001\n,2002\n3,2003\n",
}


@pytest.fixture(scope="module")
def runner():
    return SuiteRunner()


@pytest.mark.parametrize(("asset", "files", "rules_broken"), [("marking", ROADS, 15), ("pipe", PIPES, 2)])
def test_great_expectations_and_the_quick_check_find_the_same_rows(
    tmp_path, runner, asset, files, rules_broken
):
    broken = set()

    def both(rows, rules):
        found = runner(rows, rules)
        assert [at.tolist() for at in found] == [at.tolist() for at in check_directly(rows, rules)]
        broken.update(rule for rule, at in zip(rules, found, strict=True) if len(at))
        return found

    Desk(tmp_path, asset=asset).run(files, checker=both)
    assert len(broken) >= rules_broken


def test_every_failing_row_is_given_by_position(runner):
    rows = pd.DataFrame({"x": range(500)}, index=range(1000, 500, -1))
    assert runner(rows, [Rule("high", "x", "", maximum=99)])[0].tolist() == list(range(100, 500))


def test_an_expectation_that_crashes_does_not_pass(runner):
    with pytest.raises(RuntimeError, match="could not apply the rule 'upside_down'"):
        runner(pd.DataFrame({"x": [1.0]}), [Rule("upside_down", "x", "", minimum=2, maximum=1)])


def test_a_result_split_by_file_is_what_great_expectations_gives_for_that_file_alone(runner):
    tables = [pd.DataFrame({"x": values}) for values in ([1, 500, None, 700], [], [200, None, 3])]
    rules = [Rule("high", "x", "", maximum=99), Rule("blank", "x", "")]
    split = runner.run_rules(tables, rules)[2]
    alone = runner.run_suite(OperatorSuite("campaign", build_suite("alone", rules).to_json_dict()), tables[2])
    for ours, theirs in zip(split, alone, strict=True):
        assert (ours.result["success"], len(ours.rows)) == (theirs.result["success"], 1)
        assert ours.result["result"] == {key: theirs.result["result"][key] for key in ours.result["result"]}
