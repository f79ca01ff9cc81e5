"""Per-row statistics for the row rules, such as the length of a run of equal readings.

Most depend on other rows. The constants are judgements, not estimates.
"""

from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from wearline.arrays import Array, Floats, Ints
from wearline.dates import campaign_numbers
from wearline.parsing.parsed_table import ParsedTable
from wearline.settings import Settings
from wearline.settings.planning import Indicator
from wearline.storage.catalogue import DECIDED
from wearline.storage.surveys import point_numbers
from wearline.validation.repeated_places import repeat_statistics
from wearline.validation.survey_shape import absurd_length_km, swapped_days

# A group of readings counts as "a few" if it is no more than this share of its line's.
FEW = 0.05
# Marker tables give the same marker a little differently from row to row.
MARKER_TOLERANCE_M = 20
# Where condition scores usually stop, and on how many stretches another best value shows itself to be a top.
USUAL_TOPS, TOP_STRETCHES = (5, 10, 100), 4
# The accepted chance that a file has a run of equal readings called stuck by mere coincidence.
FALSE_STUCK = 1e-6


def measured(part: ParsedTable, settings: Settings) -> pd.DataFrame:
    """A parsed table's rows, with every column that `row_rules` names."""
    rows, found = part.rows, dict[str, object]()
    if places := [
        name for name in ("position_m", "end_m", "from_m", "to_m") if name in rows and "line" in rows
    ]:
        found["~furthest"] = np.fmax.reduce([rows[name].abs() for name in places])
    if part.kind == "markers":
        origins = (rows["position_m"] - rows["offset_m"]).groupby(
            [rows["line"], rows["department"], rows["marker"]], observed=True
        )
        found["~conflicts"] = (origins.transform("max") - origins.transform("min") > MARKER_TOLERANCE_M) * 1
    elif part.kind not in ("register", "geometry"):
        days = rows["laid" if part.kind == "pipes" else "date"]
        # A bare year is not in the future while it lasts.
        is_this_year = (rows["~date"] == str(date.today().year)).to_numpy(bool, na_value=False)
        may_be_ahead, found["~status unknown"] = is_this_year, 0
        if part.kind == "works" and "~status" in rows:
            found["~status unknown"] = (rows["status"].isna() & rows["~status"].notna()) * 1
            may_be_ahead = is_this_year | rows["status"].isin(DECIDED).to_numpy()
        found["~days_ahead"] = (days - pd.Timestamp(date.today())).dt.days.mask(may_be_ahead, 0)
        found["~year"] = days.dt.year
        found["~dated"] = (rows["~date"] != "") * 1
    if part.kind == "pipes":
        found["~length unreadable"] = (rows["length_m"].isna() & rows["~length"].notna()) * 1
        found["~conflicts"] = rows["id"].where(rows["~copy"] == 0).duplicated(keep=False) * 1
    if part.kind == "campaign":
        found |= _campaign_measures(rows, settings)
    return rows.assign(**found)


def _by_line(codes: Array) -> Iterator[Ints]:
    """The positions of each line's rows. Those coded -1 belong to none."""
    order = np.argsort(codes, kind="stable")
    order = order[codes[order] >= 0]
    return iter(np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if len(order) else [])


def _campaign_measures(rows: pd.DataFrame, settings: Settings) -> dict[str, object]:
    position, days = rows["position_m"].to_numpy(), rows["date"].to_numpy("datetime64[D]")
    codes = np.where(np.isnan(position) | np.isnat(days), -1, rows["line"].cat.codes)
    gap, stray, length, swapped = np.zeros((4, len(rows)))
    checks, has_extents = settings.validation.checks, rows["end_m"].notna().any()
    for at in _by_line(codes):
        if len(at) > 2:
            gap[at] = _distance_from_the_rest(position[at], settings.validation.max_gap_km * 1000) / 1000
            stray[at] = _days_from_the_rest(days[at], position[at], settings.campaigns.gap_days)
            # Long sections are rightly far apart, and their extent has a limit of its own.
            if checks("too_long") and not (has_extents and rows["end_m"].iloc[at].notna().all()):
                length[at] = absurd_length_km(position[at])
            swapped[at] = checks("swapped_dates") and swapped_days(days[at], position[at])
    names = [one.name for one in settings.indicators]
    found: dict[str, object] = {
        "~extent": rows["end_m"] - position,
        "~gap_km": gap,
        "~stray_days": stray,
        "~absurd_km": length,
        "~swapped": swapped,
        "~readings": sum(rows[name].notna() + rows[f"~{name} unreadable"] for name in names),
    }
    visits = codes.astype(np.int64) * 1_000_000 + np.where(codes < 0, 0, days.astype(np.int64))
    for one in settings.indicators:
        values = np.where((codes < 0) | rows[f"~{one.name} bound"], np.nan, rows[one.name])
        found[f"~{one.name} stuck"] = _stuck_points(visits, position, values, one, settings)
    is_compared = (
        (codes >= 0)
        & rows["~is_placed"]
        & (rows["~copy"] == 0)
        & np.isfinite(rows[names].to_numpy()).any(axis=1)
    )
    # Dates before 1970 are negative, and a negative visit is one to leave out.
    return found | repeat_statistics(rows, np.where(is_compared, visits + 500_000, -1), settings)


def _distance_from_the_rest(positions: Floats, gap_m: float) -> Floats:
    """For a few readings cut off from the others by a long gap, how far they are from the main stretch."""
    if np.ptp(positions) <= gap_m:
        return np.zeros(len(positions))
    places, which = np.unique(positions, return_inverse=True)
    stretch = np.concatenate([[0], np.cumsum(np.diff(places) > gap_m)])
    sizes = np.bincount(stretch)
    main = places[stretch == sizes.argmax()]
    is_few = (sizes <= np.clip(FEW * len(places), 1, 5)) & (sizes.max() >= 3 * sizes)
    return (np.maximum(main[0] - places, places - main[-1]) * is_few[stretch])[which]


def _days_from_the_rest(days: Array, positions: Floats, gap_days: float) -> Floats:
    """For one or two readings dated far from a line's large campaigns, the days to the nearest; else 0.

    That suggests a mistyped year, unless they lie between two such campaigns or are at a place which all
    of them read too: those are visits of their own.
    """
    numbers = days.astype(np.int64)
    if np.ptp(numbers) <= gap_days:
        return np.zeros(len(days))
    campaigns = campaign_numbers(days, gap_days)
    sizes = np.bincount(campaigns)
    is_stray = ((sizes <= 2) & (sizes * 10 <= sizes.max()))[campaigns]
    # Lines read again and again at one place, a few runs each time, have no bulk.
    if not is_stray.any() or is_stray.mean() > 0.1:
        return np.zeros(len(days))
    found, bulk = np.zeros(len(days)), np.unique(numbers[~is_stray])
    for at in np.flatnonzero(is_stray & ((numbers < bulk[0]) | (numbers > bulk[-1]))):
        if set(campaigns[~is_stray & (positions == positions[at])]) != set(campaigns[~is_stray]):
            found[at] = np.abs(bulk - numbers[at]).min()
    return found


def _is_perfect(values: Floats, new_run: Array, indicator: Indicator) -> Array:
    """The readings at the top of a scale that stops, such as a condition score of 100.

    That is the file's best value, if it is within the limit, and either a usual top or found on several
    separate stretches. An instrument does not stick again and again on the one best value.
    """
    best = indicator.sign * np.min(indicator.sign * values)
    is_best = values == best
    is_top = (indicator.worsens == "down" and best in USUAL_TOPS) or (
        is_best & new_run
    ).sum() >= TOP_STRETCHES
    return is_best & is_top & (indicator.sign * (best - indicator.limit) < 0)


def _stuck_points(
    visits: Ints, positions: Floats, values: Floats, indicator: Indicator, settings: Settings
) -> Floats:
    """For readings in a run of equal ones too long to be chance, the number of points in the run; else 0.

    `visits` numbers each line and day. A run counts from `validation.stuck_points`, or half that if it is
    the whole visit. On a coarse scale, where neighbours are often equal anyway, it must be longer. A run of
    zeros within a visit never counts: it is a stretch without any rut or crack.
    Nor does a run of perfect scores.
    """
    found, at = np.zeros(len(values)), np.flatnonzero(np.isfinite(values))
    if len(at) < 2:
        return found
    step = np.diff(visits[at])
    if not ((step > 0) | ((step == 0) & (np.diff(positions[at]) > 0))).all():
        at = at[np.lexsort((values[at], positions[at], visits[at]))]
    new_visit = np.concatenate([[True], np.diff(visits[at]) != 0])
    new_run = new_visit | np.concatenate([[True], np.diff(values[at]) != 0])
    new_point = new_visit | np.concatenate([[True], np.diff(point_numbers(positions[at], settings)) != 0])
    run, visit = np.cumsum(new_run) - 1, np.cumsum(new_visit) - 1
    points = np.bincount(run, new_point | new_run)[run]
    least = settings.validation.stuck_points
    is_all = np.bincount(visit, new_run)[visit] == 1
    needed = np.select([is_all, values[at] == 0], [max(least / 2, 3), np.inf], least)
    needed[_is_perfect(values[at], new_run, indicator)] = np.inf
    ordinary = new_point & ~new_visit & (points < needed)
    if ordinary.sum() >= least and (equal := np.mean(~new_run[ordinary])) > 0:
        needed = np.maximum(needed, np.log(FALSE_STUCK / len(at)) / np.log(min(equal, 0.99)))
    found[at] = np.where(points >= needed, points, 0)
    return found
