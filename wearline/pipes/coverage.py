"""The period over which the failure log is complete. Years wrongly taken as quiet lower every forecast."""

from datetime import date

import numpy as np
import pandas as pd

from wearline.errors import SettingsError
from wearline.messages import Notice
from wearline.pipes.records import Records, optional_dates

SURPRISING = 15  # Failures expected in a period that has none, or hardly any, before that is reported.


def records_end(pipes: pd.DataFrame, failures: pd.DataFrame, as_of: date) -> date:
    """The as-of date; but where that is just the last failure's, the end that a DONBRUT file states."""
    if "declared_covariates" in pipes and failures["date"].max() == pd.Timestamp(as_of):
        return max(as_of, optional_dates(pipes, "observed_until").max().date())
    return as_of


def records_start(records: Records, stated: date | None) -> tuple[date | None, list[Notice]]:
    """The day from which every failure counts, or None where each pipe gives its own or none has failed."""
    dates = records.failures["date"].sort_values()
    if stated is not None and stated >= records.as_of:
        raise SettingsError(
            f"pipes.records_from is {stated}, which is not before the as-of date {records.as_of}. "
            "Give the day from which failures were recorded."
        )
    if dates.empty or (stated is None and records.dates("observed_from").notna().all()):
        return stated, []
    seen = _apparent_start(dates)
    start = stated or seen
    notices = _ends_early(dates[dates >= pd.Timestamp(start)], start, records.as_of)
    if stated is None:
        en = (
            f"The failure log is taken to be complete from {start}. If that is wrong, set pipes.records_from."
        )
        fr = (
            f"Le registre des défaillances est supposé complet depuis le {start:%d/%m/%Y}. "
            "Sinon, réglez pipes.records_from."
        )
        notices.append(Notice("records_from_assumed", en, fr))
    elif _is_sudden(dates, stated, seen):
        en = (
            f"The log has hardly any failure from {stated} (pipes.records_from) to {seen}. "
            "If it was not kept then, the forecast is too low."
        )
        fr = (
            f"Le registre est presque vide du {stated:%d/%m/%Y} (pipes.records_from) au {seen:%d/%m/%Y}. "
            "S’il n’était pas tenu, la prévision est trop basse."
        )
        notices.append(Notice("records_start_late", en, fr))
    if earlier := int((dates < pd.Timestamp(start)).sum()):
        en = f"Failures before {start} count in their pipe's history, but not in the fit: {earlier}."
        fr = (
            f"Défaillances d’avant le {start:%d/%m/%Y}, comptées dans l’historique mais hors "
            f"ajustement : {earlier}."
        )
        notices.append(Notice("before_records", en, fr))
    return start, notices


def _apparent_start(dates: pd.Series) -> date:
    """The first failure of the first year with a third of the later years' mean: earlier ones are strays."""
    years = dates.dt.year.to_numpy()
    counts = np.bincount(years - years[0])
    from_then_on = np.cumsum(counts[::-1])[::-1] / np.arange(len(counts), 0, -1)
    first = years[0] + np.argmax((counts >= from_then_on / 3) & (counts > 0))
    return dates[years >= first].iloc[0].date()


def _is_sudden(dates: pd.Series, stated: date, seen: date) -> bool:
    """Whether failures jump at `seen`, as when a log is opened, instead of growing with the network."""
    middle = pd.Timestamp(seen)
    span = min(middle - pd.Timestamp(stated), pd.Timedelta(days=3 * 365))
    before = dates.between(middle - span, middle, inclusive="left").sum()
    after = dates.between(middle, middle + span).sum()
    return bool(span.days > 180 and after >= SURPRISING and before < after / 5)


def _ends_early(dates: pd.Series, start: date, as_of: date) -> list[Notice]:
    if dates.empty:
        return []
    last = dates.iloc[-1].date()
    quiet = (as_of - last).days
    if quiet < 180 or len(dates) * quiet < SURPRISING * (last - start).days:
        return []
    en = f"No failure is recorded from {last} to {as_of}. If the log stops there, the forecast is too low."
    fr = (
        f"Aucune défaillance du {last:%d/%m/%Y} au {as_of:%d/%m/%Y}. "
        "Si le registre s’arrête là, la prévision est trop basse."
    )
    return [Notice("records_end_early", en, fr)]
