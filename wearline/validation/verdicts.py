"""Applying the rules and the operator's suites: which rows are set aside, and which files are refused.

Rows are checked first, then the operator's suite sees those that are left. Each survey is then compared with
the other campaigns, and a file with too many bad rows is refused.
"""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from wearline.arrays import Bools
from wearline.messages import Message
from wearline.network.markers import table_anchors
from wearline.parsing.locating import find_anchors
from wearline.parsing.parsed_table import WORKING, ParsedTable
from wearline.parsing.reader import Understood
from wearline.parsing.snapping import OFF_LINE
from wearline.settings import Settings
from wearline.storage.catalogue import Kind, Survey
from wearline.storage.frames import joined
from wearline.storage.results import FileResults
from wearline.storage.suites import OperatorSuite, Suites
from wearline.storage.surveys import summarise
from wearline.validation import misreading_notices, notices
from wearline.validation.engine import Engine, ExpectationOutcome
from wearline.validation.file_statistics import file_statistics
from wearline.validation.file_verdict import NOTHING_ASIDE, Verdict
from wearline.validation.geometry_rules import geometry_rules, snapping_rules
from wearline.validation.operator_suite import apply_suite, clean_columns
from wearline.validation.row_statistics import measured
from wearline.validation.rules import Checker, Rule, file_rules, row_rules, survey_rules
from wearline.validation.survey_statistics import Seen, compare

# Small files are checked together up to this many rows, since a pass of Great Expectations costs 0.3 s
# however few they are. The figure bounds the memory that parsed files take meanwhile.
BATCH_ROWS = 200_000


def validate(
    files: Iterable[Understood | Verdict],
    stored: list[Seen],
    settings: Settings,
    checker: Checker,
    suites: Suites | None = None,
) -> list[Verdict]:
    """A verdict per file, in their order. A file that could not be read comes as its verdict already."""
    engine = Engine.of(checker)
    verdicts = [
        one for batch in _batches(files) for one in _check_rows(batch, settings, engine, suites or {})
    ]
    _check_files(verdicts, settings, engine)
    if _check_surveys(verdicts, stored, settings, engine):
        _check_files(verdicts, settings, engine)
    for verdict in verdicts:
        verdict.aside = verdict.aside.sort_values(["row", "code", "reason"], ignore_index=True)
        verdict.notices += notices.on_set_aside(verdict.name, verdict.aside)
    return verdicts


def _batches(files: Iterable[Understood | Verdict]) -> Iterator[list[Understood | Verdict]]:
    batch, size = [], 0
    for file in files:
        batch.append(file)
        size += sum(len(table.rows) for table in file.parts.values()) if isinstance(file, Understood) else 0
        if size >= BATCH_ROWS:
            yield batch
            batch, size = [], 0
    yield batch


def _check_rows(
    batch: list[Understood | Verdict], settings: Settings, engine: Engine, suites: Suites
) -> list[Verdict]:
    verdicts = [file if isinstance(file, Verdict) else _opened(file) for file in batch]
    tables: list[tuple[ParsedTable, Verdict]] = []
    for file, verdict in zip(batch, verdicts, strict=True):
        verdict.results = FileResults() if engine.keeps_results else None
        tables += [(table, verdict) for table in file.parts.values()] if isinstance(file, Understood) else []
    sorts = [(table.kind, OFF_LINE in table.rows) for table, _ in tables]
    for kind, is_snapped in dict.fromkeys(sorts):
        group = [pair for pair, sort in zip(tables, sorts, strict=True) if sort == (kind, is_snapped)]
        rules = geometry_rules(settings) if kind == "geometry" else row_rules(kind, settings)
        rules = snapping_rules() * is_snapped + rules
        frames = [measured(table, settings) for table, _ in group]
        for (table, verdict), rows, found in zip(group, frames, engine.run_rules(frames, rules), strict=True):
            verdict.names, verdict.read = table.names | verdict.names, verdict.read + len(rows)
            verdict.line_parts |= table.line_parts
            verdict.record(kind, found)
            if kind == "campaign":
                verdict.notices += misreading_notices.on_repeats(verdict.name, rows, verdict.names)
            kept = _without_broken(verdict, rows, rules, found)
            # A file with no row left is refused by our own rules, whose reason says more.
            if kind in suites and (len(kept) or not len(rows)):
                kept = _meeting_suite(verdict, kept, suites[kind], settings, engine)
            if not verdict.refusal:
                _keep(verdict, kind, kept, settings)
    return verdicts


def _opened(file: Understood) -> Verdict:
    aside = joined([NOTHING_ASIDE, *(rows.assign(code="filtered") for rows in file.filtered)])
    return Verdict(
        file.name,
        aside=aside,
        account=file.account,
        notices=file.notices,
        filters=file.filters,
        facts=file.facts,
    )


def _without_broken(
    verdict: Verdict, rows: pd.DataFrame, rules: list[Rule], findings: list[ExpectationOutcome]
) -> pd.DataFrame:
    """Set aside the rows and readings that break a rule, and return what is left."""
    out = np.zeros(len(rows), dtype=bool)
    cleared: dict[str, Bools] = {rule.clears: out.copy() for rule in rules if rule.clears}
    for rule, finding in zip(rules, findings, strict=True):
        done = cleared[rule.clears] if rule.clears else out
        if len(at := finding.rows[~(out | done)[finding.rows]]):
            done[at] = True
            verdict.set_aside(rows.iloc[at], rule.code, rule.reasons(rows.iloc[at]))
    if cleared:
        rows = rows.assign(**{name: rows[name].mask(mask) for name, mask in cleared.items()})
        out |= rows[list(cleared)].isna().all(axis=1).to_numpy()
    return rows[~out]


def _meeting_suite(
    verdict: Verdict, rows: pd.DataFrame, suite: OperatorSuite, settings: Settings, engine: Engine
) -> pd.DataFrame:
    """Set aside the rows that break a critical expectation of the operator's, and return what is left."""
    indicators = [one.name for one in settings.indicators if suite.kind == "campaign"]
    clean = clean_columns(_stored_columns(rows), verdict.names, indicators)
    outcome, out = apply_suite(engine, suite, verdict.name, clean, settings), np.zeros(len(rows), dtype=bool)
    verdict.record(suite.kind, outcome.findings, suite)
    verdict.notices += outcome.notices
    for at, reasons in outcome.broken:
        new = np.flatnonzero(~out[at])
        verdict.set_aside(rows.iloc[at[new]], "expectation", [reasons[index] for index in new])
        out[at] = True
    if outcome.refusal:
        verdict.refuse(outcome.refusal)
    return rows[~out]


def _stored_columns(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[[name for name in rows if not name.startswith(WORKING)]]


def _keep(verdict: Verdict, kind: Kind, rows: pd.DataFrame, settings: Settings) -> None:
    if kind == "campaign":
        verdict.anchors = find_anchors(rows, settings.line.step_m)
        verdict.notices += notices.on_restarting_markers(verdict.name, rows)
        verdict.surveys = summarise(rows, settings)
        verdict.notices += misreading_notices.on_short_lines(verdict.name, verdict.surveys, verdict.names)
        verdict.notices += misreading_notices.on_monthly_lines(verdict.name, verdict.surveys)
        is_bound = np.any([rows[f"~{one.name} bound"] for one in settings.indicators], axis=0)
        verdict.bounded = set(rows["line"][is_bound].unique())
    elif kind == "markers" and verdict.anchors is None:
        verdict.anchors = table_anchors(rows)
    rows = _stored_columns(rows)
    verdict.valid[kind] = (
        rows.sort_values("line", kind="stable", ignore_index=True) if "line" in rows else rows
    )


def _check_surveys(verdicts: list[Verdict], stored: list[Seen], settings: Settings, engine: Engine) -> bool:
    """Set aside the surveys that the other campaigns contradict, and say whether there were any."""
    if not (campaigns := [verdict for verdict in verdicts if verdict.surveys]):
        return False
    new = [Seen(survey, verdict.name, False) for verdict in campaigns for survey in verdict.surveys]
    compared, rules = compare(new, stored, settings), survey_rules(settings)
    is_bounded = [survey.line in verdict.bounded for verdict in campaigns for survey in verdict.surveys]
    compared.loc[is_bounded, [f"{one.name} shift" for one in settings.indicators]] = 0.0
    ends = np.cumsum([len(verdict.surveys) for verdict in campaigns])
    tables = [compared.iloc[end - len(one.surveys) : end] for one, end in zip(campaigns, ends, strict=True)]
    indicators, changed = [one.name for one in settings.indicators], False
    for verdict, table, findings in zip(campaigns, tables, engine.run_rules(tables, rules), strict=True):
        verdict.record("campaign", findings)
        before = len(verdict.aside)
        for rule, finding in zip(rules, findings, strict=True):
            for at, reason in zip(finding.rows, rule.reasons(table.iloc[finding.rows]), strict=True):
                if rule.warns:
                    share = table["coverage"].iloc[at]
                    verdict.notices.append(notices.on_coverage(verdict.name, verdict.surveys[at], share))
                else:
                    names = [rule.clears] if rule.clears else indicators
                    _clear_survey(verdict, verdict.surveys[at], names, rule.code, reason)
        if len(verdict.aside) > before:
            rows = verdict.valid["campaign"] = verdict.valid["campaign"].dropna(how="all", subset=indicators)
            verdict.surveys, changed = summarise(rows, settings), True
    return changed


def _clear_survey(verdict: Verdict, survey: Survey, names: list[str], code: str, reason: Message) -> None:
    rows = verdict.valid["campaign"]
    key, keys = rows["line"].cat.categories.get_loc(survey.line), rows["line"].cat.codes.to_numpy()
    line = rows.iloc[np.searchsorted(keys, key) : np.searchsorted(keys, key, "right")]
    within = line["date"].between(pd.Timestamp(survey.first), pd.Timestamp(survey.last))
    failing = line[within & line[names].notna().any(axis=1)]
    verdict.set_aside(failing, code, [reason] * len(failing))
    rows.loc[failing.index, names] = np.nan


def _check_files(verdicts: list[Verdict], settings: Settings, engine: Engine) -> None:
    if not (standing := [verdict for verdict in verdicts if not verdict.refusal]):
        return
    tables = [
        pd.DataFrame([file_statistics(one.valid, one.aside, one.read, one.surveys)]) for one in standing
    ]
    rules = file_rules(settings)
    for verdict, table, findings in zip(standing, tables, engine.run_rules(tables, rules), strict=True):
        verdict.record(next(iter(verdict.valid)), findings)
        for rule, finding in zip(rules, findings, strict=True):
            if len(finding.rows):
                verdict.refuse(*rule.reasons(table))
