"""The tables of the work programme, and of the comparison of strategies."""

from wearline.tables.plan import PER_KM_YEAR, SECTIONS
from wearline.tables.schema import COUNT, DATE, FLAG, LINE, NOTES, NUMBER, TEXT, Column, Table

KM_YEARS = "km·years"
PLACE = tuple(
    column
    for column in SECTIONS.columns
    if column.name in ("line", "zone", "from_m", "to_m", "from_marker", "to_marker")
)
YEAR = Column("year", COUNT, "Calendar year, which is the budget's")

PROGRAMME = Table(
    "programme",
    "renewal of a section in the coming years: within the budget, or as it falls due if there is none",
    (
        *PLACE,
        YEAR,
        Column("planned", DATE, "Day of the works"),
        Column("due", DATE, "Day by which they are due, given the section's earlier works; null if never"),
        Column("renewal", COUNT, "1 for the section's first works in the programme, 2 for its second..."),
        Column(
            "timing", TEXT, "`on_time`, `early` (brought forward) or `deferred` (in a later season than due)"
        ),
        Column("cost", NUMBER, "Cost of the works, `site_cost` included and failure surcharge not", "money"),
        Column("site_cost", NUMBER, "Cost of opening a work site, on the first section of each", "money"),
    ),
)

DEFERRED = Table(
    "deferred",
    "section whose next works the budget puts off",
    (
        *PLACE,
        Column("due", DATE, "Day by which it should be renewed"),
        Column("planned", DATE, "Its first works in the programme; null if it has none"),
        Column("cost", NUMBER, "Preventive cost of renewing it", "money"),
        Column(
            "share_past_limit", NUMBER, "Expected share of its length past a limit by the end of the wait"
        ),
        Column("past_limit_km_years", NUMBER, "Expected length-time past a limit during the wait", KM_YEARS),
        *NOTES,
    ),
)

PROGRAMME_YEARS = Table(
    "programme_years",
    "line, year of the programme; then each year for all lines",
    (
        LINE._replace(meaning="Name of the line; null for all lines"),
        YEAR,
        Column("length_km", NUMBER, "Length of all sections", "km"),
        Column("budget", NUMBER, "The year's budget; null without one, and for a single line", "money"),
        Column("need", NUMBER, "Cost of doing all works as they fall due", "money"),
        Column("spend", NUMBER, "Cost of the programme's works; `need` if there is no budget", "money"),
        Column("renewed_km", NUMBER, "Length that the programme renews", "km"),
        Column("deferred_km", NUMBER, "Length that is due and still not renewed at the year's end", "km"),
        Column(
            "past_limit_km_years", NUMBER, "Expected length-time past a limit under the programme", KM_YEARS
        ),
        Column("share_past_limit", NUMBER, "The same, as a mean share of the length"),
        Column("share_past_limit_if_funded", NUMBER, "That share if all works were done as they fall due"),
        Column("share_past_limit_if_idle", NUMBER, "That share if nothing were renewed"),
        Column(
            "optimality_gap",
            NUMBER,
            "With a budget, for all lines: a better programme gains at most this share",
        ),
        *NOTES,
    ),
)

SCENARIOS = Table(
    "scenarios",
    "question, simulated strategy; for all lines together",
    (
        Column(
            "question", TEXT, "`policy`, `scope`, `interval` or `budget`; compare rows of one question only"
        ),
        Column("strategy", TEXT, "`corrective`, `age`, `threshold`, `worst_first` or `programme`"),
        Column("scope", TEXT, "`zone` or `line`: what one age or threshold applies to; null for the others"),
        Column("interval_months", NUMBER, "Time between inspections; a mean where lines differ", "months"),
        Column("budget_per_year", NUMBER, "Money for works each year; null for no limit", "money"),
        Column(
            "years", COUNT, "Years simulated from today's state, by section; null for the long run, by point"
        ),
        Column("cost_per_km_year", NUMBER, "Works, failure surcharges and inspections", PER_KM_YEAR),
        Column("cost_error", NUMBER, "Its standard error of simulation", PER_KM_YEAR),
        Column("works_per_km_year", NUMBER, "The works alone, which is what a budget pays", PER_KM_YEAR),
        Column("share_past_limit", NUMBER, "Mean share of the length that is truly past a limit"),
        Column("share_error", NUMBER, "Its standard error of simulation"),
        Column("recommended", FLAG, "The answer to its question; one row of each"),
        Column("recommendation_en", TEXT, "On that row: the answer and its reason, in plain English"),
        Column("recommendation_fr", TEXT, "The same in French"),
        *NOTES,
    ),
)
