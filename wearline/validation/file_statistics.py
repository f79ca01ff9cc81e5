"""The statistics of a whole file that decide whether it is refused."""

import pandas as pd

from wearline.messages import Message, verbatim
from wearline.storage.catalogue import Kind, Survey
from wearline.validation.rules import HARMLESS

# Up to this many bad rows never refuse a file, unless they are most of it: in a short file, a few typing
# errors would otherwise pass the allowed share. The figure is a judgement.
FEW_BAD_ROWS = 10


def file_statistics(
    valid: dict[Kind, pd.DataFrame], aside: pd.DataFrame, read: int, surveys: list[Survey]
) -> dict[str, object]:
    """The columns that `file_rules` names, for a file of which `read` rows passed the filters."""
    bad, rows = aside[~aside["code"].isin(HARMLESS)], max(read, 1)
    count = min(len(bad), rows)
    # A log may well be empty, and a filter may leave nothing; a campaign without any row is a failed export.
    may_be_empty = not read and (len(aside) > 0 or set(valid) <= {"works", "failures"})
    # The rows of a returned work list are each typed by hand, so a bad one says nothing of the others.
    is_telling = (count > FEW_BAD_ROWS or 2 * count > rows) and "planned" not in valid.get("works", ())
    return {
        "bad_share": count / rows if is_telling else 0.0,
        "missing_share": (aside["code"] == "no_reading").sum() / rows,
        "usable": sum(map(len, valid.values())) + may_be_empty,
        "points": max((survey.points for survey in surveys), default=0),
        "cause": _example(bad if count else aside[aside["code"] == "expectation"]),
    }


def _example(aside: pd.DataFrame) -> Message | str:
    """The first row set aside for the commonest reason."""
    if aside.empty:
        return ""
    first = aside[aside["code"] == aside["code"].mode()[0]].nsmallest(1, "row").iloc[0]
    return Message(
        "rule.example", row=int(first["row"]), reason=verbatim(first["reason"], first["reason_fr"])
    )
