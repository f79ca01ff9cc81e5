"""What the works log says of each pipe: that it was replaced, or that its replacement is decided."""

from datetime import date

import pandas as pd

from wearline.messages import Message, Notice
from wearline.network.names import line_key
from wearline.pipes.records import optional_dates

# A pipe laid later than this before its works is the new one, already in the inventory under the same id.
# An inventory often gives only the year of laying.
SAME_WORKS = pd.Timedelta(days=366)
MOST_NAMED = 5  # Pipes named in a notice, which must stay readable.


def pipe_works(log: pd.DataFrame, pipes: pd.DataFrame) -> tuple[pd.DataFrame, list[Notice]]:
    """The `status` and `date` of each pipe that has works, indexed by id, and a notice on unknown pipes.

    `log` has the columns of a works log, with the pipe's id as its `line`. Works that are done settle a
    pipe. Otherwise its latest date holds, as works are put off more often than brought forward.
    """
    ids = log["line"].where(log["line"].isin(pipes["id"]))
    if ids.isna().any():  # The store keeps one spelling of a name, which may not be the inventory's.
        by_key = pipes["id"].set_axis(pipes["id"].map(line_key))
        ids = ids.fillna(log["line"].map(line_key).map(by_key[~by_key.index.duplicated(keep=False)]))
    unknown = sorted(set(log["line"][ids.isna()]))
    laid = pipes.set_index("id")["laid"].reindex(ids).to_numpy()
    log = log.assign(id=ids, is_done=log["status"] == "done")[
        ids.notna() & ~(laid > log["date"] - SAME_WORKS)
    ]
    works = log.sort_values(["is_done", "date", "status"]).drop_duplicates("id", keep="last")
    notices = [Notice.of(_naming("works_of_unknown_pipes", unknown))] if unknown else []
    return works.set_index("id")[["status", "date"]], notices


def overdue_notices(pipes: pd.DataFrame, as_of: date) -> list[Notice]:
    """One for each line whose `pipes` have works `decided_for` a day now past, and not done."""
    late = pipes[(pipes["status"] != "done") & (pipes["decided_for"] < pd.Timestamp(as_of))]
    return [
        Notice.of(_naming("pipe_works_overdue", ids.tolist()), str(line))
        for line, ids in late.groupby("line")["id"]
    ]


def _naming(code: str, ids: list[str]) -> Message:
    return Message(code, count=len(ids), pipes=ids[:MOST_NAMED] + ["…"] * (len(ids) > MOST_NAMED))


def without_replaced(pipes: pd.DataFrame, works: pd.DataFrame) -> pd.DataFrame:
    """The inventory, in which a replaced pipe is observed only until its works: it still informs the fit."""
    done = works["date"][works["status"] == "done"]
    if done.empty:
        return pipes
    ends = [optional_dates(pipes, "observed_until"), done.reindex(pipes["id"]).set_axis(pipes.index)]
    return pipes.assign(observed_until=pd.concat(ends, axis=1).min(axis=1))
