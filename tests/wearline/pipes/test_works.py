import pandas as pd
import pytest

from tests.support.inputs import verdict_on
from wearline.pipes.works import pipe_works, without_replaced


@pytest.mark.parametrize(
    ("name", "content", "kind"),
    [
        ("a.csv", "id,date,status\n7,2090-05-01,Committed", "works"),
        ("a.csv", "conduite;date;statut\n7;15/05/2090;engagé", "works"),
        ("a.csv", "id,Done on\n7,2020-05-01", "works"),
        ("renewals.csv", "id,date\n7,2020-05-01", "works"),
        ("works.csv", "id,date,status\n7,2020-05-01,done", "works"),
        ("a.csv", "id,date,status\n7,2020-05-01,done\n8,2020-05-01,planned", "failures"),
        ("travaux.csv", "id,date\n7,2020-05-01", "failures"),
        ("waterworks.csv", "id,date,status\n7,2020-05-01,done", "failures"),
        ("works.csv", "id,break date,works date,status\n7,2020-05-01,2020-05-02,done", "failures"),
        ("renewals.csv", "id,laid,length_m,status\n7,1950,10,external", "pipes"),
    ],
)
def test_replacements_are_told_from_failures(name, content, kind):
    verdict = verdict_on(content, name, asset="pipe")
    assert list(verdict.valid) == [kind] and verdict.aside.empty


def test_each_pipe_has_one_fate():
    laid = pd.to_datetime(["1950-01-01", "1950-01-01", "2020-01-01", "1950-01-01"])
    pipes = pd.DataFrame({"id": ["A 1", "b", "renewed", "late"], "laid": laid})
    rows = [
        ("a1", "2021-09-01", "committed"),
        ("a1", "2020-06-01", "done"),
        ("b", "2022-01-01", "committed"),
        ("b", "2023-01-01", "external"),
        ("renewed", "2020-10-01", "done"),
        ("late", "2019-01-01", "committed"),
        ("typo", "2022-01-01", "committed"),
    ]
    log = pd.DataFrame(rows, columns=["line", "date", "status"]).astype({"date": "datetime64[ms]"})
    works, (unknown,) = pipe_works(log, pipes)
    assert works["status"].to_dict() == {"A 1": "done", "b": "external", "late": "committed"}
    assert "(typo)" in unknown.en
    assert without_replaced(pipes, works)["observed_until"].dropna().to_dict() == {
        0: pd.Timestamp("2020-06-01")
    }
