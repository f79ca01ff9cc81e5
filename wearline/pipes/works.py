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


def pipe_works(log: pd.DataFrame, pipes: pd.DataFrame, as_of: date) -> tuple[pd.DataFrame, list[Notice]]:
    """The `status` and `date` of each pipe that has works, indexed by id, and notices on the log.

    `log` has the columns of a works log, with the pipe's id as its `line`. Works that are done settle a
    pipe. Otherwise its latest date holds, as works are put off more often than brought forward.
    """
    ids = pd.Series(pipes["id"].to_numpy(), index=pipes["id"].map(line_key) if len(log) else pipes["id"])
    log = log.assign(id=log["line"].where(log["line"].isin(ids), log["line"].map(line_key).map(ids[~ids.index.duplicated(keep=False)])))
    unknown = sorted(set(log["line"][log["id"].isna()]))
    laid = pipes.set_index("id")["laid"].reindex(log["id"]).to_numpy()
    log = log[log["id"].notna() & ~(laid > log["date"] - SAME_WORKS)]
    order = log.assign(is_done=log["status"] == "done").sort_values(["is_done", "date", "status"])
    works = order.drop_duplicates("id", keep="last").set_index("id")[["status", "date"]]
    overdue = sorted(works.index[(works["status"] != "done") & (works["date"] < pd.Timestamp(as_of))])
    return works, [
        Notice.of(Message(code, count=len(named), pipes=named[:MOST_NAMED] + ["…"] * (len(named) > MOST_NAMED)))
        for code, named in (("works_of_unknown_pipes", unknown), ("pipe_works_overdue", overdue))
        if named
    ]


def without_replaced(pipes: pd.DataFrame, works: pd.DataFrame) -> pd.DataFrame:
    """The inventory, in which a replaced pipe is observed only until its works: it still informs the fit."""
    done = works["date"][works["status"] == "done"]
    if done.empty:
        return pipes
    ends = [optional_dates(pipes, "observed_until"), done.reindex(pipes["id"]).set_axis(pipes.index)]
    return pipes.assign(observed_until=pd.concat(ends, axis=1).min(axis=1))
