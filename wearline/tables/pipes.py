"""The tables of a run on water mains."""

from wearline.tables.schema import COUNT, DATE, FLAG, NOTES, NUMBER, TEXT, Column, Table

STRATUM = Column("stratum", TEXT, "Number of earlier failures: `0`, `1-2` and `3+`, or `0` and `1+`, or `0+`")
COHORT = Column("cohort", TEXT, "Material and decade of laying")
MODEL = Column("model", TEXT, "The model that made the forecast: `poisson_gamma` or `weibull`")
THRESHOLD = Column("threshold_per_km_year", NUMBER, "Failure rate from which replacing pays", "1/km/year")
ECONOMIC_YEAR = Column("economic_year", COUNT, "First year in which replacing costs less than repairing")
PLANNED = Column("planned", DATE, "First day on which it may be replaced; null if not in the programme")
STATUS = Column(
    "status", TEXT, "`committed`, `external` or, for a pipe, `done`: what the works log says of it"
)

PIPES = Table(
    "pipes",
    "pipe in service, by line and then by rank",
    (
        Column("line", TEXT, "The pipe's value in the column that `pipes.line` names; `network` if unset"),
        Column("id", TEXT, "The pipe's identifier"),
        Column("laid", DATE, "Day it was laid"),
        Column("length_m", NUMBER, "Its length", "m"),
        COHORT,
        Column("past_failures", COUNT, "Failures recorded up to the as-of date"),
        Column("last_failure", DATE, "Day of the last one"),
        STRATUM,
        MODEL,
        Column("expected_failures", NUMBER, "Failures expected over the horizon, repeat failures included"),
        Column("failures_low", COUNT, "Lower end of the 95% interval of their number"),
        Column("failures_high", COUNT, "Upper end of that interval"),
        Column("p_failure", NUMBER, "Probability of at least one failure over the horizon"),
        Column("expected_per_km_year", NUMBER, "Expected failures for its length", "1/km/year"),
        Column("rank", COUNT, "Rank in the network by expected failures per metre; 1 is the first to renew"),
        Column("cumulative_length_share", NUMBER, "Share of the ranked length with this rank or better"),
        Column("cumulative_failure_share", NUMBER, "Share of the expected failures on that length"),
        Column("repair_cost", NUMBER, "Cost of one of its failures, with its weight if it is critical"),
        Column("replacement_cost", NUMBER, "Cost of its metres, without that of opening a site"),
        THRESHOLD,
        ECONOMIC_YEAR,
        Column("project", TEXT, "The project that it belongs to"),
        PLANNED,
        STATUS,
        *NOTES,
    ),
)

PROJECTS = Table(
    "projects",
    "group of neighbouring pipes that are replaced together, by rank",
    (
        Column("line", TEXT, "The line of its pipes"),
        Column(
            "project", TEXT, "Its street or group, else the id of its worst pipe; numbered if that repeats"
        ),
        Column("rank", COUNT, "Rank in the network by `saving_per_cost`; null for decided works"),
        PLANNED,
        STATUS,
        Column("pipes", COUNT, "Number of its pipes"),
        Column("length_m", NUMBER, "Their length", "m"),
        Column("expected_failures", NUMBER, "Their failures over the horizon, which replacing them avoids"),
        Column("cost", NUMBER, "Cost of its metres and of one site; 0 for external works"),
        Column("saving", NUMBER, "Repairs avoided over the new pipes' life, at today's rate, discounted"),
        Column("saving_per_cost", NUMBER, "Their ratio: from 1, replacing pays today"),
        ECONOMIC_YEAR,
        *NOTES,
    ),
)

COHORTS = Table(
    "cohorts",
    "material and decade of laying, over the ranked pipes of the whole network",
    (
        COHORT,
        Column("pipes", COUNT, "Number of its pipes"),
        Column("length_m", NUMBER, "Their length", "m"),
        Column("past_failures", COUNT, "Their recorded failures"),
        Column("expected_per_km_year", NUMBER, "Their expected failure rate", "1/km/year"),
        THRESHOLD._replace(meaning=f"{THRESHOLD.meaning}: the mean over its length"),
        THRESHOLD._replace(
            name="threshold_least", meaning="The least among its pipes, by diameter and weight"
        ),
        THRESHOLD._replace(name="threshold_greatest", meaning="The greatest among them"),
        Column("past_threshold_m", NUMBER, "Length of the pipes at or past their own threshold", "m"),
    ),
)

HAZARD_RATIOS = Table(
    "hazard_ratios",
    "stratum, term of the pipes' regression",
    (
        STRATUM._replace(meaning=f"{STRATUM.meaning}; `all` where the strata share their coefficients"),
        Column("term", TEXT, "A covariate, or `covariate=category`"),
        Column("reference", TEXT, "For a category, the one it is compared with"),
        Column(
            "hazard_ratio", NUMBER, "Factor on the risk of failure, for the category or for one more unit"
        ),
        Column("low", NUMBER, "Lower end of its 95% interval"),
        Column("high", NUMBER, "Upper end of its 95% interval"),
        Column("coefficient", NUMBER, "Logarithm of the hazard ratio"),
        Column("standard_error", NUMBER, "Standard error of `coefficient`"),
        Column("p_value", NUMBER, "Wald test that the term has no effect"),
        Column("significant", FLAG, "The interval leaves out 1"),
        Column("effect", TEXT, "What the term does, in plain English"),
        Column("effect_fr", TEXT, "The same in French"),
        *NOTES,
    ),
)

KAPLAN_MEIER = Table(
    "kaplan_meier",
    "stratum, vertex of its check plot",
    (
        STRATUM,
        Column("years", NUMBER, "Time since laying or the last failure", "years"),
        Column("survival", NUMBER, "Share seen to last so long, with the covariates' effects taken out"),
        Column("fitted_survival", NUMBER, "The same under the fitted Weibull"),
        Column("log_years", NUMBER, "ln `years`: the plot's x"),
        Column("log_hazard", NUMBER, "ln(−ln `survival`): the plot's y"),
        Column(
            "fitted_log_hazard", NUMBER, "The straight line that `log_hazard` follows if the Weibull holds"
        ),
        Column("at_risk", COUNT, "Pipes under observation at that time"),
    ),
)

PIPE_BACKTEST = Table(
    "backtest",
    "backtest period, ranking of pipes, share of the length ranked first",
    (
        Column("fitted_to", DATE, "Last day whose failures the backtest knew"),
        Column("forecast_to", DATE, "Last day of the period forecast"),
        Column(
            "method",
            TEXT,
            "The ranking: `wearline`, `oldest_first`, `past_failures` per metre, or either model's own",
        ),
        MODEL,
        Column("length_share", NUMBER, "Share of the length, taken from the top of the ranking; 1 is all"),
        Column("predicted_failures", NUMBER, "Failures forecast on that length; models only"),
        Column("predicted_low", NUMBER, "Lower end of their 95% interval, for the whole length"),
        Column("predicted_high", NUMBER, "Upper end of that interval"),
        Column("observed_failures", NUMBER, "Failures that came; pipes tied at the cut count pro rata"),
        Column("predicted_over_observed", NUMBER, "Their ratio; 1 is right"),
        Column("failure_share", NUMBER, "Share of all the period's failures that came on that length"),
        Column("times_oldest_first", NUMBER, "`observed_failures` over those of `oldest_first`"),
        Column(
            "deviance",
            NUMBER,
            "Poisson deviance of the pipes' forecasts, for the whole length; lower is better",
        ),
        *NOTES,
    ),
)
