"""A programme as its tables."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wearline.arrays import Array, Bools, Floats
from wearline.dates import to_days
from wearline.messages import Message, in_columns
from wearline.programme.budget.search import Allocation
from wearline.programme.schedules import RenewalSchedule
from wearline.settings import Settings
from wearline.tables.programme import PLACE

Columns = dict[str, Array]
Labeller = Callable[[str, Floats], list[str | None]]


@dataclass(frozen=True)
class LineParts:
    """One line's part of each table. In the first two, `section` stands for the place."""

    works: Columns
    deferred: Columns
    years: Columns


def line_parts(
    chosen: RenewalSchedule, needed: RenewalSchedule, settings: Settings, first_section: int
) -> LineParts:
    """`first_section` is the number, over all lines, of this one's first section."""
    line, horizon, works = chosen.line, chosen.horizon, chosen.ends_in_works
    (cost, site_cost), late = chosen.costs(settings), chosen.seasons_late
    sections = np.arange(len(line.km))
    idle = line.forecast.years_past_limit(sections, False, (horizon.year_bounds - horizon.start)[:, None])
    put_off = (late > 0) & (chosen.renewals == 0)
    waiting, months = chosen.section[put_off], chosen.until[put_off] - horizon.start
    before_due = line.forecast.years_past_limit(waiting, False, chosen.due[put_off] - horizon.start)
    count = len(horizon.year_bounds) - 1
    return LineParts(
        works={
            "section": first_section + chosen.section[works],
            "year": horizon.first_year + horizon.years[horizon.season_of(chosen.until[works])],
            "planned": to_days(chosen.until[works]),
            "due": to_days(chosen.due[works]),
            "renewal": chosen.renewals[works] + 1,
            "timing": np.array(["early", "on_time", "deferred"])[np.sign(late[works]) + 1],
            "cost": cost,
            "site_cost": site_cost,
        },
        deferred={
            "section": first_section + waiting,
            "due": to_days(chosen.due[put_off]),
            "planned": to_days(np.where(works, chosen.until, np.nan)[put_off]),
            "cost": line.km[waiting] * settings.costs.preventive_per_km,
            "share_past_limit": line.forecast.share(waiting, False, months),
            "past_limit_km_years": line.km[waiting]
            * (line.forecast.years_past_limit(waiting, False, months) - before_due),
            **_notes(~works[put_off], Message("programme_note.no_money")),
        },
        years={
            "year": horizon.first_year + np.arange(count),
            "length_km": np.full(count, line.km.sum()),
            "need": needed.by_year(needed.costs(settings)[0]),
            "spend": chosen.by_year(cost),
            "renewed_km": chosen.by_year(line.km[chosen.section[works]]),
            "deferred_km": chosen.overdue_by_year(),
            "past_limit_km_years": chosen.past_limit_by_year(),
            "if_funded": needed.past_limit_by_year(),
            "if_idle": np.diff(idle @ line.km),
            "km_years": line.km.sum() * np.diff(horizon.year_bounds) / 12,
            "unmodelled": np.full(count, line.forecast.calendar is None),
        },
    )


def _notes(where: Bools, note: Message) -> Columns:
    """The note columns, holding `note` in the flagged rows and null in the others."""
    return {
        name: np.where(where, np.array(text), np.array(None))
        for name, text in in_columns("note", note).items()
    }


def joined(parts: list[Columns]) -> pd.DataFrame:
    return pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})


def placed(rows: pd.DataFrame, sections: pd.DataFrame) -> pd.DataFrame:
    """The rows with each `section` number replaced by its line, zone and ends."""
    place = sections[[column.name for column in PLACE]].iloc[rows["section"]].reset_index(drop=True)
    return pd.concat([place, rows.drop(columns="section")], axis=1)


def years_table(
    names: list[str], parts: list[Columns], budgets: Floats | None, found: Allocation | None
) -> pd.DataFrame:
    by_line = joined(parts)
    whole = by_line.groupby("year", as_index=False).sum().assign(line=None)
    if found:
        whole = whole.assign(budget=budgets, optimality_gap=found.gap)
    rows = pd.concat(
        [by_line.assign(line=np.repeat(names, len(whole)).astype(object)), whole], ignore_index=True
    )
    km_years = rows.pop("km_years")
    rows["share_past_limit"] = rows["past_limit_km_years"] / km_years
    for case in ("if_funded", "if_idle"):
        rows[f"share_past_limit_{case}"] = rows.pop(case) / km_years
    unmodelled = rows.pop("unmodelled").astype(int)
    rows = rows.assign(**_notes(unmodelled.to_numpy() > 0, Message("programme_note.no_wear_model")))
    # With no model at all behind a row, only the first works are known: those on what has failed.
    blind = unmodelled == np.where(rows["line"].isna(), len(names), 1)
    rows.loc[blind, [name for name in rows if "past_limit" in name]] = np.nan
    rows.loc[blind & (rows["need"] == 0), "need"] = np.nan
    return rows


def split_sections(sections: pd.DataFrame, pieces: pd.DataFrame, labels: Labeller | None) -> pd.DataFrame:
    """One row for each of `pieces` (row, from_m, to_m, failed_share). A piece keeps its section's dates."""
    rows = sections.iloc[pieces["row"]].reset_index(drop=True)
    cut = pieces["row"].duplicated(keep=False)
    part = ((pieces["to_m"] - pieces["from_m"]) / (rows["to_m"] - rows["from_m"])).where(cut, 1)
    for name in ("cost", "expected_surcharge"):
        rows[name] *= part
    for name in ("from_m", "to_m", "failed_share"):
        rows[name] = rows[name].mask(cut, pieces[name])
    rows = rows.astype(dict.fromkeys(("note", "note_fr", "from_marker", "to_marker"), object))
    for column, split in in_columns("note", Message("programme_note.split")).items():
        rows.loc[cut, column] = [f"{note} {split}".strip() for note in rows.loc[cut, column].fillna("")]
    for line, own in rows[cut].groupby("line"):
        for end in ("from", "to"):
            rows.loc[own.index, f"{end}_marker"] = (
                labels(line, own[f"{end}_m"].to_numpy()) if labels else None
            )
    return rows
