"""The table that says which input was not used."""

from wearline.tables.schema import COUNT, TEXT, Column, Table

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
