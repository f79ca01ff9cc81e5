"""The table of a run's geometry, from which its maps are made."""

from wearline.tables.schema import COUNT, LINE, NUMBER, TEXT, Column, Table

GEOMETRY = Table(
    "geometry",
    "vertex of a line or a pipe that can be drawn; only where the workspace has geometry",
    (
        LINE,
        Column("id", TEXT, "The pipe's identifier; null for a line"),
        Column("part", COUNT, "Number of the unbroken part; nothing is drawn between two parts"),
        Column("measure_m", NUMBER, "Position along the line; null for a pipe", "m"),
        Column("longitude", NUMBER, "In WGS 84", "degrees"),
        Column("latitude", NUMBER, "In WGS 84", "degrees"),
        Column(
            "placed_by",
            TEXT,
            "A centre line's `measures`, `calibration` or `drawn_length`; else `markers` or `coordinates`",
        ),
    ),
)
