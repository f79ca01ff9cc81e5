"""The tables of every run on lines: markings, pavement and track."""

from wearline.tables.schema import (
    COUNT,
    DATE,
    FLAG,
    INDICATOR,
    LINE,
    NOTES,
    NUMBER,
    POSITION,
    TEXT,
    ZONE,
    Column,
    Table,
)

OWN_UNIT = "the indicator's"
PER_KM_YEAR = "money/km/year"


def _with_interval(column: Column) -> tuple[Column, ...]:
    return (
        column,
        column._replace(name=f"{column.name}_low", meaning="Lower end of its 95% interval"),
        column._replace(name=f"{column.name}_high", meaning="Upper end of its 95% interval"),
    )


ZONES = Table(
    "zones",
    "line, zone, indicator",
    (
        LINE,
        ZONE,
        INDICATOR,
        Column("unit", TEXT, "Unit of the indicator"),
        Column("limit", NUMBER, "The indicator's limit", OWN_UNIT),
        Column("length_m", NUMBER, "Length of the zone's points", "m"),
        Column("failed_share", NUMBER, "Share of its points whose last reading is at or past the limit"),
        Column("weibull_scale_months", NUMBER, "Scale of the lifetime to the first limit passed", "months"),
        Column("weibull_shape", NUMBER, "Shape of that lifetime"),
        Column("lifetime_model", TEXT, "`weibull` or `mixture`: the law behind the replacement age"),
        *_with_interval(Column("replacement_age_months", NUMBER, "Cheapest fixed age to renew at", "months")),
        *_with_interval(Column("threshold", NUMBER, "A reading at or past this calls for works", OWN_UNIT)),
        Column(
            "threshold_long_run", NUMBER, "The papers' threshold, for a point renewed on its own", OWN_UNIT
        ),
        Column("threshold_approximate", NUMBER, "The threshold by the papers' approximation", OWN_UNIT),
        Column("threshold_cost_per_km_year", NUMBER, "Long-run cost of renewing on condition", PER_KM_YEAR),
        Column("age_cost_per_km_year", NUMBER, "Long-run cost of renewing by age", PER_KM_YEAR),
        Column("corrective_cost_per_km_year", NUMBER, "Long-run cost of waiting for failure", PER_KM_YEAR),
        Column(
            "recommended_policy", TEXT, "`threshold` or `age`: the cheaper under the same wear and season"
        ),
        *_with_interval(Column("next_intervention", DATE, "Earliest `due` of the zone's sections")),
        Column("basis", TEXT, "Whose data the plan rests on: `zone`, `line`, `network`, `prior` or `none`"),
        Column("lifetime_basis", TEXT, "The same, for the lifetime model"),
        Column("wear_basis", TEXT, "The same, for the wear model"),
        Column("class", TEXT, "Name of the zone's class; null if it is in none"),
        *NOTES,
    ),
)

SECTIONS = Table(
    "sections",
    "contiguous work section",
    (
        LINE,
        ZONE,
        Column("from_m", NUMBER, "Start of the section", "m"),
        Column("to_m", NUMBER, "End of the section", "m"),
        Column("from_marker", TEXT, "The start as marker + offset, where the files used markers"),
        Column("to_marker", TEXT, "The end as marker + offset"),
        Column("failed_share", NUMBER, "Share of its points whose last reading is at or past a limit"),
        Column("safe_until", DATE, "Last day on which the expected share past a limit is within the risk"),
        Column("due", DATE, "Renew by this day"),
        Column("reason", TEXT, "`failed`, `risk`, `threshold`, `age` or `committed`"),
        Column("cost", NUMBER, "Preventive cost of renewing it", "money"),
        Column("expected_surcharge", NUMBER, "Failure surcharge expected by `due`, not in `cost`", "money"),
        Column("planned", DATE, "First works on it in the programme; null without a budget or if left out"),
        Column("class", TEXT, "The class of its points; null where they are in none"),
        Column("external", DATE, "Day of others' works, such as resurfacing, that will renew it"),
        Column(
            "share_past_limit_by_external",
            NUMBER,
            "Share expected past a limit by then, if none of ours come first",
        ),
        Column("driver", TEXT, "The indicator that drives the decision"),
        Column("safe_until_first", DATE, "With two indicators: `safe_until` for the first alone"),
        Column("safe_until_second", DATE, "With two indicators: `safe_until` for the second alone"),
        Column(
            "safe_until_independent", DATE, "With two indicators: `safe_until` if they wore independently"
        ),
        *NOTES,
    ),
)

POINTS = Table(
    "points",
    "point, indicator",
    (
        LINE,
        POSITION,
        ZONE,
        INDICATOR,
        Column("last_value", NUMBER, "Last reading", OWN_UNIT),
        Column("last_date", DATE, "Day of the last reading"),
        Column("failed", FLAG, "The last reading is at or past the limit, and no works are logged since"),
        Column("laid", DATE, "Last renewal; null where unknown"),
        Column("level", NUMBER, "Estimated true level on `level_date`, without any seasonal swing", OWN_UNIT),
        Column("level_date", DATE, "Day of the last reading, or of works logged since"),
        Column("level_error", NUMBER, "Standard error of `level`; relative where wear is proportional"),
        Column("level_age_months", NUMBER, "Age on `level_date`; assumed where `laid` is null", "months"),
        Column("p_limit_next", NUMBER, "Probability that the next campaign reads at or past the limit"),
        Column("class", TEXT, "Name of the point's class; null if it is in none"),
        Column("limit", NUMBER, "The point's limit", OWN_UNIT),
        Column("life_factor", NUMBER, "That of the treatment now on it; 1 if the works log names none"),
        Column("stale", FLAG, "`level_date` is more than one and a half intervals before the plan's date"),
        Column("pace", NUMBER, "Its forecast speed of wear, over its zone's"),
        Column("pace_error", NUMBER, "Relative standard error of that speed; larger where it is stale"),
        Column("odds_factor", NUMBER, "Where the learner lowers its risk: the factor on the odds, else 1"),
        Column("added_risk", NUMBER, "Where the learner raises its risk: the chance added, else 0"),
        *NOTES,
    ),
)

SEASONS = Table(
    "seasons",
    "point and indicator with a seasonal swing, calendar month",
    (
        LINE,
        POSITION,
        ZONE,
        INDICATOR,
        Column("month", COUNT, "1 for January"),
        Column("factor", NUMBER, "The level in the middle of that month, over the level without seasons"),
    ),
)

CYCLES = Table(
    "cycles",
    "point, indicator, cycle",
    (
        LINE,
        POSITION,
        ZONE,
        INDICATOR,
        Column("laid", DATE, "Start of the cycle; null where unknown"),
        Column("laid_source", TEXT, "`log`, `inferred` or `unknown`"),
        Column("lower_months", NUMBER, "Age at the last good reading; null where `laid` is", "months"),
        Column(
            "upper_months", NUMBER, "Age at the first failed reading; infinite if there is none", "months"
        ),
        Column("censoring", TEXT, "`left`, `interval`, `right`, or `unknown` where `laid` is null"),
        Column("passed_limit", FLAG, "This indicator ended the cycle: it was past its limit at the failure"),
    ),
)

READINGS = Table(
    "readings",
    "point, indicator, campaign that read it",
    (
        LINE,
        POSITION,
        ZONE,
        INDICATOR,
        Column("campaign", DATE, "First day of the campaign on this line"),
        Column("value", NUMBER, "Mean reading of the point", OWN_UNIT),
        Column("renewed", FLAG, "The point was renewed since its previous reading"),
    ),
)

MODELS = Table(
    "models",
    "fitted parameter",
    (
        LINE,
        ZONE._replace(meaning="Name of the zone; null for a fit of the whole line"),
        INDICATOR._replace(meaning="Name of the indicator; null for what concerns both"),
        Column("model", TEXT, "`weibull`, `mixture`, `gamma`, `bivariate_gamma` or `weibull_regression`"),
        Column("method", TEXT, "How it was fitted"),
        Column("parameter", TEXT, "Name of the parameter; times are in months"),
        Column("estimate", NUMBER, "Its estimate"),
        Column("low", NUMBER, "Lower end of its 95% interval"),
        Column("high", NUMBER, "Upper end of its 95% interval"),
        Column("sample_size", COUNT, "Lifetimes or increments behind it"),
        Column("basis", TEXT, "Whose data it rests on: `zone`, `line`, `network`, `prior` or `none`"),
        *NOTES,
    ),
)

WEAR = Table(
    "wear",
    "line, zone, indicator that has a wear model",
    (
        LINE,
        ZONE,
        INDICATOR,
        Column("limit", NUMBER, "The indicator's limit", OWN_UNIT),
        Column("worsens", TEXT, "`down` or `up`"),
        Column("proportional", FLAG, "Wear is proportional to the level, so counted in its logarithm"),
        Column("shape_rate", NUMBER, "Shape of the gamma process per month of its clock"),
        Column("scale", NUMBER, "Scale of the gamma process"),
        Column("age_power", NUMBER, "Below 1, wear slows with age; above 1, it speeds up"),
        Column("noise", NUMBER, "Standard deviation of a reading's own error"),
        Column("shift", NUMBER, "Standard deviation of the error common to a campaign"),
        Column("speed_error", NUMBER, "Standard error of the mean speed of wear, as a share of it"),
        Column("relative_error", FLAG, "`noise` and `shift` are shares of the level"),
        Column("new_level", NUMBER, "Typical level just after renewal", OWN_UNIT),
        Column("new_spread", NUMBER, "Its standard deviation; relative where wear is proportional"),
        Column("correlation", NUMBER, "Correlation of the wear of the two indicators"),
        Column("interval_months", NUMBER, "Time between campaigns that the plan assumes", "months"),
    ),
)

CURVES = Table(
    "curves",
    "vertex of a zone's curve",
    (
        LINE,
        ZONE,
        INDICATOR._replace(meaning="Name of the indicator, for `threshold_cost`"),
        Column("curve", TEXT, "`reliability_mle`, `_wem` or `_mixture`, `age_cost` or `threshold_cost`"),
        Column("x", NUMBER, "Age in months; for `threshold_cost`, the threshold"),
        Column("y", NUMBER, "Share still within the limit, or cost per km and year"),
    ),
)

MERGES = Table(
    "merges",
    "one of the last merges of a line's Ward tree",
    (
        LINE,
        Column("left", COUNT, "One child: a leaf if below the number of leaves, else an earlier merge"),
        Column("right", COUNT, "The other child; rows of a line form a scipy linkage matrix"),
        Column("height", NUMBER, "Height of the merge"),
        Column("points", COUNT, "Points under it"),
        ZONE._replace(meaning="The zone that holds it; null above the cut"),
    ),
)

FORECAST = Table(
    "forecast",
    "line, indicator",
    (
        LINE._replace(meaning="Name of the line; null for all lines"),
        INDICATOR,
        Column("method", TEXT, "The forecast used: `blend`, `learner`, `wear_model` or `prior`"),
        Column("learner_share", NUMBER, "The learner's share of the forecast; the wear model has the rest"),
        Column("learner_examples", COUNT, "Pairs of successive readings that it had to learn from"),
        Column("bias", NUMBER, "Added to the log odds of failure, for the errors of past campaigns"),
        Column("chosen_on", COUNT, "Readings of past campaigns on which the share and the bias were chosen"),
        Column("backtest_predicted", NUMBER, "Failures forecast in the backtest; null if there was none"),
        Column("backtest_observed", COUNT, "Failures then seen"),
        Column("backtest_skill", NUMBER, "Share of a constant forecast's Brier score that was saved"),
        Column("is_off", FLAG, "For all lines: the gap is more than winters and shifted campaigns explain"),
        Column("points", COUNT, "Points that have a forecast"),
        Column("stale_points", COUNT, "Those that are stale"),
        Column("sound_points", COUNT, "Those that have not failed"),
        Column("expected_failures", NUMBER, "Sound points that the next campaign should find past the limit"),
        Column("expected_failures_low", COUNT, "Lower end of its 90% interval, which allows for shocks"),
        Column("expected_failures_high", COUNT, "Upper end of its 90% interval"),
        *NOTES,
    ),
)

BACKTEST = Table(
    "backtest",
    "line, indicator, method, backtested campaign or risk band",
    (
        LINE._replace(meaning="Name of the line; null for all lines"),
        INDICATOR,
        Column(
            "method", TEXT, "`wearline`, its parts `wear_model` and `learner`, or a rival such as `papers`"
        ),
        Column("campaign", DATE, "The campaign forecast; null for all those backtested"),
        Column("risk_band", TEXT, "Range of forecast probability; null for all points"),
        Column("points", COUNT, "Points scored: within the limit before, read again, not renewed between"),
        Column("predicted_failures", NUMBER, "Sum of the forecast probabilities"),
        Column("observed_failures", COUNT, "Points then read at or past the limit"),
        Column("predicted_over_observed", NUMBER, "Their ratio; 1 is right"),
        Column("brier", NUMBER, "Mean squared error of the probabilities; lower is better"),
        Column("level_bias", NUMBER, "Mean of forecast level minus reading", OWN_UNIT),
        Column("level_mae", NUMBER, "Mean absolute error of the level", OWN_UNIT),
        Column("level_rmse", NUMBER, "Root mean squared error of the level", OWN_UNIT),
        *NOTES,
    ),
)
