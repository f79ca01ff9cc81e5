import numpy as np
import pytest

from tests.support.lifetimes import LOWER, UPPER, yearly
from wearline.studies.diagnostics import diagnose_line
from wearline.tables.diagnostics import DIAGNOSTICS


def diagnose(zones, *cycles, thorough):
    return DIAGNOSTICS.arrow(diagnose_line("RN4", zones, *cycles, thorough=thorough)).to_pandas()


def rn4(counts):
    lower, upper = np.repeat(LOWER, counts), np.repeat(UPPER, counts)
    return ["A"] * len(lower), lower, upper, np.tile(UPPER[:-1], (len(lower), 1))


def test_an_ordinary_run_keeps_the_cheap_test_and_says_how_far_off_the_curve_is():
    table = diagnose(*rn4([2, 13, 39, 2, 17]), thorough=False)
    assert table["test"].tolist() == ["likelihood_ratio"] * 2
    assert table["statistic"].tolist() == pytest.approx([33.60] * 2, abs=0.005)
    assert "By 30 months, 16 more in 100 had failed" in table["verdict"][1]
    assert "À 30 mois" in table["verdict_fr"][1]


def test_a_trifling_misfit_in_a_huge_sample_is_called_close_enough():
    row = diagnose(*rn4([800, 5000, 5800, 4900, 3500]), thorough=False).iloc[0]
    assert row["rejected"]
    assert "close enough" in row["verdict"]


def test_a_thorough_diagnosis_has_seven_tests_a_zone_or_says_why_not():
    random = np.random.default_rng(0)
    lifetimes = np.append(30 * random.weibull(2, 200), [500] * 12)
    table = diagnose(["A"] * 200 + ["B"] * 12, *yearly(lifetimes, random), thorough=True)
    tested, untested = table[table["zone"] == "A"], table[table["zone"] == "B"]
    assert tested["test"].nunique() == len(untested) == table["zone"].isna().sum() == 7
    assert tested["p_value"].between(0.01, 1).all()
    assert untested["p_value"].isna().all()
    assert untested["note"].str.contains("right-censored").all()


def test_a_line_without_dated_cycles_is_not_tested():
    table = diagnose([], [], [], np.empty((0, 3)), thorough=True)
    assert table["verdict"].str.startswith("Not tested").sum() == 7
