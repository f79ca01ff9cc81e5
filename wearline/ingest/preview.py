"""What an ingest would make of a file, with nothing stored."""

import csv
import io
from functools import partial
from pathlib import Path

import pandas as pd

from wearline.ingest.arrivals import load_file
from wearline.ingest.intake import stored_surveys, try_reading
from wearline.network.markers import MarkerTable
from wearline.settings import Settings
from wearline.storage.catalogue import Kind
from wearline.storage.frames import in_order
from wearline.storage.geometry import known_routes
from wearline.storage.inbox import printable
from wearline.storage.store import Store
from wearline.storage.suites import find_suites
from wearline.validation import notices
from wearline.validation.engine import Engine
from wearline.validation.operator_suite import clean_columns
from wearline.validation.rules import Checker, check_directly
from wearline.validation.verdicts import Verdict, validate

ORDER = ("line", "id", "position_m", "from_m", "date")


def preview(
    path: Path, settings: Settings, store: Store | None = None, checker: Checker = check_directly
) -> Verdict:
    """The verdict that an ingest would give on a file, against the store and its suites if one is given.

    `checker` is used only if the operator has suites, which need an `expectations.runner.SuiteRunner`.
    """
    suites = find_suites(store.workspace) if store else {}
    engine = Engine.of(checker) if suites else Engine()
    for suite in suites.values():
        engine.load(suite)
    markers = MarkerTable(store.markers() if store else None)
    stored = stored_surveys(store.catalogue) if store and store.is_read_with(settings) else []
    routes = partial(known_routes, store, settings.line.step_m) if store else None
    file = try_reading(lambda: load_file(path), printable(path.name), settings, markers, routes)
    (verdict,) = validate([file], stored, settings, engine, suites)
    verdict.notices = list(dict.fromkeys([*verdict.notices, *notices.on_levels(verdict.surveys, settings)]))
    return verdict


def clean_csv(verdict: Verdict, kind: Kind) -> str:
    """The valid rows of one kind as clean input, sorted."""
    indicators = {name for survey in verdict.surveys for name in survey.levels if kind == "campaign"}
    rows = clean_columns(verdict.valid[kind], verdict.names, indicators)
    rows = in_order(rows, [name for name in ORDER if name in rows])
    return pd.DataFrame(rows).to_csv(
        index=False, lineterminator="\n", date_format="%Y-%m-%d", float_format="%.15g"
    )


def first_rows(verdict: Verdict, kind: Kind, count: int) -> list[list[str]]:
    """A header, then the file's first valid rows as they were understood, each after its row number."""
    rows = verdict.valid[kind].nsmallest(count, "row")
    indicators = {name for survey in verdict.surveys for name in survey.levels if kind == "campaign"}
    clean = clean_columns(rows, verdict.names, indicators)
    clean.insert(0, "row", rows["row"].to_numpy())
    return list(
        csv.reader(io.StringIO(clean.to_csv(index=False, date_format="%Y-%m-%d", float_format="%.10g")))
    )
