"""From a verdict to the store's tables and the catalogue's entry."""

from datetime import date

import numpy as np
import pandas as pd

from wearline.storage.catalogue import StoredFile
from wearline.storage.contents import checksum, write_table
from wearline.storage.frames import TEXT
from wearline.storage.workspace import Workspace
from wearline.validation import notices
from wearline.validation.verdicts import Verdict

# Fewer readings than this could be equal to another file's by chance.
ENOUGH_TO_RECOGNISE = 10


def recorded(workspace: Workspace, entry: StoredFile, verdict: Verdict) -> StoredFile:
    """Write the verdict's tables, and fill in an unread entry with it."""
    entry.results = None if verdict.results is None else write_table(workspace, verdict.results.table())
    entry.rows_set_aside = len(verdict.aside)
    entry.set_aside = (
        write_table(workspace, verdict.aside.astype({"line": TEXT})) if len(verdict.aside) else None
    )
    if verdict.refusal:
        entry.status, entry.reason, entry.reason_fr = "refused", verdict.refusal, verdict.refusal_fr
        entry.notices = [notices.on_refusal(entry.name, entry.refusal)]
        return entry
    entry.status, entry.rows = "accepted", verdict.used
    entry.valid = {kind: write_table(workspace, _stored(rows, kind)) for kind, rows in verdict.valid.items()}
    entry.account = [(topic.en, topic.fr, found.en, found.fr, flag) for topic, found, flag in verdict.facts]
    entry.current = dict(entry.valid)
    entry.anchors = None if verdict.anchors is None else write_table(workspace, verdict.anchors)
    entry.names, entry.surveys, entry.filters = verdict.names, verdict.surveys, verdict.filters
    entry.line_parts = verdict.line_parts
    entry.has_geometry = "geometry" in verdict.valid or any(
        "longitude" in rows and "latitude" in rows and rows["longitude"].notna().any()
        for kind, rows in verdict.valid.items()
        if kind in ("campaign", "markers")
    )
    entry.notices = list(dict.fromkeys(verdict.notices))
    if surveys := verdict.surveys:
        readings = verdict.valid["campaign"]
        entry.columns = list(readings)
        entry.period = min(survey.first for survey in surveys), max(survey.last for survey in surveys)
        values = np.sort(readings[sorted({name for survey in surveys for name in survey.levels})], axis=0)
        entry.values = checksum(values.tobytes())[:16] if len(values) >= ENOUGH_TO_RECOGNISE else ""
    if len(failures := verdict.valid.get("failures", pd.DataFrame())):
        entry.newest_failure = failures["date"].max().date()
    if "works" in verdict.valid:
        entry.newest_done = newest_done(verdict.valid["works"])
    return entry


def newest_done(works: pd.DataFrame) -> date | None:
    """The day of the last works that a log with a status, or a returned work list, declares done."""
    days = works.loc[works["status"] == "done", "date"] if "status" in works else []
    return max(days).date() if len(days) else None


def _stored(rows: pd.DataFrame, kind: str) -> pd.DataFrame:
    """Only failures are checked again later, against the inventory, and so keep their row."""
    return rows if kind == "failures" else rows.drop(columns="row")
