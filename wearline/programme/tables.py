"""A road's rows of the programme, and the totals by year."""

import numpy as np
import pandas as pd

from wearline.arrays import Array, Floats, Ints
from wearline.dates import to_days
from wearline.messages import Message, in_columns
from wearline.programme.horizon import Horizon
from wearline.programme.outcomes import RoadOutcomes
from wearline.programme.roads import NO_WORKS
from wearline.programme.savings import PlanRules
from wearline.programme.section_rows import Columns, place_columns, rule_names, section_reasons
from wearline.programme.sections import DatedSections, line_rows, works_times


def works_columns(dated: DatedSections, found: RoadOutcomes, horizon: Horizon, rules: PlanRules) -> Columns:
    """One row for each renewal of a section, by season. `site` is numbered within the road."""
    road, starts = dated.works.road, dated.whole.starts
    season, section = np.nonzero(dated.treatments != NO_WORKS)
    treatment, site = dated.treatments[season, section], _site_numbers(dated)[season, section]
    site_cost = rules.site_cost * np.isin(np.arange(len(site)), np.unique(site, return_index=True)[1])
    renewal = np.cumsum(dated.treatments != NO_WORKS, axis=0)[season, section]
    planned = works_times(dated.works, horizon)[season, starts[section]]
    due = np.where(renewal == 1, dated.due[section], _later_dues(dated, horizon)[season, section])
    is_committed = np.zeros(dated.works.treatments.shape, dtype=bool)
    for fixed in road.fixed:
        is_committed[fixed.season : fixed.season + 1, fixed.points] |= not fixed.is_external
    is_committed = is_committed[season, starts[section]]
    due = np.where(is_committed & (renewal > 1), planned, due)
    late = np.sign(horizon.season_of(planned) - horizon.season_of(due))
    share_next, is_first = found.share_next[season, section], renewal == 1
    stale_share = dated.whole.mean(np.concatenate([line.forecast.stale for line in road.lines]))
    first_reason = section_reasons(dated, horizon)[section]
    reason = np.select(
        [
            is_committed,
            late < 0,
            is_first & ((late == 0) | (first_reason == "failed")),
            share_next > rules.risk,
        ],
        ["committed", "early", first_reason, "risk"],
        rule_names(dated)[section],
    )
    return {
        **{name: values[section] for name, values in place_columns(dated).items()},
        "year": horizon.first_year + horizon.years[season],
        "planned": to_days(planned),
        "due": to_days(due),
        "renewal": renewal,
        "timing": np.array(["early", "on_time", "deferred"])[late + 1],
        "cost": season_costs(dated, rules)[season, section],
        "site_cost": site_cost,
        "road": np.full(len(site), road.name, dtype=object),
        "site": site,
        "treatment": np.array(road.treatments, dtype=object)[treatment],
        "saving": found.saving[season, section],
        "reason": reason,
        "failed_share": np.where(is_first, dated.failed_share[section], np.nan),
        "stale_share": np.where(is_first, stale_share[section], np.nan),
        "next_season": to_days(np.append(horizon.times, horizon.end)[season + 1]),
        "share_by_next_season": share_next,
        **_treatment_notes(dated, section, site, np.where(is_committed, NO_WORKS, treatment)),
    }


def season_costs(dated: DatedSections, rules: PlanRules) -> Floats:
    """(seasons, sections): the cost of the works, with that of each site on its first section."""
    treatments, sites = dated.treatments, _site_numbers(dated)
    by_treatment = np.add.reduceat(dated.works.road.costs, dated.whole.starts, axis=1)
    costs = np.where(treatments == NO_WORKS, 0, by_treatment[treatments, np.arange(treatments.shape[1])])
    numbers, first = np.unique(sites, return_index=True)
    costs.flat[first[numbers >= 0]] += rules.site_cost
    return costs


def year_columns(
    plan: tuple[DatedSections, RoadOutcomes],
    need: tuple[DatedSections, RoadOutcomes],
    horizon: Horizon,
    rules: PlanRules,
) -> Columns:
    """One row for each line of a road and each year, before `years_table` turns the totals into shares."""
    dated, road, count = plan[0], plan[0].works.road, horizon.years[-1] + 1
    km = (dated.whole.stops - dated.whole.starts) * road.step_m / 1000

    def totals(values: Floats, of: DatedSections) -> Floats:
        by_line = np.add.reduceat(values, [rows.start for rows in line_rows(of.by_line)], axis=1)
        return np.add.reduceat(by_line, np.unique(horizon.years, return_index=True)[1]).T.ravel()

    is_year_end = np.append(np.diff(horizon.years) > 0, True)[:, None]
    idle = np.diff(road.left_alone.years((horizon.year_bounds - horizon.start)[:, None]), axis=0)
    lengths = np.repeat([(span.stop - span.start) * road.step_m / 1000 for span in road.spans], count)
    return {
        "line": np.repeat(np.array([line.name for line in road.lines], dtype=object), count),
        "year": np.tile(horizon.first_year + np.arange(count), len(road.lines)),
        "length_km": lengths,
        "need": totals(season_costs(need[0], rules), need[0]),
        "spend": totals(season_costs(dated, rules), dated),
        "renewed_km": totals(km * (dated.treatments != NO_WORKS), dated),
        "deferred_km": totals(km * is_year_end * _is_overdue(dated, horizon), dated),
        "past_limit_km_years": totals(plan[1].km_years, dated),
        "if_funded": totals(need[1].km_years, need[0]),
        "if_idle": np.add.reduceat(idle, [span.start for span in road.spans], axis=1).T.ravel()
        * road.step_m
        / 1000,
        "km_years": lengths * np.tile(np.diff(horizon.year_bounds) / 12, len(road.lines)),
    }


def joined(parts: list[Columns]) -> pd.DataFrame:
    return pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})


def years_table(by_line: pd.DataFrame, budgets: Floats | None, gaps: Floats | None) -> pd.DataFrame:
    """The rows of `year_columns`, then those for all lines together."""
    whole = by_line.drop(columns="line").groupby("year", as_index=False).sum().assign(line=None)
    if budgets is not None:
        whole = whole.assign(budget=budgets, optimality_gap=gaps)
    rows = pd.concat([by_line.astype({"line": object}), whole], ignore_index=True)
    km_years = rows.pop("km_years")
    rows["share_past_limit"] = rows["past_limit_km_years"] / km_years
    for case in ("if_funded", "if_idle"):
        rows[f"share_past_limit_{case}"] = rows.pop(case) / km_years
    return rows


def _site_numbers(dated: DatedSections) -> Ints:
    """(seasons, sections): the site of each of the works, numbered through the seasons; −1 where none."""
    road, numbers, first = dated.works.road, np.full(dated.works.treatments.shape, -1), 0
    for row, treatments in zip(numbers, dated.works.treatments, strict=True):
        site, count = road.sites(treatments != NO_WORKS)
        row[treatments != NO_WORKS], first = first + site, first + count
    return numbers[:, dated.whole.starts]


def _later_dues(dated: DatedSections, horizon: Horizon) -> Floats:
    """(seasons, sections): when a section that was renewed earlier is due again, as it stands in each season.

    That is the first season since in which it was needed. Until then, it is the end of its cheapest cycle.
    """
    road, whole, times = dated.works.road, dated.whole, np.append(horizon.times, horizon.end)
    lengths, every = whole.mean(road.cycles.length), np.arange(len(whole.starts))
    dues, needed, cycle_end = [], np.full(len(every), np.inf), np.full(len(every), np.inf)
    for season, (treatments, is_needed) in enumerate(
        zip(dated.treatments, whole.mean(dated.works.is_needed), strict=True)
    ):
        needed = np.where(is_needed > 0.5, np.minimum(needed, times[season]), needed)
        dues.append(np.where(np.isfinite(needed), needed, np.maximum(cycle_end, times[season + 1])))
        is_renewed = treatments != NO_WORKS
        ends = times[horizon.season_of(times[season] + lengths[treatments, every] + 0.1)]
        needed, cycle_end = np.where(is_renewed, np.inf, needed), np.where(is_renewed, ends, cycle_end)
    return np.array(dues)


def _is_overdue(dated: DatedSections, horizon: Horizon) -> Array:
    """(seasons, sections): due by that season, and still not renewed in it."""
    is_renewed = dated.treatments != NO_WORKS
    due = np.where(np.cumsum(is_renewed, axis=0) == 0, dated.due, _later_dues(dated, horizon))
    return ~is_renewed & (horizon.season_of(due) <= np.arange(len(due))[:, None])


def _treatment_notes(dated: DatedSections, section: Ints, site: Ints, treatment: Ints) -> Columns:
    """Why each site has its treatment: its cost per km and year of service, against the next best."""
    road, notes = dated.works.road, np.full((2, len(site)), None)
    if road.treatment_costs and len(site):
        starts, stops = dated.whole.starts[section], dated.whole.stops[section]
        points, site_of_point = (
            np.concatenate([*map(np.arange, starts, stops)]),
            np.repeat(site, stops - starts),
        )
        km = np.bincount(site_of_point) * road.step_m / 1000
        rates = road.treatment_costs.by_site(points, site_of_point) / km
        decided = set(site[treatment == NO_WORKS])
        for row in np.flatnonzero(treatment != NO_WORKS):
            own, costs = treatment[row], rates[:, site[row]]
            other = next(one for one in costs.argsort() if one != own)
            code = "cheapest" if costs[own] <= costs[other] else "suits_plan"
            note = Message(
                f"treatment_note.{'decided' if site[row] in decided else code}",
                name=road.treatments[own],
                cost=costs[own],
                other=road.treatments[other],
                other_cost=costs[other],
            )
            notes[:, row] = list(in_columns("note", note).values())
    return {"note": notes[0], "note_fr": notes[1]}
