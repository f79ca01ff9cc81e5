"""A file tested against itself: each sign of a misreading, and the ordinary file that looks most like it."""

import random

import pytest

from tests.support.inputs import Desk, campaign, codes, levels, set_aside, verdict_on


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def passes(first, second, extra=("", "")):
    return [
        ("A", 100 * i, 2021, value, tag)
        for values, tag in zip((first, second), extra, strict=True)
        for i, value in enumerate(values)
    ]


@pytest.mark.parametrize("order", ["in turn", "out and back", "interleaved", "shuffled"])
def test_two_lines_are_never_averaged_but_two_runs_are(order):
    def verdict(second, **given):
        rows = passes(levels(300), second)
        rows = rows[:40] + rows[:39:-1] if order == "out and back" else rows
        rows = sorted(rows, key=lambda row: row[1]) if order == "interleaved" else rows
        rows = random.Random(0).sample(rows, 80) if order == "shuffled" else rows
        return verdict_on(table("line,position_m,date,rl,remark", rows), **given)

    assert "two lines were mixed" in verdict(levels(120, seed=1)).refusal
    assert codes(verdict(levels(120, seed=1), validation={"skip": ["two_lines"]})) == ["repeats_differ"]
    runs = verdict([value + 5 for value in levels(300)])
    assert (runs.used, codes(runs)) == (80, [])


def test_the_column_that_tells_two_lines_apart_is_named_unless_it_counts_runs():
    rows = passes(levels(300), levels(120), "AB")
    assert "Column 'Spur' tells them apart" in verdict_on(table("line,position_m,date,rl,Spur", rows)).refusal
    assert codes(verdict_on(table("line,position_m,date,rl,Run", rows))) == ["repeats_differ"]


def test_raw_readings_in_any_order_are_not_passes():
    header, *rows = campaign(
        "2021", [v * (1 + i % 3) for i, v in enumerate(levels(150, 900))], step=0.4
    ).splitlines()
    random.Random(0).shuffle(rows)
    verdict = verdict_on("\n".join([header, *rows]))
    assert (verdict.used, codes(verdict)) == (900, [])


def test_a_chainage_that_restarts_is_noted_with_its_rows():
    places = ["4+700", "4+800", "4+900", "5+000", "5+100", "4+900", "5+000", "5+100", "5+200", "5+300"]
    values = [264, 272, 326, 369, 167, 191, 341, 368, 214, 228]
    verdict = verdict_on(
        table("line,date,pk,rl", [("A", 2021, *row) for row in zip(places, values, strict=True)])
    )
    assert set_aside(verdict) == [(7, "overlap"), (8, "overlap"), (9, "overlap")]
    assert any("rows 7–9 against rows 4–6" in notice.en for notice in verdict.notices)


def test_many_readings_on_far_positions_suggest_a_lost_offset():
    values = [value * (1 + i % 2 / 2) for i, value in enumerate(levels(250))]
    assert (
        "columns.offset"
        in verdict_on(
            table("line,date,pk,rl", [("A", 2021, i // 10, v) for i, v in enumerate(values)])
        ).refusal
    )
    assert (
        verdict_on(
            table("line,date,pk,rl", [("A", 2021, i // 10 / 10, v) for i, v in enumerate(values)])
        ).used
        == 40
    )


def test_a_line_a_thousand_times_too_long_or_too_short():
    assert "3,900 km long" in verdict_on(campaign("2021", levels(300)).replace("position_m", "PK")).refusal
    assert verdict_on(campaign("2021", levels(300), step=5000)).used == 40
    assert codes(verdict_on(campaign("2021", levels(300), step=0.1))) == ["line_too_short"]


def test_one_survey_spread_over_five_months_is_stopped_but_monthly_surveys_are_not():
    values = list(enumerate(levels(300)))
    spread = [("A", 100 * i, f"2021-{8 + i // 8:02}-09", value) for i, value in values]
    monthly = [("A", 100 * (i % 8), f"2021-{8 + i // 8:02}-09", value) for i, value in values]
    assert "days and months were exchanged" in verdict_on(table("line,position_m,date,rl", spread)).refusal
    assert verdict_on(table("line,position_m,date,rl", monthly)).used == 40
    by_line = [(day[5:7], at, day, value) for _, at, day, value in spread]
    assert codes(verdict_on(table("line,position_m,date,rl", by_line))) == ["dates_a_month_apart"]


@pytest.mark.parametrize("year", [2018, 2022])
def test_a_visit_of_one_reading_is_used(year):
    rows = [
        ("A", 100 * i, y, value) for y in (2017, 2019, 2020) for i, value in enumerate(levels(300, 12, y))
    ]
    assert verdict_on(table("line,position_m,date,rl", [*rows, ("A", 0, year, 384)])).used == 37


def test_a_file_for_each_direction_is_not_averaged_in_silence(tmp_path):
    desk = Desk(tmp_path)
    desk.run({"north.csv": campaign("2021", levels(300)), "south.csv": campaign("2021", levels(140))})
    assert desk.codes == ["files_averaged"]
