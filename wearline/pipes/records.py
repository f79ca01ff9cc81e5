"""The pipes and failures known on a date, and the rows that cannot be used."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from wearline.errors import InputError
from wearline.messages import Message, Notice, in_columns
from wearline.pipes.columns import as_labels, named_column
from wearline.settings.pipes import Pipes

WHOLE_NETWORK, NO_LINE = "network", "unassigned"
# Why a row is set aside. The catalogue has a `count` and a `reason` phrase under each code.
REASONS = ("laid_later", "unknown_pipe", "before_laying", "same_day")
MOSTLY_UNKNOWN = Notice.of(Message("many_unknown_pipes"))


@dataclass(frozen=True)
class Records:
    """What is known at the end of the day `as_of`.

    `pipes` is the inventory, in order of id, and `lines` the line of each. `failures` has `pipe`, a row
    number in `pipes`, and `date`, in that order. `set_aside` has the columns of its table.
    """

    as_of: date
    pipes: pd.DataFrame
    lines: pd.Series
    failures: pd.DataFrame
    set_aside: pd.DataFrame

    def notices(self) -> list[Notice]:
        counts = self.set_aside["code"].value_counts()
        notices = [
            Notice.of(Message(f"{code}.count", rows=counts[code])) for code in REASONS if code in counts
        ]
        return [MOSTLY_UNKNOWN] * bool(counts.get("unknown_pipe", 0) > len(self.failures) / 2) + notices

    def dates(self, column: str) -> pd.Series:
        """An optional date column of the inventory; all missing where it has none."""
        return optional_dates(self.pipes, column)


def optional_dates(pipes: pd.DataFrame, column: str) -> pd.Series:
    given = pipes.get(column, pd.Series(pd.NaT, index=pipes.index))
    dates = pd.to_datetime(given, format="ISO8601", errors="coerce", utc=True).dt.tz_localize(None)
    if (bad := dates.isna() & given.notna()).any():
        first = pipes[bad].iloc[0]
        raise InputError(Message("pipe_error.not_a_date", id=first["id"], column=column, value=first[column]))
    return dates


def select_records(pipes: pd.DataFrame, failures: pd.DataFrame, settings: Pipes, as_of: date) -> Records:
    """What an inventory (id, laid, length_m, ...) and a log (id, date, ...) held on `as_of`."""
    day = pd.Timestamp(as_of)
    pipes = pipes.sort_values("id", ignore_index=True)
    lines = _lines(pipes, settings)
    pipe_codes = np.where(pipes["laid"] > day, "laid_later", "")
    order = [name for name in ("id", "date", "file", "row") if name in failures]
    log = failures[failures["date"] <= day].sort_values(order, ignore_index=True)
    place = pd.Index(pipes["id"]).get_indexer(log["id"])
    owner = pipes[["laid"]].assign(line=lines).reindex(place).reset_index(drop=True)
    tests = [place < 0, log["date"] < owner["laid"], log.duplicated(["id", "date"])]
    codes = np.select(tests, ["unknown_pipe", "before_laying", "same_day"], "")
    kept, used = pipe_codes == "", codes == ""
    return Records(
        as_of,
        pipes[kept].reset_index(drop=True),
        lines[kept].reset_index(drop=True),
        pd.DataFrame({"pipe": (np.cumsum(kept) - 1)[place[used]], "date": log["date"][used].to_numpy()}),
        pd.DataFrame(
            _set_aside(pipes, pipe_codes, lines) + _set_aside(log, codes, owner["line"]),
            columns=["file", "row", "line", "code", "reason", "reason_fr"],
        ),
    )


def _lines(pipes: pd.DataFrame, settings: Pipes) -> pd.Series:
    if settings.line is None:
        return pd.Series(WHOLE_NETWORK, index=pipes.index, dtype=object)
    return as_labels(named_column(pipes, settings.line, "line")).fillna(NO_LINE)


def _set_aside(rows: pd.DataFrame, codes: np.ndarray, lines: pd.Series) -> list[tuple]:
    bad = codes != ""
    found = rows.reindex(columns=["id", "file", "row"])[bad].itertuples(index=False)
    return [
        (file, row, line, str(code), *in_columns("reason", Message(f"{code}.reason", id=pipe)).values())
        for (pipe, file, row), code, line in zip(found, codes[bad], lines[bad], strict=True)
    ]
