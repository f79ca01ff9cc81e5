"""One line's part of a page: its maps, its zones and their rules."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wearline.messages import Message
from wearline.planning.policy import follows_savings
from wearline.reports.blocks import Blocks, Cell, Entry, Gallery, Heading, Text, grid
from wearline.reports.charts import along, zone
from wearline.reports.charts.canvas import Chart
from wearline.reports.charts.grades import Grades
from wearline.reports.plan import PublishedPlan, Row, grouped
from wearline.reports.words import NO_BREAK, Words
from wearline.reports.works import PlannedWorks
from wearline.tables.diagnostics import DIAGNOSTICS
from wearline.tables.plan import BACKTEST, CURVES, FORECAST, MERGES, MODELS, POINTS, READINGS, ZONES

MOST_STALE = 10  # Stretches named in one sentence.


@dataclass(frozen=True)
class LineTables:
    """One line's rows of each table."""

    name: str
    zones: list[Row]
    models: list[Row]
    merges: list[Row]
    backtest: list[Row]
    diagnostics: list[Row]
    points: pd.DataFrame
    readings: pd.DataFrame
    curves: pd.DataFrame
    forecasts: Sequence[Row] = ()


def read_lines(plan: PublishedPlan, names: Sequence[str]) -> Iterator[LineTables]:
    """The lines in turn. Each table is read once for all of them."""
    rows = [
        grouped(plan.rows(table, names), "line")
        for table in (ZONES, MODELS, MERGES, BACKTEST, DIAGNOSTICS, FORECAST)
    ]
    frames = [
        POINTS.read(plan.folder, lines=names, columns=["line", "position_m", "zone", "stale"]),
        READINGS.read(plan.folder, lines=names).dropna(subset="value"),
        CURVES.read(plan.folder, lines=names),
    ]
    places = [frame.groupby("line").indices for frame in frames]
    for name in names:
        zones, models, merges, backtest, diagnostics, forecasts = (table[name] for table in rows)
        points, readings, curves = (f.take(at.get(name, [])) for f, at in zip(frames, places, strict=True))
        yield LineTables(
            name, zones, models, merges, backtest, diagnostics, points, readings, curves, forecasts
        )


def line_blocks(line: LineTables, plan: PublishedPlan, works: PlannedWorks) -> Blocks:
    words = plan.words
    yield from _maps(line, plan, works)
    yield from _stale_stretches(line.points, plan.settings.line.step_m, words)
    yield Heading(3, words("zones_title"))
    yield Text(words("zones_intro"), "quiet")
    zones = grouped(line.zones, "zone")
    yield from grid(words, (_zone_entry(rows, plan) for rows in zones.values()), cards=True)

    means = line.readings.groupby(["zone", "indicator", "campaign"])["value"].mean()
    histories = {key: history.droplevel([0, 1]) for key, history in means.groupby(level=[0, 1])}
    curves = _curves(line.curves)
    if curves:
        yield Heading(3, words("charts_title"))
        yield Text(words("charts_intro"), "quiet")
    for name, rows in zones.items():
        if charts := list(filter(None, _zone_charts(rows, histories, curves.get(name, {}), words))):
            yield Heading(4, words("zone_named", zone=name))
            yield Gallery(charts)


def _maps(line: LineTables, plan: PublishedPlan, works: PlannedWorks) -> Blocks:
    if line.points.empty:
        return
    words, step_m = plan.words, plan.settings.line.step_m
    positions = line.points["position_m"]
    axis = along.position_axis(positions.min(), positions.max() + step_m, words)
    sections = [one | {"wait": works.wait(one)} for one in works.sections_of[line.name]]
    yield Gallery([along.strip_map(line.points, sections, axis, step_m, works.season_names(words), words)])
    for indicator in plan.settings.indicators:
        own = line.readings[line.readings["indicator"] == indicator.name]
        limits = {row["zone"]: row["limit"] for row in line.zones if row["indicator"] == indicator.name}
        # Colours say what is past the limit, so classes of different limits are drawn apart.
        groups = own.groupby(own["zone"].map(limits).fillna(indicator.limit))
        for limit, readings in groups:
            grades = Grades.of(indicator.model_copy(update={"limit": limit}))
            if groups.ngroups > 1:
                yield Heading(4, words("where_limit_is", value=words.number(grades.indicator.limit)))
            yield Gallery([along.readings_chart(readings, grades, axis, step_m, words)])
            if positions.nunique() > 1:
                yield Gallery([along.grades_chart(readings, grades, words)])


def _stale_stretches(points: pd.DataFrame, step_m: float, words: Words) -> Blocks:
    """Where the points are whose last reading is too old to trust; the longest stretches, in their order."""
    starts = np.unique(points.loc[points["stale"].eq(True), "position_m"])
    if not len(starts):
        return
    stretches = np.split(starts, np.flatnonzero(np.diff(starts) > 1.5 * step_m) + 1)
    shown = sorted(sorted(stretches, key=len, reverse=True)[:MOST_STALE], key=lambda one: one[0])
    places = [Message("stale_stretch", start=one[0] / 1000, end=(one[-1] + step_m) / 1000) for one in shown]
    more = [Message("stale_others", count=len(stretches) - len(shown))] if stretches[MOST_STALE:] else []
    yield Text(Message("stale_points", places=places + more).text(words.language), "warning")


def _curves(table: pd.DataFrame) -> dict[str, dict[str, zone.Curve]]:
    """The curves by zone and name. The name of a `threshold_cost` curve ends with its indicator."""
    found: dict[str, dict[str, zone.Curve]] = {}
    x, y = table["x"].to_numpy(dtype=float), table["y"].to_numpy(dtype=float)
    for (name, curve, indicator), at in (
        table.fillna({"indicator": ""}).groupby(["zone", "curve", "indicator"]).indices.items()
    ):
        key = f"{curve} {indicator}" if curve == "threshold_cost" else curve
        found.setdefault(name, {})[key] = (x[at], y[at])
    return found


def _zone_charts(
    rows: list[Row], histories: dict, curves: dict[str, zone.Curve], words: Words
) -> Iterator[Chart | None]:
    for row in rows:
        if (means := histories.get((row["zone"], row["indicator"]))) is not None:
            yield zone.history_chart(means, row, words)
    yield zone.reliability_chart(curves, words)
    if "age_cost" in curves:
        yield zone.age_cost_chart(curves["age_cost"], rows[0], words)
    for row in rows:
        if curve := curves.get(f"threshold_cost {row['indicator']}"):
            yield zone.threshold_cost_chart(curve, row, words)


def _zone_entry(rows: list[Row], plan: PublishedPlan) -> Entry:
    words, first = plan.words, rows[0]
    if follows_savings(plan.settings) and first.get("threshold_long_run") is not None:
        first = first | {"recommended_policy": "threshold"}
    by_threshold = Cell(
        words("or").join(_threshold(row, plan) for row in rows if row["threshold"] is not None),
        " ; ".join(filter(None, (_interval(row, "threshold", words.number, words) for row in rows))),
        tone="strong" if first["recommended_policy"] == "threshold" else "plain",
    )
    return {
        "zone": Cell(first["zone"], tone="strong"),
        "road_class": first.get("class") or "",
        "#length": words.length(first["length_m"]),
        "rule": words.term("policy", first["recommended_policy"] or "none"),
        "threshold": by_threshold if by_threshold.text else "",
        "replacement_age": _age(first, words),
        "next_due": Cell(
            words.day(first["next_intervention"]), _interval(first, "next_intervention", words.month, words)
        ),
        "rests_on": words.term("basis", first["basis"]),
    }


def _age(row: Row, words: Words) -> str | Cell:
    """The replacement age and its interval. An age over a century is shown as no age."""
    column = "replacement_age_months"
    if row[column] is None:
        return ""
    ages = {key: math.inf if (row[key] or 0) > zone.LONGEST_AGE else row[key] for key in row if column in key}
    text = (
        words("no_age")
        if ages[column] == math.inf
        else words("months_old", value=words.number(row[column], 0))
    )
    likely = _interval(ages, column, lambda months: words.number(months, 0), words)
    return Cell(text, likely, tone="strong" if row["recommended_policy"] == "age" else "plain")


def _threshold(row: Row, plan: PublishedPlan) -> str:
    worsens = next(one.worsens for one in plan.settings.indicators if one.name == row["indicator"])
    sign = "≥" if worsens == "up" else "≤"
    level = plan.words.amount(row["threshold"], row["unit"])
    return NO_BREAK.join([plan.words.indicator(row["indicator"]), sign, level])


def _interval(row: Row, column: str, write: Callable[[Any], str], words: Words) -> str:
    """A column's 95% interval in words; empty if it is unknown or both ends would read the same."""
    low, high = row[f"{column}_low"], row[f"{column}_high"]
    if low is None or high is None or write(low) == write(high):
        return ""
    if high == math.inf:
        return words("likely_from", low=write(low))
    return words("likely_between", low=write(low), high=write(high))
