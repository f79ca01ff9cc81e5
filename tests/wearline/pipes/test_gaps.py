from datetime import date

import numpy as np
import pandas as pd
import pytest

from wearline.errors import SettingsError
from wearline.pipes.coverage import records_start
from wearline.pipes.gaps import find_gaps
from wearline.pipes.records import select_records
from wearline.settings.pipes import Pipes

AS_OF = date(2019, 12, 31)
PIPES = pd.DataFrame(
    {
        "id": ["old", "new", "future", "undated"],
        "laid": pd.to_datetime(["1960-01-01", "2010-01-01", "2022-01-01", None]),
        "length_m": 100.0,
    }
)


def records(*failures):
    log = pd.DataFrame(failures, columns=["id", "date"])
    log = log.assign(date=pd.to_datetime(log["date"]), file="log.csv", row=log.index + 2)
    return select_records(PIPES, log, Pipes(), AS_OF)


def test_unusable_rows_are_set_aside_each_with_its_reason():
    found = records(
        ("old", "2005-01-01"),
        ("old", "2005-01-01"),
        ("new", "2005-01-01"),
        ("nobody", "2005-01-01"),
        ("nobody", "2021-01-01"),
    )
    rows = found.set_aside.set_index("code")["row"].fillna(0).to_dict()
    assert rows == {"laid_later": 0, "same_day": 3, "before_laying": 4, "unknown_pipe": 5}
    assert len(found.failures) == 1
    assert {notice.code for notice in found.notices()} == {*rows, "many_unknown_pipes"}


def test_the_clock_restarts_at_each_failure_and_old_gaps_enter_late():
    found = records(("old", "1995-01-01"), ("old", "2005-01-01"), ("undated", "2015-01-01"))
    gaps = find_gaps(found, date(2000, 1, 1))
    data = gaps.lifetimes
    assert found.pipes["id"][gaps.pipe].tolist() == ["new", "old", "old", "undated"]
    assert np.array([data.entry, data.lower, data.upper]) == pytest.approx(
        np.array([[0, 5, 0, 0], [10, 10, 15, 5], [np.inf, 10, np.inf, np.inf]]), abs=0.01
    )
    assert (gaps.earlier.tolist(), gaps.past_failures.tolist()) == ([0, 1, 2, 1], [0, 2, 1])
    assert gaps.survived == pytest.approx([10, 15, 5], abs=0.01)


def test_failures_on_the_first_and_last_days_give_no_empty_gap():
    data = find_gaps(records(("new", "2010-01-01"), ("new", AS_OF.isoformat())), date(2000, 1, 1)).lifetimes
    assert data.failed.sum() == 2
    assert (data.lower > data.entry).all()


@pytest.mark.parametrize(
    ("stated", "last", "start", "codes"),
    [
        (None, "2019-12", date(2000, 1, 1), {"records_from_assumed", "before_records"}),
        (date(2000, 1, 1), "2019-12", date(2000, 1, 1), {"before_records"}),
        (date(1980, 1, 1), "2019-12", date(1980, 1, 1), {"records_start_late"}),
        (date(2000, 1, 1), "2015-12", date(2000, 1, 1), {"before_records", "records_end_early"}),
    ],
)
def test_years_in_which_the_log_was_not_kept_are_noticed(stated, last, start, codes):
    days = [pd.Timestamp("1985-06-01"), *pd.date_range("2000-01", last, freq="MS")]
    found, notices = records_start(records(*(("old", day) for day in days)), stated)
    assert (found, {notice.code for notice in notices}) == (start, codes)


def test_records_cannot_start_after_the_as_of_date():
    with pytest.raises(SettingsError, match="records_from"):
        records_start(records(), date(2020, 1, 1))
