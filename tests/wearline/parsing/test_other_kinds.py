import pytest

from tests.support.inputs import Desk, campaign, cleaned, levels, set_aside, verdict_on
from wearline.errors import InputError

PIPES = (
    "N° tronçon;Année de pose;Longueur (km);Matériau;Diamètre;row\n"
    "007;1962;0,25;fonte;1 200;a\n8;1990;1;PVC;NC;b\n"
)
BREAKS = "Pipe ID,Break date,Type\n007,2001-03-26,MAIN\n8,2004,service\n8,2010-01-02,main \n"


def test_a_works_log_in_french():
    log = "Route;PR début;Abs début;PR fin;Abs fin;Date des travaux;Tonnes\nRN4;12;600;11;500;mars 2016;3\n"
    assert cleaned(log) == "line,from_m,to_m,date\nRN4,11500,12600,2016-03-15\n"


def test_a_campaign_with_an_unknown_reading_is_never_taken_for_works():
    content = "line,from_m,to_m,date,RQI\nA,0,100,2016,3.5\n"
    with pytest.raises(InputError, match="recognised as the rl reading"):
        cleaned(content, "network.csv")
    assert list(verdict_on(content, "works.csv").valid) == ["works"]
    assert list(verdict_on(content.replace("RQI", "cost")).valid) == ["works"]


def test_works_on_a_line_that_nothing_measures_are_remarked_on(tmp_path):
    desk = Desk(tmp_path)
    log = "line,from_m,to_m,date\nrn 4,0,500,2016\nN4,0,500,2016\n"
    desk.run({"a.csv": campaign("2016", levels(300)), "log.csv": log})
    assert desk.store.works(["RN4"]).astype(str).to_numpy().tolist() == [
        ["RN4", "0.0", "500.0", "2016-03-15"]
    ]
    assert desk.codes == ["works_without_readings"]


def test_an_inventory_keeps_its_other_columns():
    assert cleaned(PIPES, asset="pipe").splitlines() == [
        "id,laid,length_m,Matériau,Diamètre,row_",
        "007,1962-01-01,250,fonte,1200,a",
        "8,1990-01-01,1000,PVC,,b",
    ]


def test_headers_may_differ_between_the_two_files(tmp_path):
    desk = Desk(tmp_path, asset="pipe", columns={"id": ["K", "KK"], "laid": "Y", "length": "L", "date": "W"})
    desk.run({"a.csv": "K,Y,L\n1,1950,20\n", "b.csv": "KK,W,Y,L\n1.0,2001-02-03,1950,20\n"})
    assert desk.store.pipes()["id"].tolist() == desk.store.failures()["id"].tolist() == ["1"]
    assert desk.store.failures()[["file", "row"]].to_numpy().tolist() == [["b.csv", 2]]


def test_a_row_of_data_is_not_taken_for_the_header():
    assert verdict_on("id,date,type,laid_in\n1,2001,main,1950\n2010,2002,main,1960\n", asset="pipe").used == 2


def test_bad_pipes_are_set_aside():
    rows = ["a,1950,20", "a,1950,20", "b,1950,20", "b,1951,20", ",1950,2", "c,,2", "d,1950,0", "e,1950,?"]
    good = [f"p{i},1960,{i + 1} m" for i in range(10)]
    verdict = verdict_on("\n".join(["id,laid,length_m", *rows, *good]), asset="pipe")
    codes = ["duplicate", "conflict", "conflict", "no_id", "no_date", "length", "length"]
    assert set_aside(verdict) == list(enumerate(codes, 3))
    assert verdict.used == 11


def test_pipes_in_a_workspace_of_markings_name_the_setting():
    with pytest.raises(InputError, match='asset = "pipe"'):
        cleaned(PIPES)


def test_filtered_rows_are_counted_and_an_idle_filter_is_named(tmp_path):
    filters = [{"column": "type", "keep": "Main"}, {"column": "Diamètre", "drop": [1200], "kind": "failures"}]
    desk = Desk(tmp_path, asset="pipe", filters=filters)
    desk.run({"pipes.csv": PIPES, "breaks.csv": BREAKS})
    assert (len(desk.store.pipes()), desk.store.failures()["row"].tolist()) == (2, [2, 4])
    assert desk.store.set_aside()[["file", "row", "code"]].to_numpy().tolist() == [
        ["breaks.csv", 3, "filtered"]
    ]
    assert desk.codes == ["rows_filtered", "filter_unused"]


def test_a_filter_may_leave_nothing():
    verdict = verdict_on(campaign("2016", levels(300)), filters=[{"column": "line", "drop": ["RN4"]}])
    assert (verdict.refusal, verdict.used, len(verdict.aside)) == ("", 0, 40)
