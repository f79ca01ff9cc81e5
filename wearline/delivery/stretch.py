"""Recomputing the totals in a team's tables, once they are cut to its stretch of the lines."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from wearline.reports.plan import Row
from wearline.tables.plan import POINTS, SECTIONS, ZONES


def narrow_to_stretch(folder: Path, step_m: float) -> None:
    """Drop the zones that lie elsewhere, and count lengths, failures and dates on what is left."""
    points = POINTS.read(folder, columns=["line", "position_m", "zone", "indicator", "failed"])
    points["failed"] = points["failed"].eq(True)
    sections = pq.read_table(folder / SECTIONS.file).to_pylist()
    _recount_sections(sections, points)
    SECTIONS.write(folder, sections)
    zones = {
        *zip(points["line"], points["zone"], strict=True),
        *((row["line"], row["zone"]) for row in sections),
    }
    for path in folder.glob("*.parquet"):
        _keep_zones(path, zones)
    ZONES.write(
        folder, _recounted_zones(pq.read_table(folder / ZONES.file).to_pylist(), sections, points, step_m)
    )


def _recount_sections(sections: list[Row], points: pd.DataFrame) -> None:
    failed = points.groupby(["line", "position_m"])["failed"].any()
    by_line = {line: flags.droplevel(0) for line, flags in failed.groupby(level=0)}
    for row in sections:
        flags = by_line.get(row["line"], pd.Series(dtype=bool))
        inside = flags[(flags.index >= row["from_m"] - 1e-6) & (flags.index < row["to_m"] - 1e-6)]
        if len(inside):
            row["failed_share"] = float(inside.mean())


def _keep_zones(path: Path, zones: set[tuple[str, str]]) -> None:
    columns = pq.read_schema(path).names
    if {"line", "zone"} <= set(columns) and "position_m" not in columns:
        table = pq.read_table(path)
        keys = zip(table["line"].to_pylist(), table["zone"].to_pylist(), strict=True)
        pq.write_table(
            table.filter(pa.array([key[1] is None or key in zones for key in keys], pa.bool_())), path
        )


def _recounted_zones(zones: list[Row], sections: list[Row], points: pd.DataFrame, step_m: float) -> list[Row]:
    failed = points.groupby(["line", "zone", "indicator"])["failed"]
    counts, shares = failed.size().to_dict(), failed.mean().to_dict()
    latest_first = sorted((row for row in sections if row["due"]), key=lambda row: row["due"], reverse=True)
    first_due = {(row["line"], row["zone"]): row["due"] for row in latest_first}
    for row in zones:
        key = (row["line"], row["zone"], row["indicator"])
        row.update(length_m=counts.get(key, 0) * step_m, failed_share=shares.get(key))
        if (first := first_due.get(key[:2])) != row["next_intervention"]:
            row.update(next_intervention=first, next_intervention_low=None, next_intervention_high=None)
    return zones
