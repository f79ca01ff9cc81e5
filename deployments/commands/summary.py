"""What the terminal shows of a published run."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from deployments.commands.shared import out
from wearline.messages import Notice
from wearline.planning.policy import follows_savings
from wearline.reports.plan import PublishedPlan
from wearline.reports.words import Words
from wearline.reports.works import PlannedWorks, sites_of
from wearline.storage.runs import read_manifest
from wearline.tables.diagnostics import DIAGNOSTICS
from wearline.tables.pipes import PIPE_BACKTEST, PIPES, PROJECTS
from wearline.tables.plan import BACKTEST, FORECAST, ZONES
from wearline.tables.programme import PROGRAMME_YEARS, SCENARIOS

# About one screen of a terminal. The reports have the rest.
MOST_ROWS, MOST_SITES, MOST_PIPES, MOST_WARNINGS = 30, 5, 10, 12
NARROWEST = 100  # Characters that the widest table needs.

Columns = dict[str, tuple[str, str]]


def show_run(run: Path, is_latest: bool) -> None:
    manifest = read_manifest(run)
    is_pipe = manifest["asset"] == "pipe"
    studies: dict[str | None, Callable[[Path], None]] = {
        "backtest": _pipe_backtest if is_pipe else _backtest,
        "diagnose": _diagnostics,
        "compare": _scenarios,
    }
    out.print(f"\nAs of {manifest['as_of']}", style="bold")
    studies.get(manifest["study"], _pipes if is_pipe else _plan)(run)
    forecasts = FORECAST.read(run)
    for row in forecasts[forecasts["line"].isna()].to_dict("records"):
        out.print(f"{row['indicator']}: {row['note']}")
    _notes([Notice(**one) for one in manifest["notices"]])
    if not is_latest:
        out.print(
            "This run is a what-if: reports/latest and the teams keep their plan. --adopt changes that."
        )
    out.print(f"Reports: {run}\nOpen:    {(run.with_name('latest') if is_latest else run) / 'report.html'}")


def _notes(notices: list[Notice]) -> None:
    """One of each kind is shown before a second of any, so that a note on every line hides no other."""
    seen, turns = Counter[str](), []
    for notice in notices:
        seen[notice.code] += 1
        turns.append(seen[notice.code])
    for index in sorted(np.argsort(turns, kind="stable")[:MOST_WARNINGS]):
        out.print(f"Note: {_printable(str(notices[index]))}", style="yellow")
    if len(notices) > MOST_WARNINGS:
        out.print(f"{len(notices) - MOST_WARNINGS} more notes are on the pages and in manifest.json.")


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _table(rows: pd.DataFrame, columns: Columns, most: int = MOST_ROWS) -> None:
    """`columns` maps each heading to a column and its format. What is null shows as a dash."""

    def cell(value: Any, form: str) -> Text:
        return Text("-" if pd.isna(value) else _printable(format(value, form)))

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
    for heading, (_, form) in columns.items():
        table.add_column(heading, justify="right" if form else "left", overflow="fold")
    for row in rows.head(most).to_dict("records"):
        table.add_row(*(cell(row[name], form) for name, form in columns.values()))
    # A table is never squeezed below this, since a date or a number cut in two misleads.
    Console(width=max(out.width, NARROWEST)).print(table)
    if len(rows) > most:
        out.print(f"{len(rows) - most:,} more rows are in the reports.")


def _plan(run: Path) -> None:
    zones = ZONES.read(run).replace(np.inf, np.nan).assign(km=lambda rows: rows["length_m"] / 1000)
    if len(zones) > MOST_ROWS:
        zones = zones.sort_values("next_intervention", kind="stable")
    columns = {
        "Line": ("line", ""),
        "Zone": ("zone", ""),
        "km": ("km", ".1f"),
        "Failed": ("failed_share", ".0%"),
        "": ("indicator", ""),
        "Threshold": ("threshold", ".4g" if zones["limit"].max() >= 500 else ".3g"),
        "Age,\nmonths": ("replacement_age_months", ".0f"),
        "Policy": ("recommended_policy", ""),
        "Next works": ("next_intervention", ""),
        "Basis": ("basis", ""),
    }
    if zones["indicator"].nunique() == 1:
        del columns[""]
    plan = PublishedPlan(run)
    if follows_savings(plan.settings):
        del columns["Policy"]
    _table(zones, columns)
    _sites(plan)
    years = PROGRAMME_YEARS.read(run).dropna(subset="budget")
    if len(years):
        money = {
            name.capitalize() + _caveat(plan, "\n"): (name, ",.0f") for name in ("budget", "need", "spend")
        }
        risk = {"Deferred km": ("deferred_km", ",.1f"), "Past the limit": ("share_past_limit", ".1%")}
        _table(years, {"Year": ("year", "")} | money | risk)


def _sites(plan: PublishedPlan) -> None:
    works, words = PlannedWorks(plan), Words("en")
    sites = pd.DataFrame(sites_of(works.this_season, words))
    if sites.empty:
        out.print(f"No works are planned for this season, {works.start} to {works.end}.")
        return
    out.print(
        f"This season, from {works.start}: {len(sites):,} work site{'s' * (len(sites) > 1)}, "
        f"{sites['length_m'].sum() / 1000:,.1f} km, at a cost of {sites['cost'].sum():,.0f}{_caveat(plan)}."
    )
    columns = {"Rank": ("rank", ".0f"), "Road": ("road", ""), "Where": ("where", "")}
    columns |= {
        name.capitalize() + _caveat(plan, "\n"): (name, ",.0f")
        for name in ("cost", "saving")
        if name in sites
    }
    where = [words.stretch(row) for row in sites.replace({np.nan: None}).to_dict("records")]
    _table(sites.assign(where=where), columns | {"Why": ("why", "")}, MOST_SITES)
    if plan.settings.has_placeholder_costs:
        out.print(
            "These sums are placeholders: they rest on the preset's example costs. "
            "Set yours under [costs] in wearline.toml.",
            style="yellow",
        )


def _caveat(plan: PublishedPlan, before: str = " ") -> str:
    """What goes beside a sum of money."""
    return f"{before}(placeholder)" if plan.settings.has_placeholder_costs else ""


def _backtest(run: Path) -> None:
    rows = BACKTEST.read(run)
    totals = rows[rows[["line", "campaign", "risk_band"]].isna().all(axis=1)].sort_values(
        ["indicator", "brier"]
    )
    columns = {
        "": ("indicator", ""),
        "Method": ("method", ""),
        "Points": ("points", ","),
        "Failures\nforecast": ("predicted_failures", ",.0f"),
        "Failures\nseen": ("observed_failures", ","),
        "Ratio": ("predicted_over_observed", ".2f"),
        "Brier": ("brier", ".4f"),
        "Level\nerror": ("level_mae", ".3g"),
    }
    _table(totals, columns)
    out.print("A ratio near 1 is right. The lower the Brier score and the error, the better.")


def _diagnostics(run: Path) -> None:
    rows = DIAGNOSTICS.read(run)
    columns = {"Line": ("line", ""), "Zone": ("zone", ""), "Test": ("test", ""), "p": ("p_value", ".3f")}
    _table(rows, columns | {"Verdict": ("verdict", "")})


def _scenarios(run: Path) -> None:
    rows, caveat = SCENARIOS.read(run), _caveat(PublishedPlan(run), "\n")
    columns = {
        "Strategy": ("strategy", ""),
        "One rule\nper": ("scope", ""),
        "Inspect,\nmonths": ("interval_months", ".3g"),
        "Budget" + caveat: ("budget_per_year", ",.0f"),
        "Cost per\nkm-year" + caveat: ("cost_per_km_year", ",.1f"),
        "±": ("cost_error", ",.1f"),
        "Past the\nlimit": ("share_past_limit", ".1%"),
    }
    for _, answers in rows.groupby("question", sort=False):
        _table(answers, columns)
        for recommendation in answers["recommendation_en"].dropna():
            out.print(recommendation)


def _pipes(run: Path) -> None:
    pipes = PIPES.read(run).sort_values("rank")
    columns = {
        "Rank": ("rank", ".0f"),
        "Pipe": ("id", ""),
        "Laid": ("laid", ""),
        "Length, m": ("length_m", ",.0f"),
        "Past failures": ("past_failures", ","),
        "Expected": ("expected_failures", ".2f"),
        "Chance of one": ("p_failure", ".0%"),
    }
    _table(pipes, columns, MOST_PIPES)
    out.print(f"Failures expected over the horizon: {pipes['expected_failures'].sum():,.0f}.")
    projects = PROJECTS.read(run).dropna(subset="planned").sort_values(["planned", "rank"])
    if len(projects):
        columns = {
            "Can start": ("planned", ""),
            "Rank": ("rank", ".0f"),
            "Project": ("project", ""),
            "Length, m": ("length_m", ",.0f"),
            "Cost": ("cost", ",.0f"),
            "Saving\nper cost": ("saving_per_cost", ".2f"),
        }
        _table(projects, columns, MOST_PIPES)


def _pipe_backtest(run: Path) -> None:
    columns = {
        "Fitted to": ("fitted_to", ""),
        "Ranking": ("method", ""),
        "Top of\nlength": ("length_share", ".0%"),
        "Failures\nforecast": ("predicted_failures", ",.0f"),
        "Failures\nseen": ("observed_failures", ",.0f"),
        "Share of\nall": ("failure_share", ".0%"),
    }
    _table(PIPE_BACKTEST.read(run), columns)
