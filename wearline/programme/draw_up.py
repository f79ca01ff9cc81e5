"""From a run's forecasts to its works: the sections, the sites, the programme and the zones' thresholds."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

from wearline.arrays import Floats
from wearline.errors import WorkspaceError
from wearline.messages import Message, Notice, in_columns, verbatim
from wearline.planning.notices import unplanned_line
from wearline.programme.budget.problem import ROUNDING
from wearline.programme.faults import Faults, noting_faults
from wearline.programme.horizon import Horizon, make_horizon, yearly_budgets
from wearline.programme.lines import usual_interval
from wearline.programme.notices import programme_notices
from wearline.programme.planner import Funding, NetworkWorks, plan_works
from wearline.programme.road_rows import RoadRows
from wearline.programme.roads import Road, roads_of
from wearline.programme.savings import PlanRules
from wearline.programme.sections import DatedSections, dated_sections
from wearline.programme.sites import Row, site_rows, with_ranks
from wearline.programme.tables import joined, season_costs, years_table
from wearline.programme.terms import TermsOf
from wearline.settings import Settings
from wearline.tables.plan import SECTIONS, ZONES
from wearline.tables.programme import DEFERRED, PROGRAMME, PROGRAMME_YEARS, SITES

T = TypeVar("T")
# From a line's name and positions on it, their names as marker + offset.
Labeller = Callable[[str, Floats], list[str | None]]
# A replacement age need not be a whole number of years, so its works may open every second month.
_MONTHS_BETWEEN_WORKS_BY_AGE = 2.0


@dataclass(frozen=True)
class Programme:
    """The rows of the tables that say what is renewed and when. `zones` is the run's own, completed."""

    works: pd.DataFrame
    deferred: pd.DataFrame
    years: pd.DataFrame
    sections: pd.DataFrame
    notices: list[Notice]
    sites: list[Row] = field(default_factory=list)
    zones: list[Row] = field(default_factory=list)

    def write(self, run: Path) -> None:
        tables = PROGRAMME, DEFERRED, PROGRAMME_YEARS, SECTIONS, SITES, ZONES
        rows = self.works, self.deferred, self.years, self.sections, self.sites, self.zones
        for table, own in zip(tables, rows, strict=True):
            table.write(run, own)


def horizon_of(run: Path, settings: Settings, as_of: date) -> Horizon:
    interval = usual_interval(run)
    by_age = min(interval, _MONTHS_BETWEEN_WORKS_BY_AGE)
    return make_horizon(settings, as_of, by_age if settings.plan.policy == "age" else interval)


def draw_up(
    run: Path,
    settings: Settings,
    as_of: date,
    labels: Labeller | None = None,
    terms: TermsOf | None = None,
    faults: Faults | None = None,
) -> Programme:
    """The works that save most, within the budget if there is one, from a run's points, wear and zones.

    `labels` names the ends of sections by their markers. `terms` gives each line's road, classes, treatments
    and decided works. If `faults` is given, a road that fails is noted there and left out, unless it is
    the last.
    """
    if settings.budget.per_year is None:
        return assembled(run, _some(needed_rows(run, settings, as_of, terms, faults=faults), faults), labels)
    horizon = horizon_of(run, settings, as_of)
    needs = list(_needs(run, settings, horizon, terms, None, faults))
    while True:
        budgets = budgets_left(_some(needs, faults), settings, settings.budget.per_year)
        plans, found = funded_works(needs, horizon, settings, budgets)
        rows = _rows(zip(plans, needs, strict=True), horizon, settings, faults)
        if len(rows) == len(needs):
            break
        # The money of a road that has just failed goes to the others.
        needs = [need for need in needs if need.works.road.lines[0].name not in (faults or ())]
    programme = assembled(run, rows, labels, budgets, found.gaps)
    least = min(need.works.road.costs.min() for need in needs) + settings.costs.per_site
    return replace(
        programme,
        notices=list(programme_notices(programme.years, programme.deferred, found, settings, least)),
    )


def needed_rows(
    run: Path,
    settings: Settings,
    as_of: date,
    terms: TermsOf | None = None,
    lines: list[str] | None = None,
    faults: Faults | None = None,
) -> list[RoadRows]:
    """The roads' rows without a budget, where each is planned alone. `lines` must make up whole roads."""
    horizon = horizon_of(run, settings, as_of)
    needs = _needs(run, settings, horizon, terms, lines, faults)
    return _rows(((need, need) for need in needs), horizon, settings, faults)


def assembled(
    run: Path,
    roads: list[RoadRows],
    labels: Labeller | None,
    budgets: Floats | None = None,
    gaps: Floats | None = None,
) -> Programme:
    """The network's tables from its roads' rows: sites are ranked, ends named and years added up."""
    sections, works, deferred, years = (
        joined([getattr(road, table) for road in roads]).sort_values("line", kind="stable", ignore_index=True)
        for table in ("sections", "works", "deferred", "years")
    )
    sections, works, deferred = _with_markers(sections, [with_ranks(works), deferred], labels)
    if budgets is None:
        sections = sections.assign(planned=pd.NaT)
    sites = site_rows(PROGRAMME.arrow(works).to_pylist())
    return Programme(
        works, deferred, years_table(years, budgets, gaps), sections, [], sites, _completed_zones(run, roads)
    )


def needed_works(road: Road, horizon: Horizon, settings: Settings) -> DatedSections:
    """A road's plan when money is not short."""
    rules = PlanRules.of(settings)
    return dated_sections(plan_works([road], horizon, rules).roads[0], horizon, rules, settings.works)


def budgets_left(needs: list[DatedSections], settings: Settings, per_year: float) -> Floats:
    """The budgets by year. Works already done come out of the first, unless the settings say what is left."""
    budgets = yearly_budgets(settings, per_year)
    if settings.budget.first_year is None:
        spent = sum(line.terms.spent for need in needs for line in need.works.road.lines)
        budgets[0] = max(budgets[0] - spent, 0)
    return budgets


def funded_works(
    needs: list[DatedSections], horizon: Horizon, settings: Settings, budgets: Floats
) -> tuple[list[DatedSections], NetworkWorks]:
    """The roads' plans within `budgets`, by year. They are the `needs` themselves if those fit."""
    rules, roads = PlanRules.of(settings), [need.works.road for need in needs]
    need = np.sum([season_costs(one, rules).sum(axis=1) for one in needs], axis=0)
    if (np.bincount(horizon.years, need) <= budgets * ROUNDING).all():
        return needs, NetworkWorks([one.works for one in needs], np.zeros(len(budgets)), False)
    # A budget that cannot pay for one shortest section is spent on shorter ones.
    affordable = (budgets.max() * ROUNDING - rules.site_cost) // max(
        road.costs.min(axis=0).max() for road in roads
    )
    rules = replace(rules, shortest=int(np.clip(affordable, 1, rules.shortest)))
    found = plan_works(roads, horizon, rules, Funding(budgets, need))
    pairs = zip(found.roads, needs, strict=True)
    return [dated_sections(works, horizon, rules, settings.works, own) for works, own in pairs], found


def _needs(
    run: Path,
    settings: Settings,
    horizon: Horizon,
    terms: TermsOf | None,
    lines: list[str] | None,
    faults: Faults | None,
) -> Iterator[DatedSections]:
    for road in roads_of(run, settings, horizon, terms, lines, faults):
        with noting_faults(faults, (line.name for line in road.lines)):
            yield needed_works(road, horizon, settings)


def _rows(
    plans: Iterable[tuple[DatedSections, DatedSections]],
    horizon: Horizon,
    settings: Settings,
    faults: Faults | None,
) -> list[RoadRows]:
    """From each road's plan and its need."""
    rows = []
    for plan, need in plans:
        with noting_faults(faults, (line.name for line in need.works.road.lines)):
            rows.append(RoadRows.of(plan, need, horizon, settings))
    return rows


def _some(roads: list[T], faults: Faults | None) -> list[T]:
    """The roads, unless every one has failed."""
    if faults and not roads:
        notice = unplanned_line(*next(iter(faults.items())))
        raise WorkspaceError(verbatim(str(notice), notice.fr))
    return roads


def _with_markers(
    sections: pd.DataFrame, others: list[pd.DataFrame], labels: Labeller | None
) -> list[pd.DataFrame]:
    """The sections, then the tables whose rows are sections, with their ends named by markers."""
    markers = np.full((2, len(sections)), None)
    for line, rows in sections.groupby("line").indices.items() if labels else ():
        assert labels is not None
        ends = sections[["from_m", "to_m"]].to_numpy()[rows].T
        markers[:, rows] = np.array(labels(str(line), ends.ravel()), dtype=object).reshape(2, -1)
    sections = sections.assign(from_marker=markers[0], to_marker=markers[1])
    names = sections[["line", "from_m", "from_marker", "to_marker"]]
    return [sections, *(rows.merge(names, how="left", on=["line", "from_m"]) for rows in others)]


def _completed_zones(run: Path, roads: list[RoadRows]) -> list[Row]:
    """The run's zones, with their next works and the thresholds that explain them."""
    by_indicator = {
        (row["line"], row["zone"], row["indicator"]): row for road in roads for row in road.thresholds
    }
    by_zone = {(row["line"], row["zone"]): row for road in roads for row in road.dates}
    lines = {line for road in roads for line in road.years["line"]}
    zones = [row for row in ZONES.arrow(ZONES.read(run)).to_pylist() if row["line"] in lines]
    for row in zones:
        row |= by_indicator.get((row["line"], row["zone"], row["indicator"]), {})
        row |= by_zone.get((row["line"], row["zone"]), {})
        notes = [row.pop("caveat", None), None if row["next_intervention"] else Message("zone_note.no_date")]
        for note in filter(None, notes):
            for name, text in in_columns("note", note).items():
                row[name] = f"{row[name] or ''} {text}".strip()
    return zones
