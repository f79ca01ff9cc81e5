"""The table of goodness-of-fit tests."""

from wearline.tables.schema import COUNT, FLAG, LINE, NOTES, NUMBER, TEXT, ZONE, Column, Table

DIAGNOSTICS = Table(
    "diagnostics",
    "line, zone, test of the Weibull",
    (
        LINE._replace(meaning="Name of the line; null for pipes"),
        ZONE._replace(meaning="Name of the zone, or the stratum of pipes; null for the whole line"),
        Column(
            "test",
            TEXT,
            "`likelihood_ratio`; from `wearline diagnose` also `weibull_plot`, `evans_johnson_green`, "
            "`kolmogorov_smirnov`, `anderson_darling`, `mann_scheuer_fertig` and `tiku_singh`",
        ),
        Column("statistic", NUMBER, "The test's statistic"),
        Column("degrees_of_freedom", COUNT, "Of the likelihood-ratio test"),
        Column("p_value", NUMBER, "How often a true Weibull would give a statistic as extreme"),
        Column("replicates", COUNT, "Bootstrap samples behind `p_value`; null for the likelihood ratio"),
        Column("rejected", FLAG, "`p_value` is at most 0.05"),
        Column("largest_gap", NUMBER, "Share seen to survive minus the Weibull's, where they differ most"),
        Column("sample_size", COUNT, "Lifetimes tested"),
        Column("verdict", TEXT, "The result in plain English"),
        Column("verdict_fr", TEXT, "The same in French"),
        *NOTES,
    ),
)
