"""A line's plan as the tables that go by zone: the zones, their models and their curves."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from wearline.arrays import Floats
from wearline.history.line import History
from wearline.messages import Message, in_columns, joined
from wearline.models.degradation.wear_fit import WearFit
from wearline.models.lifetime.weibull_fit import Z_95
from wearline.planning.fits import Basis
from wearline.planning.forecast import last_failed
from wearline.planning.line import LinePlan
from wearline.policies.age import age_cost_rate
from wearline.settings.money import Costs
from wearline.tables.plan import CURVES, MERGES, MODELS, WEAR, ZONES

Row = dict[str, Any]
# From the narrowest pool of data to the widest.
BASES: list[Basis] = ["zone", "line", "network", "prior"]
# Segments in a published curve: enough for it to look smooth on a chart.
VERTICES = 40


def zones_table(plan: LinePlan) -> pa.Table:
    """One row per zone and indicator: its long-run thresholds, its replacement age and their costs."""
    grid, models = plan.history.grid, plan.models
    failed, rows = last_failed(plan.history), []
    for zone, name in enumerate(plan.history.zoning.names):
        inside = plan.history.zoning.index == zone
        lifetimes, policy = models.zone_lifetimes[zone], models.policies[zone]
        row: Row = {"line": grid.line, "zone": name, "length_m": round(inside.sum() * grid.step_m, 6)}
        row |= {"lifetime_basis": lifetimes.basis, "recommended_policy": policy.follow}
        row["class"] = grid.class_names[inside][0]
        if lifetimes.fits:
            row["weibull_scale_months"] = lifetimes.fits.weibull.scale
            row["weibull_shape"] = lifetimes.fits.weibull.shape
            row["lifetime_model"] = "mixture" if lifetimes.fits.mixture else "weibull"
        if policy.age:
            row |= _with_ends("replacement_age_months", policy.age)
        if policy.choice:
            row["threshold_cost_per_km_year"] = policy.choice.threshold_cost
            row["age_cost_per_km_year"] = policy.choice.age_cost
            row["corrective_cost_per_km_year"] = policy.choice.corrective_cost
        for i, indicator in enumerate(grid.indicators):
            wear_basis = models.wear.basis(zone, i)
            own: Row = {
                "indicator": indicator.name,
                "unit": indicator.unit,
                "limit": grid.limits[i, inside][0],
            }
            own |= {"failed_share": failed[i, inside].mean(), "wear_basis": wear_basis}
            own["basis"] = max({wear_basis, lifetimes.basis} & {*BASES}, key=BASES.index, default="none")
            own |= in_columns("note", joined(_zone_notes(plan, zone, i)))
            if policy.choice and i in models.wear.modelled:
                place = models.wear.modelled.index(i)
                own |= _with_ends("threshold", policy.thresholds[place])
                own["threshold_long_run"] = policy.choice.thresholds[place]
                own["threshold_approximate"] = policy.choice.approximate_thresholds[place]
            rows.append(row | own)
    return ZONES.arrow(rows)


def _with_ends(name: str, triple: tuple[Any, Any, Any]) -> Row:
    return dict(zip((name, f"{name}_low", f"{name}_high"), triple, strict=True))


def _zone_notes(plan: LinePlan, zone: int, indicator: int) -> Iterator[Message]:
    wear, lifetimes, policy = plan.models.wear, plan.models.zone_lifetimes[zone], plan.models.policies[zone]
    match wear.basis(zone, indicator):
        case "none":
            yield Message("zone_note.no_wear_model", cause=wear.reasons[indicator])
        case "prior":
            yield Message("zone_note.prior_wear", cause=wear.reasons[indicator])
        case "line" if wear.is_early(indicator):
            yield Message("zone_note.early_wear", cause=wear.reasons[indicator])
        case "network":
            yield Message("zone_note.network_wear", cause=wear.reasons[indicator])
        case "line":
            yield Message("zone_note.line_wear")
    if any(not fit.renewals for fit in wear.fits(zone)):
        yield Message("zone_note.new_level")
    if any(fit.method != "prior" and fit.covariance[0, 0] > 1 / Z_95**2 for fit in wear.fits(zone)):
        yield Message("zone_note.faint_wear")
    if lifetimes.reason:
        yield Message(f"zone_note.lifetime.{lifetimes.basis}", cause=lifetimes.reason)
    if lifetimes.fits and not policy.age:
        yield Message("zone_note.far_age")
    if policy.age and np.isinf(policy.age[0]):
        yield Message("zone_note.infinite_age")
    if policy.note:
        yield policy.note


def wear_table(plan: LinePlan) -> pa.Table:
    """Each zone's wear model, in full, so that the forecast can be read back from a published run."""
    forecast = plan.forecast
    return WEAR.arrow(
        [
            {
                "line": plan.history.grid.line,
                "zone": zone,
                "indicator": name,
                "interval_months": forecast.interval,
            }
            | {"shape_rate": model.process.shape_rate, "scale": model.process.scale}
            | {"correlation": wear.correlation if len(wear.models) == 2 else None}
            | {field: value for field, value in vars(model).items() if field != "process"}
            for zone, wear in forecast.wear.items()
            for name, model in zip(forecast.indicators, wear.models, strict=True)
        ]
    )


def models_table(plan: LinePlan) -> pa.Table:
    """One row per fitted parameter: the whole line's models first, then those that each zone uses."""
    grid, wear = plan.history.grid, plan.models.wear
    rows: list[Row] = []
    alone = grid.indicators[0].name if len(grid.indicators) == 1 else None

    def add(found: list[Row], zone: str | None, indicator: str | None, basis: Basis) -> None:
        rows.extend(
            {"line": grid.line, "zone": zone, "indicator": indicator, "basis": basis} | row for row in found
        )

    if isinstance(plan.models.lifetimes, Message):
        unfitted = {"model": "weibull", "method": "mle"} | in_columns("note", plan.models.lifetimes)
        add([unfitted | {"parameter": name} for name in ("scale", "shape")], None, alone, "none")
    else:
        add(plan.models.lifetimes.rows(), None, alone, "line")
    for i, source in zip(wear.modelled, wear.sources, strict=True):
        add(
            _wear_rows(source.whole),
            None,
            grid.indicators[i].name,
            "line" if wear.basis(0, i) == "zone" else wear.basis(0, i),
        )
    if found := wear.correlation:
        low, high = np.clip(found.value + Z_95 * found.error * np.array([-1, 1]), 0, 1)
        row: Row = {"model": "bivariate_gamma", "method": found.method, "parameter": "correlation"}
        row |= in_columns("note", found.note)
        add(
            [row | {"estimate": found.value, "low": low, "high": high, "sample_size": found.increments}],
            None,
            None,
            wear.correlation_basis,
        )
    for zone, name in enumerate(plan.history.zoning.names):
        lifetimes = plan.models.zone_lifetimes[zone]
        add(lifetimes.fits.rows() if lifetimes.fits else [], name, alone, lifetimes.basis)
        for i, fit in zip(wear.modelled, wear.fits(zone), strict=True):
            add(_wear_rows(fit), name, grid.indicators[i].name, wear.basis(zone, i))
    return MODELS.arrow(rows)


def _wear_rows(fit: WearFit) -> list[Row]:
    model = fit.model
    if fit.method == "plain":
        note = Message("model_note.plain_wear")
    elif model.proportional:
        note = Message("model_note.proportional_wear")
    else:
        note = (
            Message("model_note.relative_error")
            if model.relative_error
            else Message("model_note.constant_error")
        )
    common = {"model": "gamma", "method": fit.method, "sample_size": fit.increments} | in_columns(
        "note", note
    )
    return [
        common | {"parameter": name} | dict(zip(("estimate", "low", "high"), values, strict=True))
        for name, values in fit.parameters().items()
    ]


def curves_table(plan: LinePlan, costs: Costs) -> pa.Table:
    """Each zone's reliability and cost curves, as points to draw."""
    curves = [
        (name, *curve)
        for zone, (name, policy) in enumerate(
            zip(plan.history.zoning.names, plan.models.policies, strict=True)
        )
        for curve in _curves(plan, zone, policy.costs or costs)
    ]
    if not curves:
        return CURVES.arrow([])
    zones, indicators, names, xs, ys = zip(*curves, strict=True)
    which = np.repeat(np.arange(len(curves)), [len(x) for x in xs])
    labels = {"zone": zones, "indicator": indicators, "curve": names}
    return CURVES.arrow(
        {
            "line": pa.repeat(plan.history.grid.line, len(which)),
            "x": np.concatenate(xs),
            "y": np.concatenate(ys),
        }
        | {column: pa.array(values, pa.string()).take(which) for column, values in labels.items()}
    )


def _curves(plan: LinePlan, zone: int, costs: Costs) -> Iterator[tuple[str | None, str, Floats, Floats]]:
    if fits := plan.models.zone_lifetimes[zone].fits:
        ages = np.linspace(0, min(fits.mle.scale * 3 ** (1 / max(fits.mle.shape, 1)), 1200), VERTICES + 1)
        for name, law in (("mle", fits.mle), ("wem", fits.wem), ("mixture", fits.mixture)):
            if law:
                yield None, f"reliability_{name}", ages, law.survival(ages)
        price = costs.preventive_per_km
        rates = age_cost_rate(
            fits.law,
            ages[1:],
            preventive_cost=price,
            failure_surcharge=price * costs.failure_surcharge,
            discount_rate=costs.monthly_discount,
        )
        yield None, "age_cost", ages[1:], 12 * rates
    if choice := plan.models.policies[zone].choice:
        for indicator, (levels, yearly) in zip(plan.forecast.indicators, choice.curves, strict=True):
            yield indicator, "threshold_cost", levels, yearly


def merges_table(history: History) -> pa.Table:
    """The top of the Ward tree, from which the page draws its dendrogram."""
    left, right, height, points = history.zoning.merges.T
    columns = {"left": left, "right": right, "height": height, "points": points}
    return MERGES.arrow(
        columns | {"line": [history.grid.line] * len(left), "zone": list(history.zoning.merge_zones)}
    )
