import pandas as pd
import pytest

from tests.support.inputs import Desk, campaign, levels

DAY = "2016-09-14"
OLD, NEW = levels(300), levels(400, seed=1)


@pytest.fixture
def desk(tmp_path):
    desk = Desk(tmp_path)
    desk.run({"2016.csv": campaign(DAY, OLD)})
    return desk


def values(desk):
    return sorted(desk.store.readings()["rl"])


@pytest.mark.parametrize(
    ("name", "content", "left"),
    [
        ("other.csv", campaign(DAY, NEW), NEW),
        ("other.csv", campaign(DAY, NEW[:5]), NEW[:5] + OLD[5:]),
        ("2016.csv", campaign("2016-09-20", NEW), NEW),
        ("2016.csv", campaign(DAY, NEW[:30]), NEW[:30]),
        ("2016.csv", campaign("2016-09-15", NEW[:5]), NEW[:5] + OLD[5:]),
        ("2016 v2.txt", campaign("2016-09-20", NEW, start=3), NEW),
        ("mesures corrigées.csv", campaign("2016-09-20", NEW), NEW),
        ("2016.csv", campaign("2015-09-14", OLD, "RN44"), OLD),
    ],
)
def test_a_correction_supersedes_says_so_and_can_be_withdrawn(desk, name, content, left):
    before = desk.store.readings()
    outcome = desk.run({name: content})
    assert values(desk) == sorted(left)
    assert sum(desk.store.lines().values()) == len(left)
    assert any("supersedes" in message for message in outcome.messages)
    assert "superseded" in desk.codes
    desk.withdraw(desk.workspace.inbox / name)
    pd.testing.assert_frame_equal(desk.store.readings(), before)
    assert desk.codes == []


@pytest.mark.parametrize(
    ("name", "content", "codes"),
    [
        ("other.csv", campaign("2016-09-20", NEW), ["averaged"]),
        ("2016.csv", campaign(DAY, NEW, start=4000), []),
        ("2016.csv", campaign(DAY, NEW, "A6"), []),
        ("2016.csv", campaign("2017-09-14", NEW), []),
    ],
)
def test_more_readings_are_not_a_correction(desk, name, content, codes):
    desk.run({name: content})
    assert (values(desk), desk.codes) == (sorted(OLD + NEW), codes)


def test_files_of_one_run_never_correct_each_other(tmp_path):
    desk = Desk(tmp_path)
    desk.run({"a.csv": campaign(DAY, OLD), "a corrected.csv": campaign(DAY, NEW)})
    assert (values(desk), desk.codes) == (sorted(OLD + NEW), ["averaged"])


def test_the_last_correction_stands_whatever_is_withdrawn_dropped_or_read_again(desk):
    desk.run({"b.csv": campaign(DAY, levels(350))})
    desk.run({"a.csv": campaign(DAY, NEW)})
    desk.withdraw("b.csv")
    desk.run({"again.csv": campaign(DAY, OLD)})
    desk.set(line={"step_m": 50})
    desk.run()
    assert values(desk) == sorted(NEW)


def test_a_file_of_one_indicator_leaves_the_other_alone(tmp_path):
    desk = Desk(tmp_path, indicators=[{"name": "rl"}, {"name": "qd"}])
    desk.run({"a.csv": f"line,pk,date,rl,qd\nA,1,{DAY},300,120\n"})
    desk.run({"a.csv": f"line,pk,date,qd\nA,1,{DAY},130\n"})
    assert desk.store.readings()[["rl", "qd"]].mean().tolist() == [300, 130]


def test_a_new_edition_of_a_works_log_replaces_the_years_it_covers(tmp_path):
    desk, header = Desk(tmp_path), "line,from_m,to_m,date\n"
    desk.run({"works.csv": header + "A,0,100,2010\nA,0,100,2015\nA,0,200,2016\nA,0,999,2016\n"})
    desk.run({"works.csv": header + "A,0,100,2015\nA,0,200,2016\nA,0,300,2017\n"})
    assert desk.store.works()["to_m"].tolist() == [100, 100, 200, 300]


def test_pipes_and_failures_exported_again_are_not_counted_twice(tmp_path):
    desk = Desk(tmp_path, asset="pipe")
    desk.run({"a.csv": "id,laid,length_m,size\n1,1950,10,80\n2,1950,20,90\n", "b.csv": "id,date\n1,2001\n"})
    desk.run({"c.csv": "id,laid,length_m,size\n2,1950,25,big\n", "d.csv": "id,date\n1,2001\n1,2005\n"})
    assert desk.store.pipes()[["length_m", "size"]].to_numpy().tolist() == [[10, "80"], [25, "big"]]
    assert (len(desk.store.failures()), desk.store.newest_date().year) == (2, 2005)


@pytest.mark.parametrize(("day", "starts"), [("2016-04-15", [6000]), ("2016-10-03", [3000, 6000])])
def test_a_short_works_log_mended_in_place_replaces_itself_but_later_works_add(desk, day, starts):
    desk.run({"works.csv": "line,from_m,to_m,date\nRN4,3000,6000,2016-04-15\n"})
    desk.run({"works.csv": f"line,from_m,to_m,date\nRN4,6000,9000,{day}\n"})
    assert desk.store.works()["from_m"].tolist() == starts
