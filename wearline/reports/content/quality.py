"""How far to trust the plan: past forecasts against what came, and the input that was set aside."""

from collections.abc import Sequence

import pandas as pd

from wearline.reports.blocks import Blocks, Cell, Entry, Gallery, Heading, Text, grid, titled
from wearline.reports.charts.canvas import BLUE, DASHES, GREY, Axis, Chart, padded
from wearline.reports.plan import PublishedPlan, Row, grouped
from wearline.reports.words import MISSING, Words
from wearline.studies.backtest_scores import FAIR_RATIO, OURS
from wearline.tables.plan import FORECAST

# A forecast count within 15% of the count seen is called about right: a judgement, not a test.
CLOSE_RATIO = 1.15
# With fewer failures, chance alone moves the ratio too much to judge by it.
LEAST_FAILURES = 30
# The longest table of campaigns or of set-aside groups that a page shows.
MOST_GROUPS = 30


def forecast_blocks(
    backtest: list[Row], words: Words, forecasts: Sequence[Row] = (), is_off: bool = True
) -> Blocks:
    """From the rows of the backtest and forecast tables for one line, or for all lines together.

    `is_off` says that the run found its forecast further out than shocks explain.
    """
    yield Heading(2, words("quality_title"), "quality", words("quality_short"))
    for row in forecasts:
        note = words.written(row, "note")
        yield Text(
            words("on_line", line=words.indicator(row["indicator"]), text=note) if forecasts[1:] else note
        )
    scored = [row for row in backtest if row["points"]]
    if not scored:
        yield Text(words("quality_none"))
        return
    yield Text(words("quality_intro"), "quiet")
    by_indicator = grouped(scored, "indicator")
    for indicator, rows in by_indicator.items():
        totals = [row for row in rows if row["campaign"] is None and row["risk_band"] is None]
        totals.sort(key=lambda row: (row["method"] != OURS, row["brier"] or 0))
        if len(by_indicator) > 1:
            yield Heading(3, words.indicator(indicator))
        for row in totals:
            if row["method"] == OURS:
                yield verdict(row["predicted_failures"], row["observed_failures"], words, is_off)
        yield from grid(words, (_score(row, words) for row in totals))
        ours = [row for row in rows if row["method"] == OURS]
        campaigns = [row for row in ours if row["campaign"] and row["risk_band"] is None]
        if 1 < len(campaigns) <= MOST_GROUPS:
            yield from grid(words, (_score(row, words) for row in campaigns))
        if bands := [row for row in ours if row["risk_band"] and row["campaign"] is None]:
            yield Gallery([_calibration(bands, words)])


def pooled(backtest: list[Row], lines: list[str]) -> list[Row]:
    """The rows for all lines together. A team's tables have none, so its own lines' totals are added up."""
    if together := [row for row in backtest if row["line"] is None]:
        return together
    if len(lines) == 1:
        return backtest
    groups: dict[tuple, list[Row]] = {}
    for row in backtest:
        if row["points"] and row["campaign"] is None:
            groups.setdefault((row["indicator"], row["method"], row["risk_band"]), []).append(row)
    return [_added_up(rows) for rows in groups.values()]


def network_forecasts(plan: PublishedPlan) -> list[Row]:
    """The forecast table's rows for all lines together. A team has none; if it has one line, that line's."""
    rows = plan.rows(FORECAST)
    return [row for row in rows if row["line"] is None] or (rows if len(plan.lines) == 1 else [])


def is_off(plan: PublishedPlan) -> bool:
    return any(notice["code"] == "forecast_off" for notice in plan.manifest["notices"])


def _added_up(rows: list[Row]) -> Row:
    total = dict(rows[0])
    for name in ("points", "predicted_failures", "observed_failures", "brier", "level_mae"):
        is_mean = name in ("brier", "level_mae")
        terms = [
            row[name] * (row["points"] / total["points"] if is_mean else 1)
            for row in rows
            if row[name] is not None
        ]
        total[name] = sum(terms) if len(terms) == len(rows) else None
    return total


def verdict(predicted: float | None, observed: float, words: Words, is_off: bool = True) -> Text:
    """The counts, and what to think of them. A wide gap is a warning only if shocks do not explain it."""
    if predicted is None:
        return Text(words("quality_none"))
    counts = words("quality_counts", predicted=words.number(predicted, 0), observed=words.number(observed, 0))
    low, high = sorted((predicted, observed))
    if high < LEAST_FAILURES:
        return Text(f"{counts} {words('quality_few')}")
    if high > FAIR_RATIO * low and not is_off:
        return Text(f"{counts} {words('quality_shocks')}")
    if high > FAIR_RATIO * low:
        return Text(
            f"{counts} {words('quality_gloomy' if predicted > observed else 'quality_rosy')}", "warning"
        )
    return Text(f"{counts} {words('quality_rough' if high > CLOSE_RATIO * low else 'quality_fair')}", "lead")


def _score(row: Row, words: Words) -> Entry:
    predicted, observed = row["predicted_failures"], row["observed_failures"]
    method = Cell(words.term("method", row["method"]), tone="strong" if row["method"] == OURS else "plain")
    first: Entry = {"campaign": words.day(row["campaign"])} if row["campaign"] else {"method": method}
    return first | {
        "#points_checked": words.number(row["points"], 0),
        "#predicted": words.number(predicted, 0),
        "#observed": words.number(observed, 0),
        "#ratio": words.number(predicted / observed if observed and predicted is not None else None, 2),
        "#brier": words.number(row["brier"], 4),
        "#level_error": words.number(row["level_mae"]),
    }


def _calibration(bands: list[Row], words: Words) -> Chart:
    shares = sorted(
        (row["predicted_failures"] / row["points"], row["observed_failures"] / row["points"]) for row in bands
    )
    x, y = (
        Axis.over(padded([0, 1], 0.03), words.percent, words("calibration_x")),
        Axis.over(padded([0, 1], 0.03), words.percent),
    )
    chart = Chart(words("calibration_title"), x, y, height=190)
    chart.line([0, 1], [0, 1], GREY, words("calibration_ideal"), DASHES[1])
    chart.dots([said for said, _ in shares], [seen for _, seen in shares], BLUE, words("calibration_seen"))
    return chart


def set_aside_blocks(rows: pd.DataFrame, words: Words) -> Blocks:
    heading = Heading(2, words("aside_title"), "set-aside")
    if rows.empty:
        return titled(heading, [Text(words("aside_none"))])
    groups = sorted(
        rows.groupby(["file", "code"], dropna=False).indices.items(), key=lambda group: -len(group[1])
    )
    entries: list[Entry] = []
    for (file, code), at in groups[:MOST_GROUPS]:
        numbers = rows["row"].iloc[at].dropna().astype(int).sort_values().tolist()
        example = words.written(rows.iloc[at[0]].to_dict(), "reason")
        entries.append(
            {
                "file": MISSING if pd.isna(file) else str(file),
                "why": Cell(words.term("aside", code), example),
                "#rows_count": words.number(len(numbers) or len(at), 0)
                if numbers or pd.isna(file)
                else words("whole_file"),
                "rows_which": ", ".join(map(str, numbers[:5])) + ("…" if len(numbers) > 5 else ""),
            }
        )
    more = [Text(words("aside_more", count=len(groups) - MOST_GROUPS), "quiet")] * (len(groups) > MOST_GROUPS)
    return titled(heading, [Text(words("aside_intro")), *grid(words, entries, cards=True), *more])
