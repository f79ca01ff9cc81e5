"""PARESTI.TXT (the estimates) and DEFPREV.TXT (the forecast), in their fixed-width Fortran layouts."""

from itertools import groupby
from pathlib import Path

import pandas as pd

from wearline.messages import Message, Notice
from wearline.pipes.columns import as_text
from wearline.pipes.forecast import PipeForecast
from wearline.pipes.strata import StrataModel

FORECAST_WIDTH = 31  # Characters in a record of DEFPREV.TXT, by its Fortran format.
WIDENED = Notice.of(Message("legacy_fields_widened"))


def write_legacy_files(folder: Path, forecast: PipeForecast, model: StrataModel) -> list[Notice]:
    """Write both files as a DOS program reads them: code page 850, with CR LF."""
    forecasts = forecast_records(forecast)
    for name, records in (("PARESTI.TXT", estimate_records(model)), ("DEFPREV.TXT", forecasts)):
        (folder / name).write_bytes("".join(f"{one}\r\n" for one in records).encode("cp850", "replace"))
    return [WIDENED] if any(len(record) > FORECAST_WIDTH for record in forecasts) else []


def estimate_records(model: StrataModel) -> list[str]:
    """The number of coefficients; λ (a year) and p for each stratum; then each term's coefficients."""
    records = [f"NBA{len(model.design.terms):3d}"]
    for place, fit in enumerate(model.fits, start=1):
        rate = 1 / fit.scale
        # Two decimals would show a small rate as 0. Fortran's F format reads an exponent too.
        written = _fortran(rate, 6, 2) if 0.01 <= rate < 100 else f" {rate:.3E}"
        records.append(("" if model.is_shared else f"ND{place}") + written + _fortran(fit.shape, 6, 2))
    fits = model.fits[:1] if model.is_shared else model.fits
    for _, group in groupby(enumerate(model.design.terms), key=lambda pair: pair[1].covariate):
        for index, term in group:
            records.append(_named(term.category or term.covariate, [fit.coefficients[index] for fit in fits]))
        if term.reference is not None:
            records.append(_named(term.reference, [0.0] * len(fits)))
    return records


def forecast_records(forecast: PipeForecast) -> list[str]:
    """For each pipe: id, commune, last year observed, 0, years survived, past and expected failures."""
    pipes, year = forecast.records.pipes, forecast.records.as_of.year
    communes = as_text(pipes["commune"]).fillna("0") if "commune" in pipes else "0"
    table = forecast.table.assign(commune=communes).dropna(subset="expected_failures")
    table = table.assign(
        years=year - table["last_failure"].fillna(table["laid"]).dt.year.astype(int),
        number=pd.to_numeric(table["id"], errors="coerce"),
    )
    return [
        f" {_word(row.id):>5} {_word(row.commune):>2} {year % 100:2d} 0 {row.years:2d} {row.past_failures:2d}"
        + _fortran(row.expected_failures, 11, 4)
        for row in table.sort_values(["number", "id"]).itertuples()
    ]


def _named(name: str, coefficients: list[float]) -> str:
    return f"{' '.join(name.split())[:10]:10}" + "".join(_fortran(value, 8, 3) for value in coefficients)


def _word(text: str) -> str:
    return "_".join(text.split())


def _fortran(value: float, width: int, decimals: int) -> str:
    """A number as Fortran's F format writes it, with no 0 before the point, after at least one blank."""
    text = f"{value:z.{decimals}f}"
    return " " + (text.replace("0.", ".", 1) if text.lstrip("-").startswith("0.") else text).rjust(width - 1)
