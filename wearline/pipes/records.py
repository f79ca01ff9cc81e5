"""The pipes and failures known on a date, and the rows that cannot be used."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from wearline.errors import InputError, SettingsError
from wearline.notices import Notice
from wearline.pipes.columns import as_labels, as_text, matches, named_column
from wearline.settings.pipes import Pipes

WHOLE_NETWORK, NO_LINE = "network", "unassigned"
# For each code: the reason given for a row, then how a notice counts such rows in English and French.
REASONS = {
    "pipe_filtered_out": (
        "Pipe {id} is left out by pipes.keep_pipes.",
        "Pipes left out by the settings",
        "Conduites exclues par les réglages",
    ),
    "laid_later": (
        "Pipe {id} was laid after the as-of date, so it has no forecast.",
        "Pipes laid after the as-of date, so without a forecast",
        "Conduites posées après la date d’arrêté, donc sans prévision",
    ),
    "failure_filtered_out": (
        "The failure of pipe {id} is left out by pipes.keep_failures or pipes.keep_pipes.",
        "Failures left out by the settings",
        "Défaillances exclues par les réglages",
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
        return [
            Notice(code, f"{en}: {counts[code]} set aside.", f"{fr} : {counts[code]} (mise à l’écart).")
            for code, (_, en, fr) in REASONS.items()
            if code in counts
        ]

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
    unwanted = ~_kept(pipes, settings.keep_pipes, "keep_pipes")
    pipe_codes = np.select([unwanted, pipes["laid"] > day], ["pipe_filtered_out", "laid_later"], "")
    wanted = _kept(failures, settings.keep_failures, "keep_failures")
    order = [name for name in ("id", "date", "file", "row") if name in failures]
    log = failures.assign(wanted=wanted)[failures["date"] <= day].sort_values(order, ignore_index=True)
    place = pd.Index(pipes["id"]).get_indexer(log["id"])
    owner = pipes[["laid"]].assign(unwanted=unwanted, line=lines).reindex(place).reset_index(drop=True)
    tests = [~log["wanted"] | owner["unwanted"].eq(True), place < 0, log["date"] < owner["laid"]]
    codes = np.select(tests, ["failure_filtered_out", "unknown_pipe", "before_laying"], "")
    codes = np.where(
        (codes == "") & log.assign(code=codes).duplicated(["id", "date", "code"]), "same_day", codes
    )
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


def _kept(rows: pd.DataFrame, filters: dict[str, list[str]], setting: str) -> pd.Series:
    kept = pd.Series(True, index=rows.index)
    for name, values in filters.items() if len(rows) else ():
        column = named_column(rows, name, setting)
        kept &= matches(column, values)
        if not kept.any():
            usual = ", ".join(as_text(column).value_counts().index[:8])
            raise SettingsError(
                f"pipes.{setting}: {name} = {values} leaves no row. Its values include {usual}."
            )
    return kept


def _set_aside(rows: pd.DataFrame, codes: np.ndarray, lines: pd.Series) -> list[tuple]:
    bad = codes != ""
    found = rows.reindex(columns=["id", "file", "row"])[bad].itertuples(index=False)
    return [
        (file, row, line, str(code), REASONS[code][0].format(id=pipe))
        for (pipe, file, row), code, line in zip(found, codes[bad], lines[bad], strict=True)
    ]
