"""The manager's part of a page: the coming years, and the comparison of strategies."""

from collections.abc import Callable

import pandas as pd

from wearline.reports.blocks import Blocks, Cell, Entry, Gallery, Heading, Text, grid
from wearline.reports.charts.canvas import (
    BLUE,
    DASHES,
    GREEN,
    INK,
    SERIES,
    VERMILION,
    Axis,
    Chart,
    Tick,
    padded,
)
from wearline.reports.plan import PublishedPlan, Row, grouped, length_m
from wearline.reports.words import Words
from wearline.reports.works import PlannedWorks
from wearline.tables.plan import ZONES
from wearline.tables.programme import PROGRAMME_YEARS, SCENARIOS

CONDITION_COLUMNS = ("share_past_limit", "share_past_limit_if_funded", "share_past_limit_if_idle")
CONDITION_COLOURS = (BLUE, GREEN, VERMILION)
QUESTIONS = ("gain", "budget", "interval", "policy", "scope")


def year_rows(plan: PublishedPlan, works: PlannedWorks) -> list[Row]:
    """The programme's totals by year. A team's tables have none, so its own works are added up."""
    if _unmodelled(plan).all():  # With no wear to go by, the years would seem to need nothing.
        return []
    rows = plan.rows(PROGRAMME_YEARS)
    if totals := [row for row in rows if row["line"] is None or len(plan.lines) == 1]:
        return list(
            {
                row["year"]: row for row in sorted(totals, key=lambda row: (row["year"], not row["line"]))
            }.values()
        )
    blank = dict.fromkeys(PROGRAMME_YEARS.schema.names)
    return [
        blank | {"year": year, "spend": sum(row["cost"] for row in done), "renewed_km": length_m(done) / 1000}
        for year, done in sorted(grouped(works.programme, "year").items())
    ]


def _unmodelled(plan: PublishedPlan) -> pd.Series:
    return ZONES.read(plan.folder, columns=["wear_basis"])["wear_basis"].eq("none")


def year_blocks(plan: PublishedPlan, works: PlannedWorks) -> Blocks:
    words, years = plan.words, year_rows(plan, works)
    if not years:
        return
    yield Heading(2, words("years_title"), "years")
    yield Text(words("years_budget" if plan.has_budget else "years_need"))
    if _unmodelled(plan).any():
        yield Text(words("years_incomplete"), "warning")
    yield from grid(words, (_year(row, plan) for row in years))
    if len(years) > 1 and all(row["share_past_limit"] is not None for row in years):
        yield Gallery([_condition_chart(years, plan)])
    if (gap := years[0]["optimality_gap"]) is not None and years[0]["deferred_km"]:
        yield Text(words("optimality_gap", gap=words.percent(gap)) if gap > 0 else words("optimal"), "quiet")


def _year(row: Row, plan: PublishedPlan) -> Entry:
    words = plan.words
    budgeted = {
        "#budget": row["budget"] is not None and words.money(row["budget"]),
        "#need": row["need"] is not None and words.money(row["need"]),
        "#spend": words.money(row["spend"]),
        "#deferred_length": row["deferred_km"] is not None and words.length(1000 * row["deferred_km"]),
    }
    money = budgeted if plan.has_budget else {"#need": words.money(row["spend"])}
    return {
        "year": str(row["year"]),
        **{key: text or "" for key, text in money.items()},
        "#renewed_length": words.length(1000 * (row["renewed_km"] or 0)),
        "#share_past_limit": ""
        if row["share_past_limit"] is None
        else words.percent(row["share_past_limit"]),
    }


def _condition_chart(years: list[Row], plan: PublishedPlan) -> Chart:
    words, x = plan.words, [row["year"] for row in years]
    shown = CONDITION_COLUMNS if plan.has_budget else CONDITION_COLUMNS[1:]
    axis = Axis(x[0], x[-1], [Tick(year, str(year)) for year in x[:: 1 + len(x) // 8]])
    shares = padded([0, *(row[name] for row in years for name in shown)]).clip(0, 1)
    chart = Chart(words("condition_forecast_title"), axis, Axis.over(shares, words.percent))
    for name in shown:
        style = CONDITION_COLUMNS.index(name)
        chart.line(
            x,
            [row[name] for row in years],
            CONDITION_COLOURS[style],
            words(f"condition_forecast_{name}"),
            DASHES[style],
        )
    return chart


def strategy_blocks(plan: PublishedPlan, works: PlannedWorks) -> Blocks:
    words, questions = plan.words, grouped(plan.rows(SCENARIOS), "question")
    if not questions:
        return
    yield Heading(2, words("strategies_title"), "strategies")
    yield from (Text(one["text"], "lead") for one in plan.notices() if one["code"] == "compare_plain")
    yield Text(words("strategies_intro"), "quiet")
    for question in QUESTIONS:
        if rows := questions[question]:
            yield Heading(3, words(f"question_{question}"))
            answers = (row[f"recommendation_{words.language}"] for row in rows)
            yield from (Text(answer, "lead") for answer in answers if answer)
            if question == "budget":
                yield Gallery([_budget_chart(rows, plan, length_m(works.sections) / 1000)])
            yield from grid(words, (_scenario(row, words) for row in rows))


def _scenario(row: Row, words: Words) -> Entry:
    question, strategy = row["question"], words.term("strategy", row["strategy"])
    budget = words("unlimited") if row["budget_per_year"] is None else words.money(row["budget_per_year"])
    return {
        "strategy": Cell(strategy, words("recommended"), tone="strong") if row["recommended"] else strategy,
        "scope": words.term("scope", row["scope"]) if question == "scope" else "",
        "#inspections": words(
            "every_months", count=round(row["interval_months"]), value=words.number(row["interval_months"])
        )
        if question == "interval"
        else "",
        "#budget": budget if question == "budget" else "",
        "#cost_per_km_year": _give_or_take(
            words.money(row["cost_per_km_year"]), row["cost_error"], words.number
        ),
        "#plan_saves": ""
        if row.get("saving_per_km_year") is None
        else _give_or_take(words.money(row["saving_per_km_year"]), row["saving_error"], words.number),
        "#share_past_limit": _give_or_take(
            words.percent(row["share_past_limit"], decimals=1), row["share_error"], words.percent
        ),
    }


def _give_or_take(text: str, error: float | None, write: Callable[[float], str]) -> Cell:
    return Cell(text, f"± {write(float(f'{2 * error:.2g}'))}" if error else "")


def _budget_chart(rows: list[Row], plan: PublishedPlan, length_km: float) -> Chart:
    """Condition against budget. A strategy with no budget is one dot, at what it spends on works."""
    words, own_budget = plan.words, plan.settings.budget.per_year
    spent = [
        row | {"x": row["budget_per_year"] or (row["works_per_km_year"] or 0) * length_km} for row in rows
    ]
    budgets = padded([*filter(None, [own_budget]), *(row["x"] for row in spent)]).clip(min=0)
    shares = padded([0, *(row["share_past_limit"] for row in rows)]).clip(0, 1)
    x, y = (
        Axis.over(budgets, words.money, words.about_money(words("budget_axis"))),
        Axis.over(shares, words.percent),
    )
    chart = Chart(words("budget_chart_title"), x, y, height=220)
    strategies = grouped(sorted(spent, key=lambda row: row["x"]), "strategy")
    for style, strategy in enumerate(sorted(strategies, key=lambda name: (-len(strategies[name]), name))):
        points, name = strategies[strategy], words.term("strategy", strategy)
        curve = [row["x"] for row in points], [row["share_past_limit"] for row in points]
        chart.dots(*curve, SERIES[style], name)
        if len(points) > 1:
            chart.line(*curve, SERIES[style], name, DASHES[style % 2])
    if own_budget:
        chart.upright(own_budget, INK, words("your_budget"), DASHES[2])
    return chart
