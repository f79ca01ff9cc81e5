"""The tables of the work programme, and of the comparison of strategies."""

from wearline.tables.plan import OWN_UNIT, PER_KM_YEAR, SECTIONS
from wearline.tables.schema import COUNT, DATE, FLAG, LINE, NOTES, NUMBER, TEXT, Column, Table

KM_YEARS = "km·years"
PLACE = tuple(
    column
    for column in SECTIONS.columns
    if column.name in ("line", "zone", "from_m", "to_m", "from_marker", "to_marker", "class")
)
YEAR = Column("year", COUNT, "Calendar year, which is the budget's")
ROAD = Column("road", TEXT, "Name of the road; that of the line where it belongs to none")
TREATMENT = Column("treatment", TEXT, "The product to lay; null where none are listed")
TREATMENT_NOTES = (NOTES[0]._replace(meaning="Why that treatment, where there is a choice"), NOTES[1])
SAVING = Column(
    "saving", NUMBER, "Expected saving from renewing in this season rather than the next", "money"
)
REASON_CODES = "`failed`, `risk`, `threshold`, `age`, `early` or `committed`"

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
        ROAD,
        Column("site", COUNT, "The `rank` of its work site"),
        TREATMENT,
        SAVING,
        Column("reason", TEXT, REASON_CODES),
        Column(
            "failed_share", NUMBER, "Share of its points last read past a limit; null after its first works"
        ),
        Column("stale_share", NUMBER, "Share of its points that are `stale`; null after its first works"),
        Column("next_season", DATE, "Opening of the season after these works"),
        Column("share_by_next_season", NUMBER, "Share expected past a limit by then, without these works"),
        *TREATMENT_NOTES,
    ),
)

SITES = Table(
    "sites",
    "work site of the programme: what a crew renews on one road in one visit",
    (
        Column("rank", COUNT, "From 1: by season, then committed works, then by `saving` for its `cost`"),
        ROAD,
        Column("lines", TEXT, "The lines renewed, parted by commas"),
        Column("from_m", NUMBER, "Start of the site", "m"),
        Column("to_m", NUMBER, "End of the site", "m"),
        *(column for column in PLACE if column.name.endswith("_marker")),
        YEAR,
        Column("planned", DATE, "Day of the works"),
        Column("length_m", NUMBER, "Length renewed, added up over its lines", "m"),
        TREATMENT,
        Column("cost", NUMBER, "Cost of the works, with that of opening the site", "money"),
        SAVING,
        Column("reason_code", TEXT, REASON_CODES),
        Column("reason", TEXT, "Why it is to be renewed, in a crew's words"),
        Column("reason_fr", TEXT, "The same in French"),
        *TREATMENT_NOTES,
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
            "With a budget, for all lines: better works in a season gain at most this share",
        ),
        *NOTES,
    ),
)

SCENARIOS = Table(
    "scenarios",
    "question, simulated strategy; for all lines together",
    (
        Column(
            "question",
            TEXT,
            "`policy`, `scope`, `interval`, `budget` or `gain`; compare rows of one question only",
        ),
        Column("strategy", TEXT, "`corrective`, `age`, `threshold`, `trigger`, `worst_first` or `programme`"),
        Column("scope", TEXT, "`zone` or `line`: what one age or threshold applies to; null for the others"),
        Column("interval_months", NUMBER, "Time between inspections; a mean where lines differ", "months"),
        Column("budget_per_year", NUMBER, "Money for works each year; null for no limit", "money"),
        Column("years", COUNT, "Years simulated from today's state; null for the long run, by point"),
        Column("cost_per_km_year", NUMBER, "Works, failure surcharges and inspections", PER_KM_YEAR),
        Column("cost_error", NUMBER, "Its standard error of simulation", PER_KM_YEAR),
        Column("works_per_km_year", NUMBER, "The works alone, which is what a budget pays", PER_KM_YEAR),
        Column("share_past_limit", NUMBER, "Mean share of the length that is truly past a limit"),
        Column("share_error", NUMBER, "Its standard error of simulation"),
        Column("trigger", NUMBER, "For `trigger`: the best one found, for the first indicator", OWN_UNIT),
        Column("saving_per_km_year", NUMBER, "For `gain`: what the plan saves against this row", PER_KM_YEAR),
        Column("saving_error", NUMBER, "Its standard error of simulation", PER_KM_YEAR),
        Column("recommended", FLAG, "The answer to its question; one row of each"),
        Column("recommendation_en", TEXT, "On that row: the answer and its reason, in plain English"),
        Column("recommendation_fr", TEXT, "The same in French"),
        *NOTES,
    ),
)
