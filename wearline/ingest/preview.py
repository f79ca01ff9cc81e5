"""What an ingest would make of a file, with nothing stored."""

from pathlib import Path

import pandas as pd

from wearline.ingest.intake import load_file, stored_surveys, try_reading
from wearline.network.markers import MarkerTable
from wearline.settings import Settings
from wearline.storage.catalogue import Kind
from wearline.storage.frames import in_order
from wearline.storage.inbox import printable
from wearline.storage.store import Store
from wearline.validation import notices
from wearline.validation.rules import check_directly
from wearline.validation.verdicts import Verdict, validate

ORDER = ("line", "id", "position_m", "from_m", "date")


def preview(path: Path, settings: Settings, store: Store | None = None) -> Verdict:
    """The verdict on a file by the rules of an ingest, against the store if one is given."""
    markers = MarkerTable(store.markers() if store else None)
    stored = stored_surveys(store.catalogue) if store and store.is_read_with(settings) else []
    file = try_reading(lambda: load_file(path), printable(path.name), settings, markers)
    (verdict,) = validate([file], stored, settings, check_directly)
    verdict.notices = list(dict.fromkeys([*verdict.notices, *notices.on_levels(verdict.surveys, settings)]))
    return verdict


def clean_csv(verdict: Verdict, kind: Kind) -> str:
    """The valid rows of one kind as clean input, sorted."""
    rows = verdict.valid[kind].drop(columns="row")
    if "line" in rows:
        rows = rows.assign(line=rows["line"].astype(str).map(lambda key: verdict.names.get(key, key)))
    if "end_m" in rows and rows["end_m"].isna().all():
        rows = rows.drop(columns="end_m")
    if kind == "campaign":
        leading = [name for name in ("line", "position_m", "end_m", "date") if name in rows]
        readings = list(dict.fromkeys(name for survey in verdict.surveys for name in survey.levels))
        order = [*leading, *(name for name in rows if name in readings)]
        rows = rows[order + [name for name in rows if name not in order]]
    rows = in_order(rows, [name for name in ORDER if name in rows])
    return pd.DataFrame(rows).to_csv(
        index=False, lineterminator="\n", date_format="%Y-%m-%d", float_format="%.15g"
    )
