from datetime import date

import pytest

from tests.support.inputs import Desk, campaign, levels
from wearline.programme.decided import decided_rows, is_counted_on
from wearline.tables.plan import READINGS

AS_OF = date(2025, 9, 15)


@pytest.fixture
def states(tmp_path):
    """The line was read in 2024 and 2025, and its first kilometre showed a renewal each time."""
    rows = [
        {"line": "RN4", "position_m": 100.0 * point, "campaign": date(year, 9, 15), "renewed": point < 10}
        for point in range(40)
        for year in (2024, 2025)
    ]
    READINGS.write(tmp_path, rows)

    def of(*log):
        desk = Desk(tmp_path)
        works = "line,from_m,to_m,date,status\n" + "".join(f"RN4,{row}\n" for row in log)
        desk.run({"a.csv": campaign(AS_OF, levels(300)), "works.csv": works})
        found = decided_rows(desk.store, tmp_path, AS_OF, 100, 12)
        return [(row["from_m"], row["to_m"], row["state"], is_counted_on(row, 2026)) for row in found]

    return of


@pytest.mark.parametrize(
    ("row", "state", "is_planned_on"),
    [
        ("0,1200,2025-06-01,committed", "seen", False),
        ("0,1200,2025-06-01,external", "seen", False),
        ("0,1200,2026-01-05,committed", "coming", True),
        ("0,1200,2025-12-15,external", "coming", False),
        ("500,3000,2025-06-01,committed", "overdue", True),
        ("500,3000,2025-06-01,external", "overdue", False),
    ],
)
def test_works_are_done_only_once_the_readings_show_it(states, row, state, is_planned_on):
    assert [found[2:] for found in states(row)] == [(state, is_planned_on)]


def test_the_part_that_is_logged_as_done_is_done_and_the_rest_is_overdue(states):
    found = states("2000,4000,2025-06-01,committed", "2000,2500,2025-04-10,done", "2000,4000,2024-10-01,done")
    assert found == [(2000, 2500, "logged", False), (2500, 4000, "overdue", True)]
