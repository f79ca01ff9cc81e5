"""Wearline's own validation rules, declared once from the settings.

A run turns them into Great Expectations suites. `wearline check` applies them directly, which is quicker.
Each rule bounds one column: a value of the file, or a statistic that `row_statistics`, `survey_statistics`
or `file_statistics` derives from it. The sentences are in `messages/phrases/validation.toml`.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wearline.arrays import Ints
from wearline.messages import Message, verbatim
from wearline.parsing.size_limits import MAX_EXTENT_M, MAX_POINTS_ON_LINE, MAX_POSITION_M
from wearline.settings import Settings
from wearline.settings.planning import Indicator
from wearline.storage.catalogue import Kind

# Earlier than the instruments, the records or the oldest mains in service, so most likely a typing error.
FIRST_YEAR = {"campaign": 1950, "works": 1900, "failures": 1900, "pipes": 1800}
# A mistyped year moves a reading by about 365 days, and a late pass of the same campaign by much less.
STRAY_DAYS = 180
# Rows set aside under these codes do not count towards refusing their file. The first four are ordinary,
# and an operator's expectation must set aside the rows that break it and no others.
HARMLESS = {"no_reading", "duplicate", "filtered", "placeholder_date", "expectation"}


@dataclass(frozen=True)
class Rule:
    """`column` must lie between the bounds where it has a value. With no bound, it must have a value.

    `message` is completed with the failing row's `value`, and with `text` from the column `shown`.
    A rule that `clears` an indicator sets aside that reading alone, and keeps the rest of the row.
    A rule that only `warns` sets nothing aside.
    """

    code: str
    column: str
    message: Message | str
    minimum: float | None = None
    maximum: float | None = None
    shown: str | None = None
    clears: str | None = None
    warns: bool = False

    @property
    def is_bounded(self) -> bool:
        return self.minimum is not None or self.maximum is not None

    def reasons(self, rows: pd.DataFrame) -> list[Message]:
        """Why each of these failing rows breaks the rule. Rows that fail alike share one object."""
        texts = rows[self.shown].tolist() if self.shown else [""] * len(rows)
        cases = list(zip(rows[self.column].tolist() if self.is_bounded else texts, texts, strict=True))
        reasons = {case: self._reason(*case) for case in set(cases)}
        return [reasons[case] for case in cases]

    def explain(self, rows: pd.DataFrame) -> list[str]:
        """The `reasons` in English."""
        return [reason.en for reason in self.reasons(rows)]

    def _reason(self, value: object, text: object) -> Message:
        if isinstance(self.message, str):
            return verbatim(self.message.format(value=value, text=text))
        return Message(self.message.code, **self.message.values, value=value, text=text)


# Takes a frame and rules. Gives, for each rule, the positions of the rows that break it.
Checker = Callable[[pd.DataFrame, list[Rule]], list[Ints]]


def check_directly(rows: pd.DataFrame, rules: list[Rule]) -> list[Ints]:
    """A `Checker` that does not need Great Expectations."""
    found = []
    for rule in rules:
        values = rows[rule.column]
        low = -np.inf if rule.minimum is None else rule.minimum
        high = np.inf if rule.maximum is None else rule.maximum
        found.append(np.flatnonzero((values < low) | (values > high) if rule.is_bounded else values.isna()))
    return found


def row_rules(kind: Kind, settings: Settings) -> list[Rule]:
    """The rules for the rows of one kind of file. A row is reported under the first that it breaks."""
    rules = [Rule("extra_cells", "~overflows", _says("extra_cells"), maximum=0)]
    if kind in ("pipes", "failures"):
        rules.append(Rule("no_id", "id", _says("no_id")))
    else:
        rules += [Rule("no_line", "line", _says("no_line")), *_place_rules(kind)]
    if kind == "works":
        rules.append(Rule("status", "~status unknown", _says("status"), maximum=0, shown="~status"))
    if kind not in ("markers", "register"):
        rules += _date_rules(kind)
    if kind == "pipes":
        rules.append(Rule("length", "~length unreadable", _says("length"), maximum=0, shown="~length"))
        rules.append(Rule("length", "length_m", _says("length"), 1e-6, MAX_EXTENT_M, "~length"))
    if kind in ("campaign", "works", "register", "pipes"):
        rules.append(Rule("duplicate", "~copy", _says("duplicate"), maximum=0))
    if kind in ("pipes", "markers"):
        rules.append(Rule("conflict", "~conflicts", _says(f"conflict_{kind}"), maximum=0))
    if kind == "campaign":
        rules += _reading_rules(settings)
    return rules


def survey_rules(settings: Settings) -> list[Rule]:
    """The rules for a survey, one file's readings of a line in a campaign, against the other campaigns."""
    limits = settings.validation
    unit = _says("position_unit")
    rules = [Rule("position_unit", "position_factor", unit, maximum=1, shown="position_witness")]
    for name in (one.name for one in settings.indicators):
        shift = _says("shift", indicator=name.upper())
        rules.append(
            Rule("shift", f"{name} shift", shift, None, limits.shift_factor, f"{name} witness", name)
        )
    return [*rules, Rule("coverage", "coverage", _says("coverage"), limits.min_coverage, warns=True)]


def file_rules(settings: Settings) -> list[Rule]:
    """The rules that refuse a whole file. The column `cause` gives an example of its commonest fault."""
    limits, too_many = settings.validation, _says("too_many_points", most=MAX_POINTS_ON_LINE)
    return [
        Rule("bad_rows", "bad_share", _says("bad_rows"), maximum=limits.max_bad_share, shown="cause"),
        Rule("missing", "missing_share", _says("missing"), maximum=limits.max_missing_share),
        Rule("no_rows", "usable", _says("no_rows"), minimum=1, shown="cause"),
        Rule("too_many_points", "points", too_many, maximum=MAX_POINTS_ON_LINE),
    ]


def _says(phrase: str, **values: object) -> Message:
    return Message(f"rule.{phrase}", **values)


def _misread(code: str, column: str, shown: str) -> Rule:
    """A check of the file against itself, which `validation.skip` can turn off."""
    return Rule(code, column, Message(f"misread.{code}"), maximum=0, shown=shown)


def _place_rules(kind: Kind) -> list[Rule]:
    unplaced = Rule("unknown_marker", "~unplaced", _says("unknown_marker"), maximum=0, shown="~position")
    start = "from_m" if kind in ("works", "register") else "position_m"
    too_far = _says("too_far", km=MAX_POSITION_M // 1000)
    return [
        *([] if kind == "markers" else [unplaced]),
        Rule("position", start, _says("position"), shown="~position"),
        Rule("position", "~furthest", too_far, maximum=MAX_POSITION_M, shown="~position"),
    ]


def _date_rules(kind: Kind) -> list[Rule]:
    first = FIRST_YEAR[kind]
    return [
        Rule("no_date", "~dated", _says("no_date"), minimum=1),
        *([] if kind == "campaign" else [_misread("placeholder_date", "~placeholder", "~date")]),
        Rule("date", "laid" if kind == "pipes" else "date", _says("date"), shown="~date"),
        Rule("date", "~year", _says("too_early", year=first), minimum=first, shown="~date"),
        # One day ahead is allowed, for a file written in another time zone.
        Rule("future_date", "~days_ahead", _says("future_date"), maximum=1, shown="~date"),
    ]


def _reading_rules(settings: Settings) -> list[Rule]:
    too_long, gap_km = _says("too_long", km=MAX_EXTENT_M // 1000), settings.validation.max_gap_km
    rules = [
        Rule("marker_clash", "~clashes", _says("marker_clash"), maximum=0, shown="~position"),
        Rule("position", "~extent", too_long, maximum=MAX_EXTENT_M, shown="~position"),
        _misread("too_long", "~absurd_km", "~position"),
        _misread("swapped_dates", "~swapped", "~date"),
        _misread("stacked", "~stacked", "~position"),
        _misread("two_lines", "~two_lines", "~remedy"),
        _misread("overlap", "~overlap", "~first_row"),
        Rule("wild_position", "~gap_km", _says("wild_position"), maximum=gap_km, shown="~position"),
        Rule("stray_date", "~stray_days", _says("stray_date"), maximum=STRAY_DAYS, shown="~date"),
        Rule("no_reading", "~readings", _says("no_reading"), minimum=1),
    ]
    return rules + [rule for one in settings.indicators for rule in _indicator_rules(one)]


def _indicator_rules(one: Indicator) -> list[Rule]:
    name, label = one.name, one.name.upper()
    unreadable, stuck = _says("not_a_number", indicator=label), _says("stuck", indicator=label)
    rules = [
        Rule("not_a_number", f"~{name} unreadable", unreadable, maximum=0, shown=f"~{name} text", clears=name)
    ]
    if one.minimum is not None:
        low = _says("below", indicator=label, bound=one.minimum)
        rules.append(Rule("out_of_range", name, low, minimum=one.minimum, clears=name))
    if one.maximum is not None:
        high = _says("above", indicator=label, bound=one.maximum)
        rules.append(Rule("out_of_range", name, high, maximum=one.maximum, clears=name))
    return [*rules, Rule("stuck", f"~{name} stuck", stuck, maximum=0, shown=name, clears=name)]
