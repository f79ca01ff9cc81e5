"""Charts of one zone: its history, its reliability, and what each policy costs."""

import math

import numpy as np
import pandas as pd

from wearline.arrays import Floats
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
from wearline.reports.words import Words

Curve = tuple[Floats, Floats]
RELIABILITY_CURVES = ("reliability_mle", "reliability_wem", "reliability_mixture")
# A cost curve soars as the age tends to nothing; the plot stops at this many times its lowest cost.
COST_CEILING = 2.5
# A replacement age beyond a century, in months, is shown as none.
LONGEST_AGE = 1200


def history_chart(means: pd.Series, zone: dict, words: Words) -> Chart:
    """`means` is the zone's mean reading by campaign; `zone` is its row for that indicator."""
    years = np.array([day.year + day.timetuple().tm_yday / 366 for day in means.index])
    levels = [*means, zone["limit"], zone["threshold"]]
    x = Axis.over([math.floor(years.min()), math.ceil(years.max())], lambda year: f"{year:.0f}")
    x = Axis(x.low, x.high, [Tick(*tick) for tick in x.ticks if tick.at.is_integer()])
    title = words("history_title", indicator=words.indicator(zone["indicator"], zone["unit"]))
    chart = Chart(title, x, Axis.over(padded(levels), words.number))
    chart.line(years, means, BLUE, words("history_mean"))
    if len(years) <= 20:
        chart.dots(years, means, BLUE)
    if zone["threshold"] is not None:
        chart.level(
            zone["threshold"], GREEN, words("threshold_is", value=words.number(zone["threshold"])), DASHES[1]
        )
    chart.level(zone["limit"], VERMILION, words("limit_is", value=words.number(zone["limit"])), DASHES[2])
    return chart


def reliability_chart(curves: dict[str, Curve], words: Words) -> Chart | None:
    drawn = [name for name in RELIABILITY_CURVES if name in curves]
    if not drawn:
        return None
    x = Axis.over([0, *(curves[name][0].max() for name in drawn)], words.number, words("age_months"))
    chart = Chart(words("reliability_title"), x, Axis.over([0, 1], words.percent))
    for name in drawn:
        style = RELIABILITY_CURVES.index(name)
        chart.line(*curves[name], SERIES[style], words(name), DASHES[style])
    return chart


def age_cost_chart(curve: Curve, zone: dict, words: Words) -> Chart:
    chart = _cost_chart(words("age_cost_title"), curve, words("age_months"), words)
    age = zone["replacement_age_months"]
    if age is not None and age <= LONGEST_AGE:
        chart.upright(age, INK, words("best_age", value=words.number(age, 0)), DASHES[1])
    else:
        chart.caption = words("no_best_age")
    return chart


def threshold_cost_chart(curve: Curve, zone: dict, words: Words) -> Chart:
    axis_title = words("threshold_axis", indicator=words.indicator(zone["indicator"], zone["unit"]))
    chart = _cost_chart(words("threshold_cost_title"), curve, axis_title, words)
    if (best := zone.get("threshold_long_run") or zone["threshold"]) is not None:
        chart.upright(best, GREEN, words("best_threshold", value=words.number(best)), DASHES[1])
    return chart


def _cost_chart(title: str, curve: Curve, x_title: str, words: Words) -> Chart:
    x, costs = curve
    finite = costs[np.isfinite(costs)]
    shown = padded(finite.clip(max=COST_CEILING * finite.min(initial=np.inf)))
    chart = Chart(title, Axis.over(x, words.number, x_title), Axis.over(shown, words.number), margin=56)
    chart.line(x, costs, BLUE, words.about_money(words("cost_per_km_year")))
    return chart


def dendrogram(merges: list[dict], colours: dict[str, str], words: Words) -> Chart:
    """`merges` are the rows of a linkage matrix; branches within a zone take its colour."""
    leaves = len(merges) + 1
    order, stack = [], [2 * leaves - 2]
    while stack:
        node = stack.pop()
        if node < leaves:
            order.append(node)
        else:
            stack += [merges[node - leaves]["right"], merges[node - leaves]["left"]]
    places = {leaf: (float(rank), 0.0) for rank, leaf in enumerate(order)}
    heights = Axis.over([0, 1.04 * max(merge["height"] for merge in merges)], words.number)
    chart = Chart(words("tree_title"), Axis(-0.5, leaves - 0.5), heights, words("tree_caption"))
    for node, merge in enumerate(merges, start=leaves):
        (a, below_a), (b, below_b), top = places[merge["left"]], places[merge["right"]], merge["height"]
        places[node] = ((a + b) / 2, top)
        name = words("zone_named", zone=merge["zone"]) if merge["zone"] in colours else ""
        chart.line([a, a, b, b], [below_a, top, top, below_b], colours.get(merge["zone"], INK), name)
    chart.legend = dict(sorted(chart.legend.items()))
    return chart
