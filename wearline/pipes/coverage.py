"""The period over which the failure log is complete. Years wrongly taken as quiet lower every forecast."""

from datetime import date

import numpy as np
import pandas as pd

from wearline.errors import SettingsError
from wearline.messages import Message, Notice
from wearline.pipes.records import Records, optional_dates

# A nearly empty period is reported only if it should have held this many failures. Chance alone then
# cannot explain it, even though failures cluster in winter.
SURPRISING = 15


def records_end(pipes: pd.DataFrame, failures: pd.DataFrame, as_of: date) -> date:
    """The as-of date, or the later end that a DONBRUT file states if that date is just the last failure's."""
    if "declared_covariates" in pipes and failures["date"].max() == pd.Timestamp(as_of):
        return max(as_of, optional_dates(pipes, "observed_until").max().date())
    return as_of


def records_start(records: Records, stated: date | None) -> tuple[date | None, list[Notice]]:
    """The day from which every failure counts, or None where each pipe gives its own or none has failed."""
    dates = records.failures["date"].sort_values()
    if stated is not None and stated >= records.as_of:
        raise SettingsError(Message("pipe_error.records_from", stated=stated, as_of=records.as_of))
    if dates.empty or (stated is None and records.dates("observed_from").notna().all()):
        return stated, []
    seen = _apparent_start(dates)
    start = stated or seen
    notices = _ends_early(dates[dates >= pd.Timestamp(start)], start, records.as_of)
    if stated is None:
        notices.append(Notice.of(Message("records_from_assumed", start=start)))
    elif _is_sudden(dates, stated, seen):
        notices.append(Notice.of(Message("records_start_late", stated=stated, seen=seen)))
    if earlier := int((dates < pd.Timestamp(start)).sum()):
        notices.append(Notice.of(Message("before_records", start=start, failures=earlier)))
    return start, notices


def first_recorded(records: Records, records_from: date | None) -> date:
    """The start of the records; where each pipe has its own, the day of the first failure."""
    dates = records.failures["date"]
    return records_from or (dates.min().date() if len(dates) else records.as_of)


def _apparent_start(dates: pd.Series) -> date:
    """The day on which the log seems to have opened. Logs often hold a few stray entries from before.

    It is the first failure of the first year that has at least a third of the yearly mean from then on.
    """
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
    """A warning if the log is empty for its last half year or more, longer than a quiet summer."""
    if dates.empty:
        return []
    last = dates.iloc[-1].date()
    quiet = (as_of - last).days
    if quiet < 180 or len(dates) * quiet < SURPRISING * (last - start).days:
        return []
    return [Notice.of(Message("records_end_early", last=last, as_of=as_of))]
