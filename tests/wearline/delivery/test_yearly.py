from datetime import UTC, datetime

import pytest

from tests.support.runs import publish_run
from wearline.delivery.yearly import missed_run, settle
from wearline.settings.delivery import ScheduleSettings

DUE = datetime(2026, 10, 1, 4, tzinfo=UTC)  # 6:00 in Paris


def at(text):
    return datetime.fromisoformat(f"{text}+00:00")


@pytest.mark.parametrize(
    ("settled", "now", "missed"),
    [
        ("2025-10-01T04:10", "2026-10-01T03:59", None),
        ("2025-10-01T04:10", "2026-10-01T04:01", DUE),
        ("2023-10-01T04:10", "2027-02-01T00:00", DUE),
        ("2026-10-01T04:10", "2027-02-01T00:00", None),
    ],
)
def test_the_last_yearly_run_is_owed_until_it_is_recorded(tmp_path, settled, now, missed):
    settle(tmp_path, at(settled))
    assert missed_run(tmp_path, ScheduleSettings(), at(now)) == missed


@pytest.mark.parametrize(
    ("runs", "missed"),
    [
        ([], None),
        (["2026-11-05T10:00"], None),
        (["2026-06-01T10:00"], DUE),
        (["2026-06-01T10:00", "2026-11-05T10:00"], DUE),
        (["2026-06-01T10:00", "2026-10-01T04:05"], None),
    ],
)
def test_a_workspace_without_a_record_is_judged_by_its_runs(tmp_path, runs, missed):
    for created in runs:
        publish_run(tmp_path, {}, created=at(created).isoformat())
    assert missed_run(tmp_path, ScheduleSettings(), at("2026-12-01T00:00")) == missed
