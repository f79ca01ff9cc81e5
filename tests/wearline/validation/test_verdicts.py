import random

import numpy as np
import pytest

from tests.support.inputs import Desk, campaign, levels, set_aside, verdict_on
from wearline.simulation.lines import simulate_line

GOOD = campaign("2016-09-14", levels(300))
IRI = {"indicators": [{"name": "iri", "limit": 120}]}


def years(medians, column="rl", count=40):
    return {
        f"{year}.csv": campaign(year, levels(median, count, seed=year), column=column)
        for year, median in enumerate(medians, 2010)
    }


def refused(outcome):
    return [message.split()[0] for message in outcome.refused]


@pytest.mark.parametrize(
    ("row", "code", "reason"),
    [
        ("RN4,4000,2016-09-14,14500", "out_of_range", "RL 14500 is above 2000. Check the unit."),
        ("RN4,4000,2016-09-14,-7", "out_of_range", "RL -7 is below 0"),
        ("RN4,4000,2016-09-14,3OO", "not_a_number", "'3OO'"),
        ("RN4,4000,2016-09-14,0", "no_reading", "no reading"),
        ("RN4,4000,2016-09-14,-999", "no_reading", "no reading"),
        ("RN4,4000,2016-09-14,312,5", "extra_cells", "more cells"),
        (",4000,2016-09-14,300", "no_line", "blank"),
        ("RN4,here,2016-09-14,300", "position", "'here'"),
        ("RN4,4e12,2016-09-14,300", "position", "beyond 10,000 km"),
        ("RN4,4000000,2016-09-14,300", "wild_position", "3,996 km from"),
        ("RN4,4000,,300", "no_date", "blank"),
        ("RN4,4000,2016-13-14,300", "date", "not a date"),
        ("RN4,4000,1900-01-01,300", "date", "before 1950"),
        ("RN4,4000,2116-09-14,300", "future_date", "future"),
        ("RN4,4000,2019-09-14,300", "stray_date", "1,095 days"),
        (GOOD.splitlines()[1], "duplicate", "repeats"),
    ],
)
def test_a_bad_row_is_set_aside_with_its_number_and_reason(row, code, reason):
    verdict = verdict_on(GOOD + row)
    assert (set_aside(verdict), verdict.used) == ([(42, code)], 40)
    assert reason in verdict.aside["reason"][0]


def test_two_runs_with_the_same_reading_are_not_duplicates():
    assert verdict_on("line,pk,date,rl,run\nA,1,2016,300,1\nA,1,2016,300,2\n").used == 2


def test_a_direction_that_went_unrecognised_is_remarked_on():
    rows = "".join(f"A,{i // 2},2016,{300 + i},{'NS'[i % 2]}\n" for i in range(20))
    (notice,) = verdict_on("line,pk,date,rl,bound\n" + rows).notices
    assert "'bound'" in notice.en
    assert len(verdict_on("line,pk,date,rl,bound\n" + rows, columns={"direction": "bound"}).names) == 2


def test_ruts_may_be_nothing_after_a_renewal(tmp_path):
    desk = Desk(tmp_path, indicators=[{"name": "rut", "limit": 15, "worsens": "up"}])
    smooth = campaign(2009, [0] * 30 + levels(9, 50), column="rut")
    assert desk.run(years([10, 13, 1], "rut") | {"2009.csv": smooth}).refused == desk.codes == []


def test_one_of_two_indicators_is_enough():
    rows = "line,pk,date,nl,nt\nA,0,2016,0.5,\nA,1,2016,99,0.4\nA,2,2016,,\nA,3,2016,0,0.2\n"
    verdict = verdict_on(rows, asset="track")
    assert verdict.valid["campaign"][["nl", "nt"]].fillna(-1).to_numpy().tolist() == [
        [0.5, -1],
        [-1, 0.4],
        [0, 0.2],
    ]
    assert set_aside(verdict) == [(3, "out_of_range"), (4, "no_reading")]
    assert verdict_on("line,pk,date,nt\nA,0,2016,0.5\n", asset="track").notices[0].code == "column_absent"


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (levels(3000), "row 2: RL"),
        ([250] * 12, "stuck"),
        (levels(300, 30) + [250] * 30, "stuck"),
        (levels(300, 10) + [""] * 30, "75% of its rows have no reading"),
        ([], "no usable row"),
    ],
)
def test_a_bad_file_is_refused_whole(values, cause):
    verdict = verdict_on(campaign("2016", values))
    assert cause in verdict.refusal
    assert verdict.used == 0


def test_a_stuck_stretch_is_found_in_any_order_of_rows():
    header, *rows = campaign("2016", levels(300, 100) + [250] * 25 + levels(300, 100, seed=1)).splitlines()
    random.Random(0).shuffle(rows)
    verdict = verdict_on("\n".join([header, *rows]))
    assert (verdict.used, set(verdict.aside["code"])) == (200, {"stuck"})


def test_a_coarse_scale_is_not_a_stuck_instrument():
    grades = np.random.default_rng(0).choice([300, 200], 2000, p=[0.85, 0.15])
    assert verdict_on(campaign("2016", grades)).used == 2000


@pytest.mark.parametrize(("top", "stuck"), [(100, 0), (96, 0), (100, 60)])
def test_perfect_scores_are_no_stuck_instrument_but_a_run_of_another_score_is(top, stuck):
    rng = np.random.default_rng(0)
    scores = np.concatenate([[*[top] * 70, *rng.integers(50, 95, 40)] for _ in range(4)] + [[81] * stuck])
    verdict = verdict_on(campaign("2016", scores), indicators=[{"name": "rl", "limit": 69}])
    assert (verdict.used, len(verdict.aside)) == (440, stuck)


def test_a_line_cannot_have_endless_points():
    rows = "".join(f"A,{i * 90},{i * 90 + 90},2016,{300 + i}\n" for i in range(10))
    verdict = verdict_on("line,from_km,to_km,date,rl\n" + rows, line={"step_m": 1})
    assert "900,000 points" in verdict.refusal


@pytest.mark.parametrize("wrong", [0, 5, 11])
@pytest.mark.parametrize(
    ("medians", "factor", "column"),
    [([90, 95, 100] * 4, 1 / 63.36, "iri"), ([90, 95, 100] * 4, 10, "iri"), ([400, 280, 190] * 4, 0.1, "rl")],
)
def test_of_twelve_files_the_one_in_a_wrong_unit_is_refused(tmp_path, wrong, medians, factor, column):
    medians = [median * factor if i == wrong else median for i, median in enumerate(medians)]
    outcome = Desk(tmp_path, **(IRI if column == "iri" else {})).run(years(medians, column))
    assert (refused(outcome), len(outcome.accepted)) == ([f"{2010 + wrong}.csv"], 11)
    assert "Check the unit" in outcome.refused[0]


@pytest.mark.parametrize(
    "medians", [[300, 200, 130, 85, 1000, 600], [60, 900], [1100, 140], [80, 80, 80, 1100]]
)
@pytest.mark.parametrize("at_once", [True, False])
def test_repainting_a_whole_line_passes(tmp_path, medians, at_once):
    desk, files = Desk(tmp_path), years(medians)
    for batch in [files] if at_once else [{name: content} for name, content in files.items()]:
        assert desk.run(batch).refused == []
    assert desk.store.lines() == {"RN4": 40 * len(medians)}


@pytest.mark.parametrize("seed", range(3))
def test_nothing_of_a_simulated_line_is_set_aside(seed):
    readings = simulate_line(seed=seed).readings
    assert set(verdict_on(readings.to_csv(index=False)).aside["code"]) <= {"no_reading"}


def test_a_lone_first_file_in_the_wrong_unit_is_named_and_can_be_withdrawn(tmp_path):
    desk, files = Desk(tmp_path, **IRI), years([1.5, 95], "iri")
    desk.run({"2010.csv": files["2010.csv"]})
    assert desk.codes == ["limit_unit"]
    assert "in 2010.csv" in desk.run({"2011.csv": files["2011.csv"]}).refused[0]
    desk.withdraw("2010.csv")
    assert desk.run().accepted == ["2011.csv"]


def test_one_line_in_the_wrong_unit_does_not_take_the_others_with_it(tmp_path):
    lines = [campaign(2011, levels(3 if i == 0 else 300, seed=i), f"L{i}") for i in range(8)]
    desk = Desk(tmp_path)
    assert desk.run({"all.csv": "".join(lines)}).refused == []
    assert desk.store.set_aside().groupby(["line", "code"]).size().to_dict() == {("L0", "shift"): 40}


def test_kilometres_taken_for_metres_are_refused(tmp_path):
    outcome = Desk(tmp_path).run(years([300, 250]) | {"a.csv": campaign(2009, levels(400), step=0.1)})
    assert refused(outcome) == ["a.csv"]
    assert "positions are 1,000 times off" in outcome.refused[0]


def test_a_partial_campaign_passes_with_a_warning_unless_another_file_completes_it(tmp_path):
    part, rest = campaign(2012, levels(200, 10)), campaign(2012, levels(200, 30), start=1000)
    alone, completed = Desk(tmp_path / "a"), Desk(tmp_path / "b")
    assert alone.run(years([300, 250]) | {"part.csv": part}).refused == []
    completed.run(years([300, 250]) | {"part.csv": part, "rest.csv": rest})
    assert [(notice.code, notice.line) for notice in alone.store.notices()] == [("low_coverage", "RN4")]
    assert completed.codes == []


def test_a_one_point_line_passes(tmp_path):
    desk = Desk(tmp_path)
    assert desk.run(years([400, 200, 60, 900], count=1)).refused == desk.codes == []
