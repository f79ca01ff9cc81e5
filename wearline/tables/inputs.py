"""The tables that say how the input was validated, and which of it was not used."""

from wearline.tables.schema import COUNT, FLAG, TEXT, Column, Table

SET_ASIDE = Table(
    "set_aside",
    "row or file of input that was not used",
    (
        Column("file", TEXT, "Name of the input file"),
        Column("row", COUNT, "Row, as a spreadsheet numbers it; null for a whole file"),
        Column("line", TEXT, "Name of the line; null if unknown"),
        Column("code", TEXT, "The rule that set it aside"),
        Column("reason", TEXT, "What is wrong, and how to mend it"),
        Column("reason_fr", TEXT, "The same in French"),
    ),
)

VALIDATION = Table(
    "validation",
    "input file and expectation; `validation/*.json` has Great Expectations' results in full",
    (
        Column("file", TEXT, "Name of the input file"),
        Column("suite", TEXT, "Name of the suite: `wearline.campaign` and the like, or the operator's own"),
        Column("expectation", TEXT, "Type of the expectation"),
        Column("success", FLAG, "Whether it was met; null if the file's results were never recorded"),
        Column("unexpected_count", COUNT, "Values that break it; null if it is about the whole table"),
        Column("column", TEXT, "The column that it is about, if one"),
        Column("severity", TEXT, "`critical`, `warning` or `info`"),
        Column("author", TEXT, "Whose suite it is: `wearline` or `operator`"),
        Column("code", TEXT, "The code under which `set_aside.parquet` lists its rows"),
        Column("fault", TEXT, "Why it could not be applied, in Great Expectations' words; null if it was"),
    ),
)

FILES = Table(
    "files",
    "fact on how an input file in use was understood, as `wearline check` prints it",
    (
        Column("file", TEXT, "Name of the input file"),
        Column("topic", TEXT, "What the fact is about: the format, a role such as position, some rows"),
        Column("topic_fr", TEXT, "The same in French"),
        Column("finding", TEXT, "What was found: the columns or rows, and how they were read"),
        Column("finding_fr", TEXT, "The same in French"),
        Column("ignored", FLAG, "Whether these sheets, columns or rows were not read as data"),
    ),
)
