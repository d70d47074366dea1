"""A fit's parameters with their errors, and one option under every model."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from engine.core.errors import InputError
from engine.core.values import Column, Kind, Table
from engine.inspection.arbitrage import NEGLIGIBLE
from engine.inspection.day import Day
from engine.inspection.restored import RestoredFit
from engine.inspection.uncertainty import Uncertainty
from engine.sample.contracts import DAYS_A_YEAR

_MEASURES: dict[str, tuple[str, str, float, Kind, int]] = {
    "price": ("Price", "points", 1, "significant", 6),
    "implied_volatility": ("IV", "annual", 1, "percent", 2),
    "delta": ("Delta", "per point", 1, "number", 4),
    "gamma": ("Gamma", "per point²", 1, "significant", 4),
    "vega": ("Vega", "per 1% IV", 1 / 100, "significant", 4),
    "theta": ("Theta", "per day", 1 / DAYS_A_YEAR, "significant", 4),
}


def parameter_table(restored: RestoredFit, uncertainty: Uncertainty) -> Table:
    title, keys = f"{restored.name}: parameters on {restored.date}", uncertainty.keys
    if not keys:
        return Table(title, unavailable=f"{restored.name} has no parameters.")
    bounds = np.array([(restored.declared[k].lower, restored.declared[k].upper) for k in keys])
    lower, upper = np.where(np.isfinite(bounds), bounds, np.nan).T
    names = uncertainty.names
    columns = [
        Column.of("Parameter", names, "text"),
        Column.of("Value", [restored.value(key) for key in keys], "significant", decimals=5),
        Column("Standard error", uncertainty.standard_errors, "significant", 3),
        Column.of("Remark", uncertainty.remarks, "text"),
        Column("Minimum", lower, "significant", 3),
        Column("Maximum", upper, "significant", 3),
    ]
    columns += [
        Column(f"Correlation {name}", values, decimals=2, group="Correlation", label=name)
        for name, values in zip(names, uncertainty.correlations, strict=True)
        if np.isfinite(values).sum() > 1
    ]
    return Table(title, columns, [*uncertainty.findings, uncertainty.method])


def price_table(
    fits: Mapping[str, RestoredFit | str], strike: float, expiry: str, kind: str, root: str = ""
) -> Table:
    """`fits` has each model's fit under its name, or why it has none."""
    priced = {
        name: _without_dust(fit.price(strike, expiry, kind, root).iloc[0].to_dict())
        for name, fit in fits.items()
        if not isinstance(fit, str)
    }
    if not priced:
        raise InputError("No model has a fit on this date. Choose another.")
    terms = next(iter(priced.values()))
    day = next(fit.day for fit in fits.values() if not isinstance(fit, str))
    rows = {"Market": market} if (market := _market(day, terms, root)) else {}
    rows |= {name: priced.get(name, {}) for name in fits}
    columns = [Column.of("Model", list(rows), "text")]
    for key, (name, unit, scale, shown_as, decimals) in _MEASURES.items():
        values = scale * np.array([row.get(key, np.nan) for row in rows.values()], float)
        title, label = f"{name} ({unit})", unit
        if day.unit != "points":
            label = {"points": day.unit or "as quoted"}.get(unit, unit.replace("point", "unit"))
        columns.append(Column(title, values, shown_as, decimals, group=name, label=label))
    remarks = [_remark(fits.get(name), row) for name, row in rows.items()]
    if any(remarks):
        columns.append(Column.of("Remark", remarks, "text"))
    noun = "Call" if terms["type"] == "C" else "Put"
    return Table(
        f"{root} {noun} {strike:,.10g}, expiry {terms['expiry']:%Y-%m-%d}, on {day.date}".strip(),
        columns,
        [
            f"Forward {terms['forward']:,.6g}, rate {terms['rate']:.3%}, {terms['years']:.4f} yr.",
            "Greeks hold the parameters still. Vega moves the model's level until the volatility "
            "at the money has risen by one percentage point. Theta is for a calendar day.",
        ],
    )


def _without_dust(row: dict[str, Any]) -> dict[str, Any]:
    """A worthless option's figures would be the pricer's rounding."""
    if abs(row["price"]) < NEGLIGIBLE * row["forward"]:
        return row | dict.fromkeys(_MEASURES.keys() - {"implied_volatility"}, 0.0)
    return row


def _market(day: Day, terms: Mapping[str, Any], root: str) -> dict[str, float]:
    """The option's latest quote, if it has one on these very terms."""
    quotes = day.quotes
    is_same = (quotes.strike == terms["strike"]) & (quotes.expiry == terms["expiry"])
    is_same &= day.is_of(root)
    is_same &= (quotes.is_call == (terms["type"] == "C")) & np.isclose(
        quotes.forward, terms["forward"], 1e-12
    )
    return {
        name: float(getattr(quotes, name)[is_same][-1])
        for name in ("price", "implied_volatility")
        if is_same.any()
    }


def _remark(fit: RestoredFit | str | None, row: Mapping[str, float]) -> str:
    if fit is None or isinstance(fit, str):
        return fit or ""
    if np.isnan(row["price"]):
        return "It gives no price here."
    if row["price"] == 0:
        return "Worthless."
    if np.isnan(row["implied_volatility"]):
        return "No volatility gives this price."
    return "" if fit.fit.converged else "Its fit did not converge."
