"""Planned against done, for the latest year in which the log has works."""

from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wearline.storage.runs import MANIFEST, read_manifest
from wearline.tables.programme import PROGRAMME

Row = dict[str, Any]


def progress_rows(done: pd.DataFrame, previous: Path | None, lines: list[str]) -> list[Row]:
    """The rows of the `progress` table for these lines; none if no earlier run planned that year.

    `done` is the works log, and `previous` the latest run. The plan compared is the last that was made
    before the year's first works, since later ones leave out what was done by then.
    """
    if done.empty:
        return []
    year = done["date"].max().year
    done = done[done["date"].dt.year == year]
    if (run := _last_run_before(previous, done["date"].min().date())) is None:
        return []
    planned = PROGRAMME.read(run, lines=lines, columns=["line", "from_m", "to_m", "year", "planned"])
    planned, rows = planned[planned["year"] == year], list[Row]()
    plans, logs = (dict(iter(table.groupby("line"))) for table in (planned, done))
    for line in lines if len(planned) else ():
        plan, log = plans.get(line, planned[:0]), logs.get(line, done[:0])
        for start, end, day in plan[["from_m", "to_m", "planned"]].to_numpy():
            on_it = log[(log["from_m"] < end) & (log["to_m"] > start)]
            left = sum(stop - begin for begin, stop in _uncovered(start, end, on_it))
            last = on_it["date"].max().date() if len(on_it) else None
            rows.append(_row(line, start, end, day, last, 1 - left / (end - start)))
        covered = plan[["from_m", "to_m"]]
        for start, end, day in log[["from_m", "to_m", "date"]].to_numpy()[::-1]:
            rows += [_row(line, *piece, None, day.date(), 1.0) for piece in _uncovered(start, end, covered)]
            covered = pd.concat([covered, pd.DataFrame({"from_m": [start], "to_m": [end]})])
    return sorted(rows, key=lambda row: (row["line"], row["from_m"]))


def _row(line: str, start: float, end: float, planned: date | None, done: date | None, share: float) -> Row:
    return {"line": line, "from_m": start, "to_m": end, "planned": planned, "done": done, "done_share": share}


def _last_run_before(run: Path | None, day: date) -> Path | None:
    while run is not None and (run / MANIFEST).is_file():
        manifest = read_manifest(run)
        if date.fromisoformat(manifest["as_of"]) < day:
            return run
        earlier = manifest.get("previous_run")
        run = run.with_name(earlier) if earlier and earlier != run.name else None
    return None


def _uncovered(start: float, end: float, others: pd.DataFrame) -> list[tuple[float, float]]:
    """The pieces of a stretch that none of the others cover. Those under a metre are rounding."""
    ends = others[["from_m", "to_m"]].sort_values("from_m").to_numpy(float).clip(start, end)
    begins = np.maximum.accumulate(np.append(start, ends[:, 1]))
    pieces = zip(begins.tolist(), np.append(ends[:, 0], end).tolist(), strict=True)
    return [(begin, stop) for begin, stop in pieces if stop - begin >= 1]
