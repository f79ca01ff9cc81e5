"""Applying the rules: which rows are set aside, and which files are refused."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from wearline.arrays import Bools, Ints
from wearline.messages import Notice
from wearline.network.markers import table_anchors
from wearline.parsing.locating import find_anchors
from wearline.parsing.parsed_table import WORKING, ParsedTable
from wearline.parsing.reader import Understood
from wearline.settings import Settings
from wearline.storage.catalogue import Kind, Survey
from wearline.storage.frames import joined
from wearline.storage.surveys import summarise
from wearline.validation import notices
from wearline.validation.row_statistics import measured
from wearline.validation.rules import HARMLESS, Checker, Rule, file_rules, row_rules, survey_rules
from wearline.validation.survey_statistics import Seen, compare

# Small files are checked together, since each call of the checker has a fixed cost.
BATCH_ROWS = 200_000
# So few bad rows never refuse a file, unless they are most of it.
FEW_BAD_ROWS = 10
NOTHING_ASIDE = pd.DataFrame({"row": pd.Series(dtype="int64"), "line": "", "code": "", "reason": ""})


@dataclass
class Verdict:
    """A validated file. If `refusal` says why it is refused whole, `valid` is empty.

    `aside` has row, line, code and reason. `read` counts the rows that passed the filters.
    `is_foreign` says that its columns are of no kind of file that these settings know.
    """

    name: str
    refusal: str = ""
    is_foreign: bool = False
    valid: dict[Kind, pd.DataFrame] = field(default_factory=dict)
    aside: pd.DataFrame = field(default_factory=NOTHING_ASIDE.copy)
    read: int = 0
    names: dict[str, str] = field(default_factory=dict)
    surveys: list[Survey] = field(default_factory=list)
    anchors: pd.DataFrame | None = None
    account: list[tuple[str, str]] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    filters: list[str] = field(default_factory=list)

    @property
    def used(self) -> int:
        return sum(len(rows) for rows in self.valid.values())


def validate(
    files: Iterable[Understood | Verdict], stored: list[Seen], settings: Settings, checker: Checker
) -> list[Verdict]:
    """A verdict per file, in their order. A file that could not be read comes as its verdict already."""
    verdicts = [verdict for batch in _batches(files) for verdict in _check_rows(batch, settings, checker)]
    _check_files(verdicts, settings, checker)
    if _check_surveys(verdicts, stored, settings, checker):
        _check_files(verdicts, settings, checker)
    for verdict in verdicts:
        verdict.aside = verdict.aside.sort_values(["row", "code", "reason"], ignore_index=True)
        verdict.notices += notices.on_set_aside(verdict.name, verdict.aside)
    return verdicts


def _batches(files: Iterable[Understood | Verdict]) -> Iterator[list[Understood | Verdict]]:
    batch, size = [], 0
    for file in files:
        batch.append(file)
        size += sum(len(part.rows) for part in file.parts.values()) if isinstance(file, Understood) else 0
        if size >= BATCH_ROWS:
            yield batch
            batch, size = [], 0
    yield batch


def _check_rows(batch: list[Understood | Verdict], settings: Settings, checker: Checker) -> list[Verdict]:
    verdicts = [file if isinstance(file, Verdict) else _opened(file) for file in batch]
    parts = [
        (part, verdict)
        for file, verdict in zip(batch, verdicts, strict=True)
        for part in (file.parts.values() if isinstance(file, Understood) else ())
    ]
    for kind in dict.fromkeys(part.kind for part, _ in parts):
        rules = row_rules(kind, settings)
        group = [(part, verdict, measured(part, settings)) for part, verdict in parts if part.kind == kind]
        columns = list(dict.fromkeys(rule.column for rule in rules))
        failing, start = checker(joined([rows[columns] for _, _, rows in group]), rules), 0
        for part, verdict, rows in group:
            own = [at[(at >= start) & (at < start + len(rows))] - start for at in failing]
            _keep_valid(verdict, part, rows, list(zip(rules, own, strict=True)), settings)
            start += len(rows)
    return verdicts


def _opened(file: Understood) -> Verdict:
    aside = joined([NOTHING_ASIDE, *(rows.assign(code="filtered") for rows in file.filtered)])
    return Verdict(file.name, aside=aside, account=file.account, notices=file.notices, filters=file.filters)


def _keep_valid(
    verdict: Verdict,
    part: ParsedTable,
    rows: pd.DataFrame,
    broken: list[tuple[Rule, Ints]],
    settings: Settings,
) -> None:
    out = np.zeros(len(rows), dtype=bool)
    cleared: dict[str, Bools] = {one.name: out.copy() for one in settings.indicators}
    aside = [verdict.aside]
    for rule, at in broken:
        done = cleared[rule.clears] if rule.clears else out
        if len(at := at[~(out | done)[at]]):
            done[at] = True
            failing = rows.iloc[at]
            reasons = failing["~sheet"].astype(str) + pd.Series(
                rule.explain(failing), failing.index, dtype=str
            )
            aside.append(_aside(failing, rule.code, reasons, part.names))
    if part.kind == "campaign":
        rows = rows.assign(**{name: rows[name].mask(mask) for name, mask in cleared.items()})
        out |= rows[list(cleared)].isna().all(axis=1).to_numpy()
    rows = rows[~out]
    verdict.aside, verdict.read = joined(aside), verdict.read + len(out)
    verdict.names = part.names | verdict.names
    if part.kind == "campaign":
        verdict.anchors = find_anchors(rows, settings.line.step_m)
        verdict.notices += notices.on_restarting_markers(verdict.name, rows)
    elif part.kind == "markers" and verdict.anchors is None:
        verdict.anchors = table_anchors(rows)
    rows = rows[[name for name in rows if not name.startswith(WORKING)]]
    verdict.valid[part.kind] = (
        rows.sort_values("line", kind="stable", ignore_index=True) if "line" in rows else rows
    )
    if part.kind == "campaign":
        verdict.surveys = summarise(rows, settings)


def _aside(rows: pd.DataFrame, code: str, reason: object, names: dict[str, str]) -> pd.DataFrame:
    lines = rows["line"].astype(object).map(names) if "line" in rows else None
    found = pd.DataFrame({"row": rows["row"], "line": lines, "code": code, "reason": reason})
    return found.astype({"line": object})


def _check_surveys(verdicts: list[Verdict], stored: list[Seen], settings: Settings, checker: Checker) -> bool:
    """Set aside the surveys that the other campaigns belie, and say whether there were any."""
    owners = [verdict for verdict in verdicts for _ in verdict.surveys]
    new = [Seen(survey, verdict.name, False) for verdict in verdicts for survey in verdict.surveys]
    if not new:
        return False
    table, rules = compare(new, stored, settings), survey_rules(settings)
    changed: dict[int, Verdict] = {}
    for rule, failing in zip(rules, checker(table, rules), strict=True):
        for at, reason in zip(failing, rule.explain(table.iloc[failing]), strict=True):
            verdict, survey = owners[at], new[at].survey
            if rule.code == "coverage":
                verdict.notices.append(notices.on_coverage(verdict.name, survey, table["coverage"][at]))
            else:
                _set_survey_aside(verdict, survey, rule, reason, settings)
                changed[id(verdict)] = verdict
    for verdict in changed.values():
        rows = verdict.valid["campaign"]
        rows = verdict.valid["campaign"] = rows.dropna(
            how="all", subset=[one.name for one in settings.indicators]
        )
        verdict.surveys = summarise(rows, settings)
    return bool(changed)


def _set_survey_aside(verdict: Verdict, survey: Survey, rule: Rule, reason: str, settings: Settings) -> None:
    rows = verdict.valid["campaign"]
    names = [rule.clears] if rule.clears else [one.name for one in settings.indicators]
    code, codes = rows["line"].cat.categories.get_loc(survey.line), rows["line"].cat.codes.to_numpy()
    line = rows.iloc[np.searchsorted(codes, code) : np.searchsorted(codes, code, "right")]
    within = line["date"].between(pd.Timestamp(survey.first), pd.Timestamp(survey.last))
    failing = line[within & line[names].notna().any(axis=1)]
    verdict.aside = joined([verdict.aside, _aside(failing, rule.code, reason, verdict.names)])
    rows.loc[failing.index, names] = np.nan


def _check_files(verdicts: list[Verdict], settings: Settings, checker: Checker) -> None:
    if not (standing := [verdict for verdict in verdicts if not verdict.refusal]):
        return
    table, rules = pd.DataFrame([_file_measures(verdict) for verdict in standing]), file_rules(settings)
    for rule, failing in zip(rules, checker(table, rules), strict=True):
        for at, reason in zip(failing, rule.explain(table.iloc[failing]), strict=True):
            verdict = standing[at]
            verdict.refusal = verdict.refusal or reason.strip()
            verdict.valid, verdict.surveys, verdict.anchors = {}, [], None


def _file_measures(verdict: Verdict) -> dict[str, object]:
    aside, read = verdict.aside, max(verdict.read, 1)
    bad = aside[~aside["code"].isin(HARMLESS)]
    count, cause = min(bad["row"].size, read), ""
    if count:
        example = bad[bad["code"] == bad["code"].mode()[0]].nsmallest(1, "row").iloc[0]
        cause = f"For instance, row {example['row']}: {example['reason']}"
    # A log may well be empty, and a filter may leave nothing; a campaign without any row is a failed export.
    may_be_empty = not verdict.read and (len(aside) > 0 or set(verdict.valid) <= {"works", "failures"})
    return {
        "bad_share": count / read if count > FEW_BAD_ROWS or 2 * count > read else 0.0,
        "missing_share": (aside["code"] == "no_reading").sum() / read,
        "usable": verdict.used + may_be_empty,
        "points": max((survey.points for survey in verdict.surveys), default=0),
        "cause": cause,
    }
