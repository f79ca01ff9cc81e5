from datetime import date

from hypothesis import given
from hypothesis import strategies as st

from tests.support.runs import AUTUMN, LATER, SPRING, line_tables, publish_run, section, three_sections
from wearline.reports.changes import changes_since, last_changes, moved_pipes, moved_stretches
from wearline.reports.plan import length_m


def moves(changes):
    return [(row["kind"], row["from_m"], row["to_m"]) for row in changes.rows]


def test_plans_are_compared_by_place_whatever_their_sections(tmp_path):
    before = publish_run(tmp_path, line_tables(three_sections("RN4")))
    recut = [
        section("RN4", 0, 500, LATER),
        section("RN4", 500, 1000, date(2026, 3, 20)),
        section("RN4", 1000, 2500, AUTUMN),
        section("RN4", 3000, 3500, SPRING),
    ]
    changes = changes_since(publish_run(tmp_path, line_tables(recut)), before.folder)
    assert moves(changes) == [
        ("earlier", 2000, 2500),
        ("new", 3000, 3500),
        ("later", 0, 500),
        ("gone", 2500, 3000),
    ]


def test_a_repeated_run_keeps_the_last_real_changes(tmp_path):
    publish_run(tmp_path, line_tables([section("RN4", 0, 500, LATER)]), as_of="2024-09-15")
    second, third = (publish_run(tmp_path, line_tables([section("RN4", 0, 500, SPRING)])) for _ in range(2))
    changes = last_changes(third, second.folder)
    assert (moves(changes), changes.since, changes.is_repeat) == (
        [("earlier", 0, 500)],
        date(2024, 9, 15),
        True,
    )


def test_a_plan_from_a_version_with_other_settings_can_still_be_compared(tmp_path):
    before = publish_run(tmp_path, line_tables([section("RN4", 0, 500, LATER)]))
    manifest = before.folder / "manifest.json"
    manifest.write_text(manifest.read_text().replace('"step_m"', '"old_name"'))
    now = publish_run(tmp_path, line_tables([section("RN4", 0, 500, SPRING)]))
    assert moves(last_changes(now, before.folder)) == [("earlier", 0, 500)]


def test_a_refit_of_one_line_does_not_report_the_others_as_gone(tmp_path):
    before = publish_run(tmp_path, line_tables(three_sections("RN4") + three_sections("RN7")))
    some = publish_run(tmp_path, line_tables(three_sections("RN4")), lines=["rn 4"])
    assert last_changes(some, before.folder).rows == []


def test_pipes_are_reported_when_they_cross_the_first_tenth():
    def ranking(*ids):
        return [
            {"id": id_, "rank": rank, "cumulative_length_share": rank * 0.04}
            for rank, id_ in enumerate(ids, 1)
        ]

    found = moved_pipes(ranking("a", "c", "b"), ranking("b", "a", "c"))
    assert [(row["id"], row["kind"], row["before"], row["now"]) for row in found] == [
        ("c", "joined", 3, 2),
        ("b", "left", 1, 3),
    ]


@given(*[st.lists(st.sampled_from([SPRING, AUTUMN, LATER, None]), min_size=8, max_size=8)] * 2)
def test_the_length_changed_is_that_of_the_points_whose_date_differs(now, before):
    def sections(days):
        ends = {"from_marker": None, "to_marker": None}
        return [section("RN4", 100 * i, 100 * i + 100, day, when=day, **ends) for i, day in enumerate(days)]

    differing = sum(new != old for new, old in zip(now, before, strict=True))
    assert length_m(moved_stretches(sections(now), sections(before))) == 100 * differing
