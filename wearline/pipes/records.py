"""The pipes and failures known on a date, and the rows that cannot be used."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from wearline.errors import InputError
from wearline.messages import Notice
from wearline.pipes.columns import as_labels, named_column
from wearline.settings.pipes import Pipes

WHOLE_NETWORK, NO_LINE = "network", "unassigned"
# For each code: the reason given for a row, then how a notice counts such rows in English and French.
REASONS = {
    "laid_later": (
        "Pipe {id} was laid after the as-of date, so it has no forecast.",
        "Pipes laid after the as-of date",
        "Conduites posées après la date d’arrêté",
    ),
    "unknown_pipe": (
        "Pipe {id} is not in the inventory, or its row there was set aside. Add it, or mend the id.",
        "Failures of pipes that are not in the inventory",
        "Défaillances de conduites absentes de l’inventaire",
    ),
    "before_laying": (
        "The failure comes before pipe {id} was laid. It may be that of the pipe it replaced.",
        "Failures dated before their pipe was laid",
        "Défaillances datées d’avant la pose de leur conduite",
    ),
    "same_day": (
        "Pipe {id} already has a failure on this day, which is counted once.",
        "Failures repeated on one day",
        "Défaillances répétées le même jour",
    ),
}
MOSTLY_UNKNOWN = Notice(
    "many_unknown_pipes",
    "Over a third of the failures match no pipe. If the two files write ids differently, the forecast is "
    "far too low.",
    "Plus d’un tiers des défaillances ne correspondent à aucune conduite. Si les deux fichiers écrivent "
    "les identifiants différemment, la prévision est bien trop basse.",
)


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
            Notice(code, f"{en}, set aside: {counts[code]}.", f"{fr}, mises à l’écart : {counts[code]}.")
            for code, (_, en, fr) in REASONS.items()
            if code in counts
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
        raise InputError(
            f"Pipe {first['id']}: {column} '{first[column]}' is not a date. Write it as 2016-03-31."
        )
    return dates


def select_records(pipes: pd.DataFrame, failures: pd.DataFrame, settings: Pipes, as_of: date) -> Records:
    """From an inventory (id, laid, length_m, ...) and a log (id, date, ...), keeping nothing later."""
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
            columns=["file", "row", "line", "code", "reason"],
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
        (file, row, line, str(code), REASONS[code][0].format(id=pipe))
        for (pipe, file, row), code, line in zip(found, codes[bad], lines[bad], strict=True)
    ]
