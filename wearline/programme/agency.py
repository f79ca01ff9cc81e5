"""An agency's roads, classes, treatments and decided works, as the planner's terms and as a run's tables."""

from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from wearline.arrays import Floats
from wearline.messages import Message, Notice, in_columns
from wearline.network.classes import PointClasses
from wearline.network.names import line_key
from wearline.planning.season import first_start
from wearline.planning.treatments import TreatmentLife
from wearline.programme.class_notices import class_notices
from wearline.programme.decided import Row, decided_rows, is_counted_on, overdue_notices
from wearline.programme.lines import usual_interval
from wearline.programme.progress import progress_rows
from wearline.programme.terms import DecidedWorks, LineTerms, TreatmentOption
from wearline.settings import Settings
from wearline.storage.store import Store
from wearline.tables.network import DECIDED_WORKS, LINES, PROGRESS, TREATMENTS
from wearline.tables.plan import POINTS


class Agency:
    """What the store and the settings say of the lines whose points are in the run's folder, or of some."""

    def __init__(
        self,
        store: Store,
        settings: Settings,
        as_of: date,
        run: Path,
        lives: Sequence[TreatmentLife],
        lines: list[str] | None = None,
    ) -> None:
        self.store, self.settings, self.as_of, self.run, self.lives = store, settings, as_of, run, lives
        self.first_year = first_start(settings, as_of).year
        points = POINTS.read(run, lines=lines, columns=["line", "position_m"]).groupby("line")["position_m"]
        self.positions: dict[str, Floats] = {str(line): np.unique(own) for line, own in points}
        registers = store.line_registers(self.positions)
        self.classes = {line: registers[line].describe(own, settings) for line, own in self.positions.items()}
        self.decided = decided_rows(store, run, as_of, settings.line.step_m, usual_interval(run))
        self._spent = self._spent_by_line()

    def terms(self, line: str, positions: Floats) -> LineTerms:
        """The planner's `TermsOf`."""
        own, classes = self.classes[line], self.settings.classes
        counted = (row for row in self.decided if row["line"] == line and is_counted_on(row, self.first_year))
        return LineTerms(
            road=self.store.roads.road_of(line),
            classes=np.where(own.index < 0, len(classes), own.index),
            cost_per_km=self._prices(own),
            weight=own.pick([one.weight for one in classes], 1.0),
            treatments=self._options(own),
            decided=tuple(
                DecidedWorks(
                    row["from_m"],
                    row["to_m"],
                    row["date"],
                    row["status"] == "external",
                    self._listed(row["treatment"]),
                )
                for row in counted
            ),
            class_names=(*(one.name for one in classes), None),
            spent=self._spent.get(line, 0.0),
        )

    def write_tables(self, previous: Path | None) -> None:
        """`previous` is the latest run, from which the plan that was followed is found."""
        parts, lines = self.store.roads.parts, list(self.positions)
        LINES.write(self.run, [{"line": line} | parts[line]._asdict() for line in lines])
        TREATMENTS.write(self.run, [self._treatment_row(one) for one in self.lives])
        DECIDED_WORKS.write(self.run, self._with_markers(self.decided))
        done = self.store.works(lines, self.as_of)
        PROGRESS.write(self.run, self._with_markers(progress_rows(done, previous, lines)))

    def notices(self) -> Iterator[Notice]:
        is_whole = len(self.positions) == len(self.store.lines())
        yield from class_notices(self.classes, self.positions, self.store, self.settings, is_whole)
        yield from overdue_notices(self.decided, self.first_year)
        named = {
            row["treatment"] for row in self.decided if row["status"] == "committed" and row["treatment"]
        }
        named |= {one.name for one in self.lives}
        if self.settings.treatments and (
            unlisted := sorted(name for name in named if not self._listed(name))
        ):
            yield Notice.of(Message("treatment_unlisted", names=unlisted))
        budget = self.settings.budget
        if (spent := sum(self._spent.values())) and budget.per_year and budget.first_year is None:
            yield Notice.of(Message("budget_spent", year=self.first_year, spent=spent))

    def _prices(self, own: PointClasses) -> Floats:
        classes = self.settings.classes
        return own.pick([one.preventive_per_km for one in classes], self.settings.costs.preventive_per_km)

    def _options(self, own: PointClasses) -> tuple[TreatmentOption, ...]:
        dearness = self._prices(own) / self.settings.costs.preventive_per_km
        factors = {one.name: one.used for one in self.lives}
        return tuple(
            TreatmentOption(one.name, one.cost_per_km * dearness, factors.get(one.name, one.life_factor))
            for one in self.settings.treatments
        )

    def _listed(self, name: object) -> str | None:
        """The settings' spelling of a treatment that the log names, or None if they do not list it."""
        names = (one.name for one in self.settings.treatments)
        return next((one for one in names if isinstance(name, str) and line_key(one) == line_key(name)), None)

    def _spent_by_line(self) -> dict[str, float]:
        """The cost of our works in the programme's first year that a list or a status declares done."""
        declaring = [entry.name for entry in self.store.catalogue.accepted() if entry.newest_done]
        done = self.store.works(self.positions, self.as_of, files=True) if declaring else pd.DataFrame()
        spent: dict[str, float] = {}
        sites = set()
        for works in done.to_dict("records"):
            if works["file"] not in declaring or works["date"].year != self.first_year:
                continue
            line, step = works["line"], self.settings.line.step_m
            middles = self.positions[line] + step / 2
            ours = (middles >= works["from_m"]) & (middles <= works["to_m"])
            for row in self.decided:
                if (row["line"], row["status"], row["state"]) == (line, "external", "logged"):
                    ours &= (middles < row["from_m"]) | (middles > row["to_m"])
            prices = {one.name: one.cost_per_km for one in self._options(self.classes[line])}
            price = prices.get(self._listed(works.get("treatment")), self._prices(self.classes[line]))
            site = self.store.roads.road_of(line), works["date"], works["from_m"]
            opening = self.settings.costs.per_site * (ours.any() and site not in sites)
            spent[line] = spent.get(line, 0) + float(price[ours].sum()) * step / 1000 + opening
            sites.add(site)
        return spent

    def _with_markers(self, rows: list[Row]) -> list[Row]:
        labels = (self.store.marker_labels(row["line"], [row["from_m"], row["to_m"]]) for row in rows)
        return [
            row | {"from_marker": start, "to_marker": end}
            for row, (start, end) in zip(rows, labels, strict=True)
        ]

    def _treatment_row(self, life: TreatmentLife) -> Row:
        cost = next((one.cost_per_km for one in self.settings.treatments if one.name == life.name), None)
        row: Row = {"treatment": life.name, "jobs": life.jobs, "cost_per_km": cost} | in_columns(
            "note", life.note
        )
        if life.believed:
            row |= {"life_factor_believed": life.believed, "life_factor_used": life.used}
        yearly = [12 * cost / life.months[end] for end in (0, 2, 1)] if cost and life.months else None
        for name, values in (
            ("life_months", life.months),
            ("life_factor", life.factor),
            ("cost_per_km_year", yearly),
        ):
            row |= dict(zip((name, f"{name}_low", f"{name}_high"), values or (), strict=False))
        return row
