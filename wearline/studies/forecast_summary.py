"""The forecast table: which forecast was used, how it did, and the failures that it expects next."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from wearline.messages import Message, in_columns, joined
from wearline.models.shocks import draw_counts
from wearline.planning.fits import LineWear, Network
from wearline.settings import Settings
from wearline.studies.backtest_scores import OURS, is_off, misses_of

POINT_COLUMNS = ["line", "indicator", "failed", "stale", "p_limit_next"]
# Points whose risks lie between the same two of these are drawn together.
RISK_BANDS = (0.003, 0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.93)
Row = dict[str, Any]


def method_rows(line: str, wear: LineWear, network: Network | None, settings: Settings) -> list[Row]:
    """One line's rows, as far as they can be filled before the other lines are planned."""
    rows = []
    for i in wear.modelled:
        name = settings.indicators[i].name
        blend = network.blends.get(name) if network else None
        share = blend.share if blend else 0.0
        alone = "prior" if wear.basis(0, i) == "prior" else "wear_model"
        rows.append(
            {
                "line": line,
                "indicator": name,
                "method": alone if not share else "learner" if share == 1 else "blend",
            }
            | {"learner_share": share, "learner_examples": blend.learner.examples if blend else 0}
            | {"bias": blend.bias if blend else 0.0, "chosen_on": blend.tested if blend else 0}
        )
    return rows


def forecast_table(methods: pd.DataFrame, points: pd.DataFrame, scores: pd.DataFrame) -> list[Row]:
    """For each indicator, the network's row and then each line's. `scores` is the backtest table."""
    rows: list[Row] = []
    for indicator, own in methods.groupby("indicator", sort=False) if len(methods) else ():
        lines = own.to_dict("records")
        read = points[(points["indicator"] == indicator) & points["p_limit_next"].notna()]
        tested = scores[scores["indicator"] == indicator] if len(scores) else scores
        counts, totals = _counts(read, [row["line"] for row in lines], tested), _totals(tested)
        whole = lines[0] | {"line": None, "method": own["method"].mode()[0]}
        whole["is_off"] = is_off(tested) if None in totals else None
        for row, count in zip([whole, *lines], counts, strict=True):
            row |= count | totals.get(row["line"], {})
            rows.append(row | in_columns("note", joined(_sentences(row))))
    return rows


def _counts(points: pd.DataFrame, lines: list[str], tested: pd.DataFrame) -> list[Row]:
    """For the network and then each line: its points, and the failures to come among those still sound."""
    risk, sound = points["p_limit_next"].to_numpy(), ~points["failed"].to_numpy(bool)
    stale, rows_of = points["stale"].to_numpy(bool), points.groupby("line").indices
    bands, sums = [], []
    for line in lines:
        at = rows_of.get(line, np.zeros(0, dtype=int))
        risks = risk[at[sound[at]]]
        band = np.unique(np.searchsorted(RISK_BANDS, risks), return_inverse=True)[1]
        bands.append((np.bincount(band), np.bincount(band, risks) / np.bincount(band)))
        sums.append((len(at), stale[at].sum(), len(risks), risks.sum()))
    draws = draw_counts(bands, misses_of(tested))
    ends = np.quantile(np.vstack([draws.sum(axis=0), draws]), [0.05, 0.95], axis=1, method="inverted_cdf").T
    return [
        {"points": int(size), "stale_points": int(old), "sound_points": int(left), "expected_failures": mean}
        | {
            "expected_failures_low": int(min(low, mean)),
            "expected_failures_high": int(max(high, round(mean))),
        }
        for (size, old, left, mean), (low, high) in zip(
            np.vstack([np.sum(sums, axis=0), sums]), ends, strict=True
        )
    ]


def _totals(tested: pd.DataFrame) -> dict[str | None, Row]:
    """By line, and for the network under None: how the chosen forecast did in the backtest."""
    if tested.empty:
        return {}
    ours = tested[(tested["method"] == OURS) & tested["campaign"].isna() & tested["risk_band"].isna()]
    found = {}
    for row in ours.to_dict("records"):
        rate = row["observed_failures"] / row["points"]
        found[None if pd.isna(row["line"]) else row["line"]] = {
            "backtest_predicted": row["predicted_failures"],
            "backtest_observed": int(row["observed_failures"]),
            "backtest_skill": 1 - row["brier"] / (rate * (1 - rate)) if 0 < rate < 1 else None,
        }
    return found


def _sentences(row: Row) -> Iterator[Message]:
    method = "untested_blend" if row["method"] == "blend" and not row["chosen_on"] else row["method"]
    yield Message(f"forecast_used.{method}", share=row["learner_share"], examples=row["learner_examples"])
    if (skill := row.get("backtest_skill")) is not None:
        yield Message("forecast_note.skill", skill=skill) if skill > 0 else Message("forecast_note.no_skill")
    if row["sound_points"]:
        low, high = row["expected_failures_low"], row["expected_failures_high"]
        yield Message(
            "forecast_note.failures",
            count=row["sound_points"],
            expected=row["expected_failures"],
            low=low,
            high=high,
        )
    if row["stale_points"]:
        yield Message("forecast_note.stale", count=row["stale_points"])
