"""An agency's part of a page: planned against done, decided works, condition, the target, and treatments."""

from collections.abc import Callable, Iterator

import pandas as pd

from wearline.reports.blocks import Blocks, Cell, Entry, Figures, Folded, Gallery, Heading, Text, grid, titled
from wearline.reports.charts.canvas import Chart
from wearline.reports.charts.condition import budget_curve_chart, condition_chart
from wearline.reports.plan import PublishedPlan, Row, length_m
from wearline.reports.words import Words
from wearline.settings.planning import Indicator
from wearline.tables.network import BUDGET_CURVE, CONDITION, DECIDED_WORKS, PROGRESS, TREATMENTS
from wearline.tables.plan import SECTIONS

# Rows and charts that a page shows of each list. The tables have them all.
MOST_ROWS, MOST_CHARTS = 40, 12
# Works that cover this share of a planned stretch count as having done it.
WHOLE = 0.95


def progress_blocks(plan: PublishedPlan) -> Blocks:
    words, rows = plan.words, plan.rows(PROGRESS)
    if not rows:
        return
    planned = [row for row in rows if row["planned"]]
    done, whole = sum(length_m([row]) * row["done_share"] for row in planned), length_m(planned)
    year = (rows[0]["planned"] or rows[0]["done"]).year
    yield Heading(2, words("progress.title", year=year), "progress", words("progress.short"))
    figures = [
        (words.length(done), words("progress.done_of", planned=words.length(whole))),
        (words.length(whole - done), words("progress.left")),
    ]
    if unplanned := length_m(rows) - whole:
        figures.append((words.length(unplanned), words("progress.unplanned")))
    yield Figures(figures)
    entries = [_progress(row, words) for row in sorted(rows, key=lambda row: not row["done"])]
    yield Folded(words("progress.rows"), list(_first_rows(entries, PROGRESS.file, words)))


def decided_blocks(plan: PublishedPlan) -> Blocks:
    """Those that are still to be done. For external works, also what will be past the limit meanwhile."""
    words = plan.words
    rows = [row for row in plan.rows(DECIDED_WORKS) if row["state"] in ("coming", "overdue")]
    sections = plan.rows(SECTIONS, {row["line"] for row in rows if row["status"] == "external"})
    entries = [_decided(row, sections, words) for row in sorted(rows, key=lambda row: row["date"])]
    yield from titled(
        Heading(2, words("decided.title"), "decided"), _first_rows(entries, DECIDED_WORKS.file, words)
    )


def condition_blocks(plan: PublishedPlan) -> Blocks:
    words, rows = plan.words, CONDITION.read(plan.folder)
    if rows.empty:
        return
    yield Heading(2, words("condition.title"), "condition", words("condition.short"))
    yield Text(words("condition.intro"), "quiet")
    for indicator in plan.settings.indicators:
        if (own := rows[rows["indicator"] == indicator.name]).empty:
            continue
        name = words.indicator(indicator.name, indicator.unit)
        yield Gallery([condition_chart(own, indicator, words("condition.whole", indicator=name), words)])
        for column in ("class", "team", "road"):
            if own[column].nunique(dropna=False) > 1:
                title = words(f"condition.by_{column}", indicator=words.indicator(indicator.name))
                yield Folded(title, list(_charts_by(own, column, indicator, words)))


def target_blocks(plan: PublishedPlan) -> Blocks:
    words, rows, target = plan.words, plan.rows(BUDGET_CURVE), plan.settings.budget.target_share
    if rows and target is not None:
        yield Heading(2, words("budget_target.title"), "target")
        yield from (Text(one["text"], "lead") for one in plan.notices() if one["code"] == "budget_target")
        yield Gallery([budget_curve_chart(rows, target, plan.settings.budget.per_year, words)])


def treatment_blocks(plan: PublishedPlan) -> Blocks:
    words, rows = plan.words, plan.rows(TREATMENTS)
    if rows:
        yield Heading(2, words("treatments.title"), "treatments")
        yield Text(words("treatments.intro"), "quiet")
        yield from grid(words, (_treatment(row, words) for row in rows), cards=True)
        if len(plan.settings.treatments) > 1:
            yield Text(words("treatments.costs"), "quiet")


def _first_rows(entries: list[Entry], file: str, words: Words) -> Blocks:
    yield from grid(words, entries[:MOST_ROWS], cards=True)
    if len(entries) > MOST_ROWS:
        yield Text(words("more_in_table", count=len(entries) - MOST_ROWS, file=file), "quiet")


def _place(row: Row, words: Words) -> Entry:
    where = Cell(words.stretch(row), tone="unbroken")
    return {"line": row["line"], "where": where, "#length": words.length(length_m([row]))}


def _progress(row: Row, words: Words) -> Entry:
    part = words("progress.in_part", share=row["done_share"]) if row["done_share"] < WHOLE else ""
    return _place(row, words) | {
        "planned_for": words.day(row["planned"]) if row["planned"] else words("progress.not_planned"),
        "done_on": Cell(words.day(row["done"]), part, tone="strong")
        if row["done"]
        else words("progress.not_done"),
    }


def _decided(row: Row, sections: list[Row], words: Words) -> Entry:
    waiting = [
        length_m([one]) * one["share_past_limit_by_external"]
        for one in sections
        if one["line"] == row["line"]
        and row["from_m"] <= (one["from_m"] + one["to_m"]) / 2 <= row["to_m"]
        and one["share_past_limit_by_external"] is not None
    ]
    is_overdue = row["state"] == "overdue"
    return _place(row, words) | {
        "planned_for": Cell(
            words.day(row["date"]),
            words("decided.overdue") * is_overdue,
            tone="urgent" if is_overdue else "plain",
        ),
        "decided.who": words(f"decided.{row['status']}"),
        "treatment": row["treatment"] or "",
        "#decided.meanwhile": words.length(round(sum(waiting), -1))
        if waiting and row["status"] == "external"
        else "",
    }


def _charts_by(
    rows: pd.DataFrame, column: str, indicator: Indicator, words: Words
) -> Iterator[Gallery | Text]:
    """A chart for each value of a column, the longest first."""
    names = rows[column].fillna(words(f"condition.no_{column}") if column != "road" else "")
    longest = rows.groupby(names)["length_m"].sum().sort_values(ascending=False, kind="stable").index
    charts: list[Chart] = [
        condition_chart(rows[names == name], indicator, name, words) for name in longest[:MOST_CHARTS]
    ]
    yield Gallery(charts)
    if len(longest) > MOST_CHARTS:
        yield Text(words("more_in_table", count=len(longest) - MOST_CHARTS, file=CONDITION.file), "quiet")


def _treatment(row: Row, words: Words) -> Entry:
    def with_interval(column: str, write: Callable[[float], str]) -> Cell | str:
        if row[column] is None:
            return ""
        low, high = (write(row[f"{column}_{end}"]) for end in ("low", "high"))
        return Cell(write(row[column]), words("likely_between", low=low, high=high) if low != high else "")

    def factor(value: float | None) -> str:
        return "" if value is None else words.number(value, 1)

    return {
        "treatment": Cell(row["treatment"], tone="strong"),
        "#treatments.jobs": words.number(row["jobs"], 0),
        "#treatments.life": with_interval("life_months", lambda months: words.number(months, 0)),
        "#treatments.believed": factor(row["life_factor_believed"]),
        "#treatments.observed": with_interval("life_factor", factor),
        "#treatments.used": factor(row["life_factor_used"]),
        "#cost_per_km_year": with_interval("cost_per_km_year", words.money),
        "note": words.written(row),
    }
