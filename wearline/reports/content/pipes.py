"""The page of a network of water mains."""

import math

import numpy as np

from wearline.arrays import Floats
from wearline.reports.blocks import (
    Blocks,
    Bullets,
    Cell,
    Entry,
    Figures,
    Gallery,
    Heading,
    Text,
    grid,
    titled,
)
from wearline.reports.changes import FIRST_SHARE, Changes
from wearline.reports.charts.canvas import BLUE, ORANGE, Axis, Chart, Tick, padded
from wearline.reports.content.pipe_projects import (
    avoided_chart,
    cumulative,
    ordered_projects,
    project_blocks,
    project_figures,
    threshold_blocks,
)
from wearline.reports.content.quality import set_aside_blocks, verdict
from wearline.reports.content.season import (
    MOST_ROWS,
    change_opening,
    more_rows,
    notice_blocks,
)
from wearline.reports.content.statistics import diagnostic_blocks, model_blocks
from wearline.reports.maps import pipe_map_blocks
from wearline.reports.plan import PublishedPlan, Row, grouped
from wearline.reports.words import Words
from wearline.tables.diagnostics import DIAGNOSTICS
from wearline.tables.inputs import SET_ASIDE
from wearline.tables.pipes import HAZARD_RATIOS, KAPLAN_MEIER, PIPE_BACKTEST, PIPES
from wearline.tables.plan import MODELS

# Pipes listed on the page, about a screenful. The work list has them all.
MOST_PIPES = 30
# Notices that are no warning, and stand beside the figures that they explain.
EXPLANATIONS = ("pipe_model", "ageing_estimated")


def ranked_pipes(plan: PublishedPlan) -> list[Row]:
    """Best candidates for renewal first; pipes with no forecast last."""
    return sorted(plan.rows(PIPES), key=lambda row: (row["rank"] or math.inf, row["id"]))


def pipe_figures(pipes: list[Row], plan: PublishedPlan) -> list[tuple[str, str]]:
    words, years = plan.words, plan.settings.pipes.horizon_years
    length = words.length(sum(row["length_m"] or 0 for row in pipes))
    figures = [(words.number(len(pipes), 0), words("figure_pipes", count=len(pipes), length=length))]
    if ranked := [row for row in pipes if row["rank"]]:
        expected = sum(row["expected_failures"] for row in ranked)
        figures += [
            (
                words.number(expected),
                words("figure_expected", count=math.ceil(years), years=words.number(years)),
            ),
            (
                words.percent(float(np.interp(FIRST_SHARE, *_concentration(ranked)))),
                words("figure_first_tenth"),
            ),
        ]
    return figures


def pipe_blocks(plan: PublishedPlan, changes: Changes | None) -> Blocks:
    words, pipes = plan.words, ranked_pipes(plan)
    ranked = [row for row in pipes if row["rank"]]
    projects, told = ordered_projects(plan), plan.notices()
    notices = [one for one in told if one["code"] not in EXPLANATIONS]
    warnings = [one["text"] for one in told if one["code"] == "pipe_costs_unset"]
    warnings += [words("warn_unranked", count=len(pipes) - len(ranked))] * (len(pipes) > len(ranked))
    warnings += [words("warn_notices", count=len(notices))] * bool(notices)
    cautions = [Bullets(warnings, "warning")] * bool(warnings)
    if projects:
        yield Heading(2, words("projects_title"), "season", words("projects"))
        yield Figures(project_figures(projects, plan))
        yield from cautions
        yield from project_blocks(projects, ranked, plan)
    yield from pipe_map_blocks(plan)
    yield Heading(2, words("ranking_title" if projects else "pipes_title"), "ranking", words("ranking"))
    yield Figures(pipe_figures(pipes, plan))
    yield from [] if projects else cautions
    if ranked:
        yield Text(
            " ".join([*_total(plan), *(one["text"] for one in told if one["code"] == "pipe_model")]), "quiet"
        )
        yield Text(words("pipes_intro"))
        yield from grid(words, (_pipe(row, plan) for row in ranked[:MOST_PIPES]), cards=True)
        yield from more_rows(len(ranked) - MOST_PIPES, words)
        yield from [] if projects else [Gallery([avoided_chart([], ranked, plan)])]
    ageing = [Text(one["text"], "quiet") for one in told if one["code"] == "ageing_estimated"]
    heading = Heading(2, words("thresholds_title"), "thresholds", words("thresholds_short"))
    yield from titled(heading, [*threshold_blocks(plan), *ageing])
    yield from _changes(changes, words)
    yield from notice_blocks(notices, words, name_lines=True)
    yield from titled(Heading(2, words("hazard_title"), "hazards"), _hazards(plan.rows(HAZARD_RATIOS), words))
    yield from titled(Heading(2, words("quality_title"), "quality", words("quality_short")), _backtest(plan))
    yield from set_aside_blocks(SET_ASIDE.read(plan.folder), words)
    is_weibull = not any(row.get("model") == "poisson_gamma" for row in pipes)
    yield from titled(Heading(2, words("statistics_title"), "statistics"), _statistics(plan, is_weibull))


def _total(plan: PublishedPlan) -> list[str]:
    """A sentence on the interval of the whole network's failures, if the run has it."""
    words = plan.words
    return [
        words("total_failures", low=row["low"], high=row["high"])
        for row in plan.rows(MODELS)
        if row["parameter"] == "expected_failures"
    ]


def _pipe(row: Row, plan: PublishedPlan) -> Entry:
    words = plan.words
    last = words("last_failure_on", day=words.day(row["last_failure"])) if row["last_failure"] else ""
    likely = words("range", low=row["failures_low"], high=row["failures_high"]) if row.get("model") else ""
    return {
        "#rank": words.number(row["rank"], 0),
        "pipe": Cell(row["id"], tone="strong"),
        "district": row["line"] if len(plan.lines) > 1 else "",
        "#laid": str(row["laid"].year) if row["laid"] else "",
        "#length": words.amount(row["length_m"], "m"),
        "#past_failures": Cell(words.number(row["past_failures"], 0), last),
        "#p_failure": words.percent(row["p_failure"]),
        "#expected_failures": Cell(words.number(row["expected_failures"], 2), likely),
        "#per_km_year": words.number(row["expected_per_km_year"]),
        "#economic_year": str(row.get("economic_year") or ""),
    }


def _concentration(ranked: list[Row]) -> tuple[Floats, Floats]:
    length, failures = cumulative(ranked)
    return length / (length[-1] or 1), failures / (failures[-1] or 1)


def _changes(changes: Changes | None, words: Words) -> Blocks:
    yield from change_opening(changes, words)
    if changes:
        entries: list[Entry] = [
            {
                "pipe": row["id"],
                "change": words(f"change_{row['kind']}"),
                "#rank_before": words.number(row["before"], 0),
                "#rank_now": words.number(row["now"], 0),
            }
            for row in changes.rows[:MOST_ROWS]
        ]
        yield from grid(words, entries)
        yield from more_rows(len(changes.rows) - MOST_ROWS, words)


def _hazards(ratios: list[Row], words: Words) -> Blocks:
    if ratios:
        yield Text(words("hazard_intro"), "quiet")
    for stratum, rows in grouped(ratios, "stratum").items():
        yield Heading(3, words.term("stratum", stratum))
        entries: list[Entry] = [
            {
                "term": row["term"],
                "effect": Cell(
                    words.written(row, "effect") or words.written(row),
                    tone="strong" if row["significant"] else "plain",
                ),
                "#hazard_ratio": Cell(
                    words.number(row["hazard_ratio"]),
                    words("range", low=words.number(row["low"]), high=words.number(row["high"])),
                ),
                "#p_value": words.p_value(row["p_value"]),
            }
            for row in rows
        ]
        yield from grid(words, entries, cards=True)


def _backtest(plan: PublishedPlan) -> Blocks:
    words = plan.words
    scored = [row for row in plan.rows(PIPE_BACKTEST) if row["observed_failures"] is not None]
    for fitted_to, rows in grouped(scored, "fitted_to").items():
        yield Text(
            words("pipe_backtest_intro", start=words.day(fitted_to), end=words.day(rows[0]["forecast_to"]))
        )
        for row in rows:
            if row["length_share"] == 1 and row["method"] == "wearline":
                yield verdict(row["predicted_failures"], row["observed_failures"], words)
        yield Text(words("pipe_backtest_table"), "quiet")
        yield from grid(words, (_ranking(scores, words) for scores in grouped(rows, "method").values()))


def _ranking(scores: list[Row], words: Words) -> Entry:
    entry: Entry = {"ranking": words.term("method", scores[0]["method"])}
    for row in scores:
        if row["length_share"] < 1:
            header = words("first_share", share=words.percent(row["length_share"]))
            entry[f"#={header}"] = words.percent(row["failure_share"])
    return entry


def _statistics(plan: PublishedPlan, is_weibull: bool) -> Blocks:
    """The Weibull's estimates and checks are shown only if it made the forecast."""
    words = plan.words
    if not is_weibull:
        yield from model_blocks([row for row in plan.rows(MODELS) if row["zone"] is None], words, "stratum")
        return
    vertices = [row for row in plan.rows(KAPLAN_MEIER) if row["log_hazard"] is not None]
    if vertices:
        yield Heading(4, words("kaplan_meier_title"))
        yield Text(words("kaplan_meier_intro"), "quiet")
        yield Gallery(
            [_kaplan_meier(name, rows, words) for name, rows in grouped(vertices, "stratum").items()]
        )
    yield from model_blocks(
        [row for row in plan.rows(MODELS) if row["model"] != "poisson_gamma"], words, "stratum"
    )
    yield from diagnostic_blocks(plan.rows(DIAGNOSTICS), words, "stratum")


def _kaplan_meier(stratum: str, rows: list[Row], words: Words) -> Chart:
    x, seen, fitted = (
        [row[name] for row in rows] for name in ("log_years", "log_hazard", "fitted_log_hazard")
    )
    span = Axis.over(padded(x), str)
    steps = (1,) if span.high - span.low > math.log(100) else (1, 2, 5)
    years = [step * 10.0**power for power in range(-3, 3) for step in steps]
    ticks = [Tick(math.log(at), words.number(at)) for at in years if span.low <= math.log(at) <= span.high]
    axis = Axis(span.low, span.high, ticks, words("years_in_service"))
    chart = Chart(
        words.term("stratum", stratum), axis, Axis.over(padded(seen + fitted), words.number), height=190
    )
    chart.dots(x, seen, BLUE, words("kaplan_meier_seen"))
    chart.line(x, fitted, ORANGE, words("kaplan_meier_fitted"))
    return chart
