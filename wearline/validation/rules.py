"""The validation rules, declared once. Ingest gives them to Great Expectations; `check` applies them itself.

Each rule bounds one column: a value of the file, or a measure from `measures` or `comparison`.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wearline.arrays import Ints
from wearline.parsing.size_limits import MAX_EXTENT_M, MAX_POINTS_ON_LINE, MAX_POSITION_M
from wearline.settings import Settings
from wearline.settings.planning import Indicator
from wearline.storage.catalogue import Kind

FIRST_YEAR = {"campaign": 1950, "works": 1900, "failures": 1900, "pipes": 1800}
CONFLICTS = {
    "pipes": "another row gives this pipe other values. Keep the right one.",
    "markers": "another row gives this marker another distance. Keep the right one, or add the département.",
}
# Rows set aside under these codes are no sign that the file is wrong.
HARMLESS = {"no_reading", "duplicate", "filtered"}


@dataclass(frozen=True)
class Rule:
    """`column` must lie between the bounds where it has a value or, if there is no bound, must have one.

    `message` is filled with the failing row's `value`, and with `text` from the column `shown`. A rule
    that `clears` an indicator sets aside that reading alone.
    """

    code: str
    column: str
    message: str
    minimum: float | None = None
    maximum: float | None = None
    shown: str | None = None
    clears: str | None = None

    @property
    def is_bounded(self) -> bool:
        return self.minimum is not None or self.maximum is not None

    def explain(self, rows: pd.DataFrame) -> list[str]:
        texts = rows[self.shown].tolist() if self.shown else [""] * len(rows)
        values = rows[self.column].tolist()
        return [
            self.message.format(value=value, text=text) for value, text in zip(values, texts, strict=True)
        ]


# Takes a frame and rules; gives, for each rule, the positions of the rows that break it.
Checker = Callable[[pd.DataFrame, list[Rule]], list[Ints]]


def check_directly(rows: pd.DataFrame, rules: list[Rule]) -> list[Ints]:
    """A Checker that needs no import of Great Expectations."""
    found = []
    for rule in rules:
        values = rows[rule.column]
        low = -np.inf if rule.minimum is None else rule.minimum
        high = np.inf if rule.maximum is None else rule.maximum
        found.append(np.flatnonzero((values < low) | (values > high) if rule.is_bounded else values.isna()))
    return found


def row_rules(kind: Kind, settings: Settings) -> list[Rule]:
    """The rules for the rows of one kind of file. A row is reported under the first that it breaks."""
    overflow = "it has more cells than the header. Put quotes round values that hold the separator."
    rules = [Rule("extra_cells", "~overflows", overflow, maximum=0)]
    if kind in ("pipes", "failures"):
        rules.append(Rule("no_id", "id", "the pipe's identifier is blank. Fill it in."))
    else:
        rules += [Rule("no_line", "line", "the line's name is blank. Fill it in."), *_place_rules(kind)]
    if kind != "markers":
        rules += _date_rules(kind)
    if kind == "pipes":
        length = "length '{text:.40}' is not a number of metres between 0 and 100 km. Mend it."
        rules.append(Rule("length", "~length unreadable", length, maximum=0, shown="~length"))
        rules.append(Rule("length", "length_m", length, 1e-6, MAX_EXTENT_M, "~length"))
    if kind in ("campaign", "works", "pipes"):
        rules.append(Rule("duplicate", "~copy", "it repeats an earlier row in every cell.", maximum=0))
    if kind in CONFLICTS:
        rules.append(Rule("conflict", "~conflicts", CONFLICTS[kind], maximum=0))
    if kind == "campaign":
        rules += _reading_rules(settings)
    return rules


def _place_rules(kind: Kind) -> list[Rule]:
    unplaced = (
        "location '{text:.60}' cannot be placed. Give its département, or add its markers to a marker table."
    )
    unreadable = "location '{text:.60}' is not a distance, or a marker and offset such as 11+500. Mend it."
    beyond = f"location '{{text:.60}}' is beyond {MAX_POSITION_M // 1000:,} km. Check it and its unit."
    return [
        *(
            [Rule("unknown_marker", "~unplaced", unplaced, maximum=0, shown="~position")]
            * (kind != "markers")
        ),
        Rule("position", "from_m" if kind == "works" else "position_m", unreadable, shown="~position"),
        Rule("position", "~furthest", beyond, maximum=MAX_POSITION_M, shown="~position"),
    ]


def _date_rules(kind: Kind) -> list[Rule]:
    unreadable = "'{text:.40}' is not a date. Write it as 2016-09-14, or as a year."
    early = f"date '{{text:.40}}' is before {FIRST_YEAR[kind]}. Mend it."
    return [
        Rule("no_date", "~dated", "the date is blank. Fill it in.", minimum=1),
        Rule("date", "laid" if kind == "pipes" else "date", unreadable, shown="~date"),
        Rule("date", "~year", early, minimum=FIRST_YEAR[kind], shown="~date"),
        Rule(
            "future_date",
            "~days_ahead",
            "date '{text:.40}' is in the future. Mend it.",
            maximum=1,
            shown="~date",
        ),
    ]


def _reading_rules(settings: Settings) -> list[Rule]:
    clash = (
        "with markers assumed evenly spaced, '{text:.60}' falls on a point read from another marker. "
        "Add a marker table."
    )
    wild = (
        "position '{text:.60}' is {value:,.0f} km from the rest of its line. "
        "Mend it, or raise validation.max_gap_km."
    )
    long = f"the reading at '{{text:.60}}' covers more than {MAX_EXTENT_M // 1000} km. Check its end."
    stray = "date '{text:.40}' is {value:,.0f} days from the rest of its line's readings. Check the year."
    rules = [
        Rule("marker_clash", "~clashes", clash, maximum=0, shown="~position"),
        Rule("position", "~extent", long, maximum=MAX_EXTENT_M, shown="~position"),
        Rule("wild_position", "~gap_km", wild, maximum=settings.validation.max_gap_km, shown="~position"),
        Rule("stray_date", "~stray_days", stray, maximum=180, shown="~date"),
        Rule("no_reading", "~readings", "it has no reading.", minimum=1),
    ]
    return rules + [rule for one in settings.indicators for rule in _indicator_rules(one)]


def _indicator_rules(one: Indicator) -> list[Rule]:
    name, label = one.name, one.name.upper()
    unreadable = f"{label} '{{text:.40}}' is not a number. Mend it, or leave it blank."
    stuck = (
        f"{label} is {{text:g}} on {{value:.0f}} points in a row, as from a stuck instrument. "
        "Measure again, or raise validation.stuck_points."
    )
    rules = [
        Rule("not_a_number", f"~{name} unreadable", unreadable, maximum=0, shown=f"~{name} text", clears=name)
    ]
    if one.minimum is not None:
        low = f"{label} {{value:g}} is below {one.minimum:g}. Check the unit."
        rules.append(Rule("out_of_range", name, low, minimum=one.minimum, clears=name))
    if one.maximum is not None:
        high = f"{label} {{value:g}} is above {one.maximum:g}. Check the unit."
        rules.append(Rule("out_of_range", name, high, maximum=one.maximum, clears=name))
    return [*rules, Rule("stuck", f"~{name} stuck", stuck, maximum=0, shown=name, clears=name)]


def survey_rules(settings: Settings) -> list[Rule]:
    """The rules for one file's readings of a line in a campaign, against the other campaigns."""
    unit = "its positions are {value:,.0f} times off those of {text}. Check their unit."
    rules = [Rule("position_unit", "position_factor", unit, maximum=1, shown="position_witness")]
    for one in settings.indicators:
        shift = (
            f"{one.name.upper()} is {{value:,.0f}} times off the other campaigns: {{text}}. Check the unit; "
            "if the others are wrong, withdraw them; if all are right, raise validation.shift_factor."
        )
        factor = settings.validation.shift_factor
        rules.append(Rule("shift", f"{one.name} shift", shift, None, factor, f"{one.name} witness", one.name))
    partial = "covers {value:.0%} of what other campaigns read"
    return [*rules, Rule("coverage", "coverage", partial, minimum=settings.validation.min_coverage)]


def file_rules(settings: Settings) -> list[Rule]:
    """The rules that refuse a file whole. `cause` is its commonest fault, with an example."""
    limits = settings.validation
    missing = (
        "{value:.0%} of its rows have no reading. Check the export, or raise validation.max_missing_share."
    )
    points = (
        f"one of its lines has {{value:,.0f}} points, above the limit of {MAX_POINTS_ON_LINE:,}. "
        "Check the unit of its positions, or raise line.step_m."
    )
    return [
        Rule(
            "bad_rows",
            "bad_share",
            "{value:.0%} of its rows are wrong. {text}",
            None,
            limits.max_bad_share,
            "cause",
        ),
        Rule("missing", "missing_share", missing, maximum=limits.max_missing_share),
        Rule("no_rows", "usable", "it has no usable row. {text}", minimum=1, shown="cause"),
        Rule("too_many_points", "points", points, maximum=MAX_POINTS_ON_LINE),
    ]
