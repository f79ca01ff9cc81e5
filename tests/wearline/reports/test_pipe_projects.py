from datetime import date

from tests.support.runs import publish_run, read_page
from wearline.reports.changes import planned_against_done
from wearline.reports.pages import write_page
from wearline.tables.pipes import PIPES, PROJECTS


def test_the_page_sets_the_programme_beside_oldest_first(tmp_path):
    pipes = [
        {"id": "worn", "laid": date(1960, 1, 1), "length_m": 1000.0, "expected_failures": 10.0, "rank": 1},
        {"id": "old", "laid": date(1900, 1, 1), "length_m": 4000.0, "expected_failures": 8.0, "rank": 2},
    ]
    project = {"project": "<i>High St", "rank": 1, "planned": date(2026, 3, 1), "pipes": 1, "cost": 5e5}
    tables = {
        PIPES: [pipe | {"line": "network"} for pipe in pipes],
        PROJECTS: [project | {"line": "network", "length_m": 1000.0, "expected_failures": 10.0}],
    }
    settings = {
        "asset": "pipe",
        "replacement": {"repair_cost": 1, "cost_per_m": 1},
        "budget": {"per_year": 6e5},
    }
    page = read_page(write_page(publish_run(tmp_path, tables, settings), None))
    assert "2026 1 1.0 km 500,000 600,000 2" in page.text and "<i>High St" in page.text
    assert "should avoid 2 failures a year. As much of the oldest pipe would avoid 0.4." in page.text


def test_planned_is_set_against_done():
    def pipes(*rows):
        return [
            {"id": id_, "rank": 1, "planned": year and date(year, 3, 1), "status": status}
            for id_, year, status in rows
        ]

    before = pipes(
        ("a", 2025, None), ("b", None, None), ("c", 2025, None), ("d", 2026, None), ("e", None, "done")
    )
    now = pipes(
        ("a", None, "done"), ("b", None, "done"), ("c", 2026, None), ("d", 2026, None), ("e", None, "done")
    )
    found = {row["id"]: row["kind"] for row in planned_against_done(now, before, 2026)}
    assert found == {"a": "replaced", "b": "replaced_unplanned", "c": "not_replaced"}
