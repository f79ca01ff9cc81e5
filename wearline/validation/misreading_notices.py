"""Signs of a misreading that are too weak to set anything aside, and so are only remarked on."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd

from wearline.messages import Message, Notice
from wearline.network.names import without_leading_zeros
from wearline.parsing.account import row_numbers
from wearline.parsing.repeats import AGREEMENT, DISAGREEMENT, averaged_over
from wearline.settings import Settings
from wearline.storage.catalogue import Catalogue, Survey
from wearline.validation.survey_shape import LEAST_MONTHS

# No survey has this many readings within this length, but kilometres read as metres give one.
MANY_READINGS, TOO_SHORT_M = 10, 10
# The medians of fewer points than this differ by chance.
LEAST_POINTS = 5


def on_repeats(file: str, rows: pd.DataFrame, names: dict[str, str]) -> list[Notice]:
    """From a campaign's rows with their statistics: places read twice, for the first line of each case."""
    found, differs, back = [], rows["~differs"] > 0, rows["~doubles back"] > 0
    if differs.any():
        own = _first_line(rows[differs])
        where = {"file": file, "line": names[own["line"].iloc[0]], "rows": row_numbers(own["row"].to_numpy())}
        divider = own["~divider"].iloc[0]
        found.append(
            averaged_over(file, divider) if divider else Notice.of(Message("repeats_differ", **where))
        )
    for fate, chosen in (
        (("set_aside", rows["~overlap"] > 0), ("averaged", back & (rows["~overlap"] == 0)))
        if back.any()
        else ()
    ):
        if chosen.any():
            own = _first_line(rows[chosen])
            later, earlier = (row_numbers(own[name].to_numpy()) for name in ("row", "~first_row"))
            line = names[own["line"].iloc[0]]
            found.append(
                Notice.of(
                    Message(f"chainage_restarts.{fate}", file=file, line=line, rows=later, earlier=earlier)
                )
            )
    return found


def _first_line(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["line"] == rows["line"].iloc[0]]


def on_short_lines(file: str, surveys: list[Survey], names: dict[str, str]) -> list[Notice]:
    short = [
        one for one in surveys if one.readings >= MANY_READINGS and 0 < one.to_m - one.from_m < TOO_SHORT_M
    ]
    return [
        Notice.of(
            Message(
                "line_too_short",
                file=file,
                count=one.readings,
                line=names[one.line],
                metres=one.to_m - one.from_m,
            )
        )
        for one in short[:1]
    ]


def on_monthly_lines(file: str, surveys: list[Survey]) -> list[Notice]:
    """Lines each read once, on the same day of different months: `swapped_days`, across lines."""
    days = {day for one in surveys for day in (one.first, one.last)}
    is_once = len({one.line for one in surveys}) == len(surveys) and len(days) >= LEAST_MONTHS
    if is_once and len({(day.year, day.day) for day in days}) == 1 and 1 < min(days).day <= 12:
        return [Notice.of(Message("dates_a_month_apart", file=file, days=sorted(days)))]
    return []


def across_files(catalogue: Catalogue, settings: Settings) -> Iterator[Notice]:
    """Two files that look like two directions of one line, and lines that differ only by leading zeros."""
    lines: defaultdict[str, list[tuple[str, Survey]]] = defaultdict(list)
    names: dict[str, str] = {}
    for entry in catalogue.accepted("campaign"):
        names |= entry.names
        is_told = any(notice.code == "averaged" for notice in entry.corrections)
        for survey in () if is_told else entry.surveys:
            lines[survey.line].append((entry.name, survey))
    alike: defaultdict[str, list[str]] = defaultdict(list)
    for line, surveys in lines.items():
        alike[without_leading_zeros(line)].append(names[line])
        surveys.sort(key=lambda pair: pair[1].first)
        starts = np.array([survey.first.toordinal() for _, survey in surveys])
        ends = np.searchsorted(
            starts, [one.last.toordinal() + settings.campaigns.gap_days for _, one in surveys], "right"
        )
        pairs = ((surveys[i], other) for i, end in enumerate(ends) for other in surveys[i + 1 : end])
        if message := next(filter(None, (_two_lines(*pair, names[line], settings) for pair in pairs)), None):
            yield Notice.of(message, line)
    for first, second in (pair for group in alike.values() for pair in combinations(sorted(group), 2)):
        yield Notice.of(Message("lines_differ_by_zeros", first=first, second=second))


def _two_lines(
    first: tuple[str, Survey], second: tuple[str, Survey], line: str, settings: Settings
) -> Message | None:
    one, other = first[1], second[1]
    shared = min(one.to_m, other.to_m) - max(one.from_m, other.from_m)
    longer = max(one.to_m - one.from_m, other.to_m - other.from_m)
    if first[0] == second[0] or min(one.points, other.points) < LEAST_POINTS or 2 * shared <= longer:
        return None
    most = AGREEMENT if other.first <= one.last else DISAGREEMENT
    for name in sorted(one.levels.keys() & other.levels.keys()):
        levels = {"one": one.levels[name], "other": other.levels[name]}
        if abs(levels["one"] - levels["other"]) > most * abs(sum(levels.values())) / 2:
            return Message(
                "files_averaged",
                first=first[0],
                second=second[0],
                line=line,
                indicator=name.upper(),
                **levels,
            )
    return None
