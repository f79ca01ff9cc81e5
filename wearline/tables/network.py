"""The tables of an agency's network: its roads, treatments, decided works, progress and condition."""

from wearline.tables.schema import COUNT, DATE, FLAG, INDICATOR, LINE, NOTES, NUMBER, TEXT, Column, Table

ROAD = Column("road", TEXT, "Name of the road")
STRETCH = (
    LINE,
    Column("from_m", NUMBER, "Start of the stretch", "m"),
    Column("to_m", NUMBER, "End of the stretch", "m"),
    Column("from_marker", TEXT, "Its start as marker + offset, where the line has markers"),
    Column("to_marker", TEXT, "Its end, likewise"),
)


def _with_interval(name: str, meaning: str, unit: str = "") -> tuple[Column, ...]:
    ends = (
        Column(f"{name}_{end}", NUMBER, f"{word} end of its 95% interval", unit)
        for end, word in (("low", "Lower"), ("high", "Upper"))
    )
    return Column(name, NUMBER, meaning, unit), *ends


LINES = Table(
    "lines",
    "line",
    (
        LINE,
        ROAD,
        Column("direction", TEXT, "Its direction, where the files give one"),
        Column("marking", TEXT, "Its place across the road, such as centre or edge, likewise"),
    ),
)

TREATMENTS = Table(
    "treatments",
    "treatment that the settings list or the works log names",
    (
        Column("treatment", TEXT, "Its name"),
        Column("jobs", COUNT, "Logged jobs that were read since, on the lines sampled"),
        *_with_interval(
            "life_months", "Observed time to the indicator's limit, at a typical place", "months"
        ),
        *_with_interval(
            "life_factor", "Observed life factor, on the scale that the reference treatment sets"
        ),
        Column("life_factor_believed", NUMBER, "The factor in the settings; null if it is not listed"),
        Column(
            "life_factor_used",
            NUMBER,
            "The factor that the plan takes: between the believed and the observed",
        ),
        Column("cost_per_km", NUMBER, "Its cost in the settings", "money"),
        *_with_interval("cost_per_km_year", "That cost per year of observed life", "money per km and year"),
        *NOTES,
    ),
)

DECIDED_WORKS = Table(
    "decided",
    "line and stretch of works logged as committed or external",
    (
        *STRETCH,
        Column("date", DATE, "Day for which they were decided"),
        Column("status", TEXT, "`committed` or `external`"),
        Column("treatment", TEXT, "As the log names it"),
        Column("state", TEXT, "`coming`, `overdue`, `logged` (as done) or `seen` (done, by the readings)"),
    ),
)

PROGRESS = Table(
    "progress",
    "stretch that was planned for the latest year in which works were done, or done without being planned",
    (
        *STRETCH,
        Column(
            "planned", DATE, "Its day in the last plan made before that year's works; null if it had none"
        ),
        Column("done", DATE, "Day of the last works logged on it that year; null if there are none"),
        Column("done_share", NUMBER, "Share of its length that they cover"),
    ),
)

CONDITION = Table(
    "condition",
    "campaign or year to come, road, class, team, indicator and grade",
    (
        Column("campaign", DATE, "First day of the road's campaign; for a year to come, the day forecast"),
        Column("year", COUNT, "Its calendar year"),
        Column("is_forecast", FLAG, "False for readings; true for the true level expected under the plan"),
        ROAD,
        Column("class", TEXT, "Name of the class; null for points in none"),
        Column("team", TEXT, "The teams that have these points, parted by commas; null if none"),
        INDICATOR,
        Column("grade", COUNT, "From 1, the best"),
        Column(
            "grade_best", NUMBER, "The better bound of the grade, which is in it; null for the best grade"
        ),
        Column("grade_worst", NUMBER, "Its worse bound, which is in the next grade; null for the worst"),
        Column("past_limit", FLAG, "The grade is at or past this class's limit"),
        Column("length_m", NUMBER, "Length in this grade, added up over the road's lines", "m"),
        Column("share", NUMBER, "The same over the length read, or forecast, in all grades"),
    ),
)

BUDGET_CURVE = Table(
    "budget_curve",
    "yearly budget tried in the search for `budget.target_share`",
    (
        Column("budget_per_year", NUMBER, "Money for works each year", "money"),
        Column("share_past_limit", NUMBER, "Expected share of the length past a limit, in the worst year"),
        Column("mean_share_past_limit", NUMBER, "The same, as a mean over the programme's years"),
        Column("holds_target", FLAG, "No year is above the target"),
        Column("is_answer", FLAG, "The least budget found that holds it"),
    ),
)
