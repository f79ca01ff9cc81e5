"""Charts of a whole line: the strip map, the readings by position and campaign, and the grades."""

import math
from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd

from wearline.arrays import Floats, Ints
from wearline.reports.charts.canvas import (
    BLUE,
    GREEN,
    GREY,
    INK,
    PINK,
    SKY,
    WHITE,
    YELLOW,
    Axis,
    Chart,
    Tick,
    ink_on,
)
from wearline.reports.charts.grades import Grades
from wearline.reports.words import Words

# A picture wider than this many pixels would show no more on a screen.
MOST_COLUMNS = 2000
MOST_ROW_LABELS = 12
PIXELS_PER_ROW = 8
# From this season to four or more seasons ahead. Dark is urgent, so the order survives grey printing.
DUE_COLOURS = ("#963705", "#f09632", "#f7dfa5", "#d9d4cc", "#f1efeb")
# No orange, which the map keeps for dates.
ZONE_COLOURS = (BLUE, GREEN, PINK, SKY, GREY, YELLOW, "#332288", "#999933")


def zone_colours(zones: list[str]) -> dict[str, str]:
    return {zone: ZONE_COLOURS[index % len(ZONE_COLOURS)] for index, zone in enumerate(sorted(set(zones)))}


def position_axis(start_m: float, end_m: float, words: Words) -> Axis:
    """In metres, with round ticks in the reader's unit."""
    unit = words.metres_per_unit
    axis = Axis.over([start_m / unit, end_m / unit], words.distance)
    return Axis(start_m, end_m, [Tick(tick.at * unit, tick.text) for tick in axis.ticks])


def strip_map(
    points: pd.DataFrame,
    sections: list[dict],
    axis: Axis,
    step_m: float,
    season_names: list[str],
    words: Words,
) -> Chart:
    """Each point's zone above, each section's season below; sections carry `wait`, in seasons from now."""
    rows = Axis(0, 2, [Tick(1.55, words("zone")), Tick(0.5, words("strip_due"))])
    chart = Chart(words("strip_title"), axis, rows, words("strip_caption"), height=64, margin=72)
    colours = zone_colours(points["zone"].dropna().unique().tolist())
    zones = pd.Categorical(points["zone"], categories=list(colours)).codes.astype(np.int64) + 1
    columns, width = _columns(points["position_m"].to_numpy(), axis, step_m)
    pixels = np.zeros((20, width), dtype=np.int64)
    pixels[:9, columns] = zones
    chart.picture(pixels, [WHITE, *colours.values()])
    for zone, colour in colours.items():
        chart.key(words("zone_named", zone=zone), colour)
    for wait, (colour, name) in enumerate(zip(DUE_COLOURS, season_names[:-1], strict=True)):
        due = [one for one in sections if one["wait"] is not None and min(one["wait"], 4) == wait]
        chart.boxes([one["from_m"] for one in due], [one["to_m"] for one in due], 0, 1, colour, name)
    undated = [one for one in sections if one["wait"] is None]
    chart.boxes(
        [s["from_m"] for s in undated], [s["to_m"] for s in undated], 0.42, 0.58, GREY, season_names[-1]
    )
    starts = np.flatnonzero(np.diff(pixels[0], prepend=-1, append=-1))
    for start, end in pairwise(starts.tolist()):
        if pixels[0, start] and end - start > 0.03 * width:
            zone = list(colours)[pixels[0, start] - 1]
            middle = axis.low + (axis.high - axis.low) * (start + end) / 2 / width
            chart.label(middle, 1.55, zone, ink_on(colours[zone]))
    return chart


def readings_chart(readings: pd.DataFrame, grades: Grades, axis: Axis, step_m: float, words: Words) -> Chart:
    """One row per campaign, oldest on top. Where points share a pixel, it shows the worst."""
    rows, campaigns = pd.factorize(readings["campaign"], sort=True)
    columns, width = _columns(readings["position_m"].to_numpy(), axis, step_m)
    cells = np.zeros((len(campaigns), width), dtype=np.int64)
    np.maximum.at(cells, (rows, columns), grades.grade(readings["value"]) + 2)
    pixels = cells.repeat(PIXELS_PER_ROW, axis=0)
    pixels[::PIXELS_PER_ROW] = 0
    renewed = readings["renewed"].eq(True).to_numpy(dtype=bool)
    for offset in (0, 1):
        pixels[rows[renewed] * PIXELS_PER_ROW + offset, columns[renewed]] = 1

    chart = _by_campaign("readings", axis, list(campaigns), grades, words)
    chart.picture(pixels, [WHITE, INK, *grades.colours])
    for name, colour in zip(grades.names(words), grades.colours, strict=True):
        chart.key(name, colour)
    chart.key(words("renewed"), INK)
    chart.key(words("not_read"), WHITE)
    return chart


def grades_chart(readings: pd.DataFrame, grades: Grades, words: Words) -> Chart:
    """The share of the length read that is in each grade, worst on the left."""
    rows, campaigns = pd.factorize(readings["campaign"], sort=True)
    counts = np.zeros((len(campaigns), len(grades.colours)))
    np.add.at(counts, (rows, grades.grade(readings["value"])), 1)
    shares = counts / counts.sum(axis=1, keepdims=True)
    ends = shares[:, ::-1].cumsum(axis=1)[:, ::-1]
    chart = _by_campaign("grades", Axis.over([0, 1], words.percent), list(campaigns), grades, words)
    top = len(campaigns) - np.arange(len(campaigns))
    for grade, (name, colour) in enumerate(zip(grades.names(words), grades.colours, strict=True)):
        chart.boxes(ends[:, grade] - shares[:, grade], ends[:, grade], top - 0.9, top - 0.1, colour, name)
        for row in np.flatnonzero(shares[:, grade] > 0.13) if len(campaigns) <= MOST_ROW_LABELS else ():
            middle = ends[row, grade] - shares[row, grade] / 2
            chart.label(middle, top[row] - 0.5, words.percent(shares[row, grade]), ink_on(colour))
    return chart


def _by_campaign(kind: str, x: Axis, campaigns: list[date], grades: Grades, words: Words) -> Chart:
    is_yearly = len({day.year for day in campaigns}) == len(campaigns)
    count = len(campaigns)
    ticks = [
        Tick(count - row - 0.5, str(campaigns[row].year) if is_yearly else words.month(campaigns[row]))
        for row in range(count - 1, -1, -math.ceil(count / MOST_ROW_LABELS))
    ]
    indicator = grades.indicator
    title = words(f"{kind}_title", indicator=words.indicator(indicator.name, indicator.unit))
    height = min(20 * count, 260)
    return Chart(title, x, Axis(0, count, ticks), words(f"{kind}_caption"), height=height, margin=72)


def _columns(positions_m: Floats, axis: Axis, step_m: float) -> tuple[Ints, int]:
    cells = max(round((axis.high - axis.low) / step_m), 1)
    width = min(cells, MOST_COLUMNS)
    middles = axis.percent(positions_m + step_m / 2) / 100
    return np.clip((middles * width).astype(np.int64), 0, width - 1), width
