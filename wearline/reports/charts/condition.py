"""A manager's charts: the share of length in each grade year by year, and condition against budget."""

import math

import numpy as np
import pandas as pd

from wearline.reports.charts.canvas import BLUE, DASHES, GREY, INK, VERMILION, Axis, Chart, Tick, padded
from wearline.reports.charts.grades import PAST, WITHIN, Grades, shades
from wearline.reports.plan import Row
from wearline.reports.words import Words
from wearline.settings.planning import Indicator

# Year labels that fit under the narrowest chart.
MOST_LABELS = 6


def condition_chart(rows: pd.DataFrame, indicator: Indicator, title: str, words: Words) -> Chart:
    """A bar a year, from each road's last campaign of the year, then from the forecast.

    Classes differ in their limits, so all that is past its own limit makes one band, at the bottom.
    """
    rows = rows[~rows["is_forecast"] | ~rows["year"].isin(rows.loc[~rows["is_forecast"], "year"])]
    days = pd.to_datetime(rows["campaign"])
    rows = rows[days == days.groupby([rows["road"], rows["year"]]).transform("max")]
    bounds = tuple(rows.dropna(subset="grade_best").groupby("grade")["grade_best"].first())
    failed = len(bounds) + 2
    lengths = (
        rows.groupby(["year", rows["grade"].mask(rows["past_limit"], failed)])["length_m"]
        .sum()
        .unstack(fill_value=0)
    )
    years, shares = lengths.index.to_numpy(), lengths.div(lengths.sum(axis=1), axis=0)
    ticks = [Tick(year, str(year)) for year in years[:: math.ceil(len(years) / MOST_LABELS)].tolist()]
    chart = Chart(title, Axis(years[0] - 0.5, years[-1] + 0.5, ticks), Axis.over([0, 1], words.percent))
    # A grade has one colour on every chart. Those that only a lenient class has within its limit are grey.
    grades = Grades(indicator, bounds)
    names = dict(enumerate(grades.ranges(words), 1)) | {failed: words("past_limit")}
    colours = dict(enumerate(shades(WITHIN, grades.first_failed), 1)) | {failed: shades(PAST, 1)[0]}
    below = np.zeros(len(years))
    for grade in shares.columns[::-1]:
        above = below + shares[grade].to_numpy()
        chart.boxes(years - 0.42, years + 0.42, below, above, colours.get(grade, GREY), names[grade])
        below = above
    if len(coming := rows.loc[rows["is_forecast"], "year"]):
        chart.upright(coming.min() - 0.5, INK, words("condition.forecast_from"), DASHES[2])
    return chart


def budget_curve_chart(rows: list[Row], target: float, own_budget: float | None, words: Words) -> Chart:
    budgets, shares = ([row[name] for row in rows] for name in ("budget_per_year", "share_past_limit"))
    x = Axis.over(
        padded([*budgets, *filter(None, [own_budget])]).clip(min=0),
        words.money,
        words.about_money(words("budget_axis")),
    )
    y = Axis.over(padded([0, target, *shares]).clip(0, 1), words.percent)
    chart = Chart(words("budget_target.chart"), x, y, height=220)
    chart.line(budgets, shares, BLUE)
    chart.dots(budgets, shares, BLUE, words("budget_target.tried"))
    chart.level(target, VERMILION, words("budget_target.level", target=words.percent(target)), DASHES[1])
    for row in (row for row in rows if row["is_answer"]):
        chart.upright(row["budget_per_year"], GREY, words("budget_target.answer"), DASHES[3])
    if own_budget:
        chart.upright(own_budget, INK, words("your_budget"), DASHES[2])
    return chart
