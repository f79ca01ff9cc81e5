"""The checks of a line's models that every run publishes: the backtest and the tests of fit."""

import pandas as pd
import pyarrow as pa

from wearline.history.line import History
from wearline.studies.backtest import Backtest
from wearline.studies.diagnostics import diagnose_line
from wearline.tables.diagnostics import DIAGNOSTICS
from wearline.tables.plan import BACKTEST


def check_line(
    history: History, works: pd.DataFrame | None, backtest: Backtest, *, every_test: bool
) -> dict[str, pa.Table]:
    """The line's rows of each table, by file name. `every_test` adds the slow bootstrap tests of fit."""
    cycles, dated = history.cycles, history.cycles.dated
    tests = diagnose_line(
        history.grid.line,
        history.zoning.labels[cycles.point[dated]],
        cycles.lower[dated],
        cycles.upper[dated],
        cycles.inspected[dated],
        thorough=every_test,
    )
    return {
        BACKTEST.file: BACKTEST.arrow(backtest.scores(history, works)),
        DIAGNOSTICS.file: DIAGNOSTICS.arrow(tests),
    }
