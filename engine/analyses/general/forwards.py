"""The term structure behind the prices: forwards, rates, and the yield that joins them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.readings import extent, introduced, row_names
from engine.core.errors import NotEnoughDataError
from engine.core.values import Axis, Column, Figure, Output, Series, Table
from engine.presentation.method import Method
from engine.sample.product import product_of

_SHORTEST_YIELD = 20  # days. Any nearer, and a small error in the spot swamps the yield
_WIDEST_DRAWN = 0.01  # standard error


class Forwards(Analysis, frozen=True, kw_only=True):
    id = "forwards"
    name = "Forwards and rates"
    summary = "Each expiry's forward, its rate, the rate of parity and the implied dividend yield."
    needs_models = False
    section = "data"

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        curves = _curves(inputs)
        if curves.empty:
            raise NotEnoughDataError("No expiry has a forward")
        date = curves["date"].max()
        last = curves[curves["date"] == date]
        notes = list(_notes(inputs, curves))
        table = Table(self.heading, _columns(last), [f"On {date:%Y-%m-%d}, the last date.", *notes])
        unsure = int((last["parity_error"] >= _WIDEST_DRAWN).sum())
        is_aside = bool(inputs.models)
        yield introduced(
            table,
            f"This table gives the terms on which each expiry was valued on {date:%Y-%m-%d}.",
            extent("The forward", table.column("forward"), row_names(table)),
            extent("The rate", table.column("rate"), row_names(table)),
            f"For {unsure} of the {len(last)} expiries, the parity rate has a standard error of a "
            "point or more, and says little."
            if unsure
            else "",
            appendix=is_aside,
        )
        if len(last) < len(curves):
            columns = [Column.of("Date", curves["date"], "date"), *_columns(curves)]
            yield Table(f"{self.heading} by date", columns, notes, listing=True)
        if last["days"].nunique() > 1:
            figure = _figure(f"{self.heading} on {date:%Y-%m-%d}", last.drop_duplicates("days"))
            yield introduced(
                figure,
                f"This figure draws the terms of {date:%Y-%m-%d} against the days to expiry.",
                extent(
                    "The rate used", table.column("rate"), [f"{days} days" for days in last["days"]]
                ),
                appendix=is_aside,
            )

    def methodology(self) -> Method:
        return Method.of(
            r"""An expiry's implied dividend yield is $r - \ln(F/S)/T$. It includes the cost of
            borrowing the underlying, since a forward reveals only the sum of the two."""
        )


def _curves(inputs: AnalysisInputs) -> pd.DataFrame:
    curves = inputs.sample.valuation.expiries
    is_priced = curves["date"].isin(inputs.priced.dates)
    curves = curves[is_priced & (curves["years"] > 0) & (curves["forward"] > 0)]
    curves = curves.drop_duplicates(["date", "expiry", "root"], keep="last")
    has_yield = (curves["days"] >= _SHORTEST_YIELD) & product_of(inputs.market).is_carried
    years = curves["years"].where(has_yield & ~curves["spot_is_futures"])
    borrow = np.log(curves["carried_forward"] / curves["forward"]) / years
    has_borrow = (
        len(inputs.market.dividends) and inputs.sample.valuation.pricing.forward == "parity"
    )
    return curves.assign(
        dividend_yield=curves["rate"] - np.log(curves["forward"] / curves["spot"]) / years,
        borrow=borrow if has_borrow else np.nan,
    ).sort_values(["date", "years"])


def _columns(curves: pd.DataFrame) -> list[Column]:
    def percent(title: str, name: str, **options: str) -> Column:
        return Column.of(title, curves[name], "percent", decimals=2, **options)

    optional = [
        percent("Parity rate", "parity_rate"),
        percent("Standard error", "parity_error", supports="Parity rate"),
        percent("Implied dividend yield", "dividend_yield"),
        percent("Borrow cost", "borrow"),
    ]
    return [
        Column.of("Expiry", curves["expiry"], "date"),
        *([Column.of("Root", curves["root"], "text")] if curves["root"].nunique() > 1 else []),
        Column.of("Days", curves["years"] * 365, decimals=2),
        Column.of("Forward", curves["forward"], "significant", decimals=6),
        percent("Rate", "rate"),
        *(column for column in optional if np.isfinite(column.values).any()),
    ]


def _notes(inputs: AnalysisInputs, curves: pd.DataFrame) -> Iterator[str]:
    yield "Rates and yields are continuous. Rate is the one with which the quotes were valued."
    if curves["parity_rate"].notna().any():
        yield "The parity rate is from that expiry's pairs alone, before any smoothing."
    if curves["is_american"].any():
        yield "Early exercise spoils the slope of American pairs, so they give no parity rate."
    if curves["borrow"].notna().any():
        yield "The borrow cost is the part of the implied yield that the loaded dividends leave."
    if (curves["spot"].isna() | curves["spot_is_futures"]).all():
        yield "An implied dividend yield needs the underlying's spot price."
    elif curves["dividend_yield"].notna().any():
        yield (
            "The implied dividend yield includes the cost of borrowing. It is left out below "
            f"{_SHORTEST_YIELD} days, where a small error in the spot would swamp it."
        )


def _figure(title: str, curve: pd.DataFrame) -> Figure:
    def series(name: str, column: str, **look: bool) -> Series:
        known = curve.dropna(subset=column)
        return Series(name, known["days"].to_numpy(float), known[column].to_numpy(), **look)  # type: ignore[arg-type]

    shown = curve[curve["parity_error"] < _WIDEST_DRAWN]
    days, rate, error = shown[["days", "parity_rate", "parity_error"]].to_numpy(float).T
    drawn = [
        series("Rate used", "rate"),
        Series("Parity rate", days, rate, "scatter", low=rate - 2 * error, high=rate + 2 * error),
        series("Implied dividend yield", "dividend_yield"),
        series("Forward", "forward", right_axis=True),
    ]
    note = "Parity rates are drawn ± 2 standard errors, where that error is under one point."
    return Figure(
        title,
        Axis("Days to expiry"),
        Axis("Rate or yield a year", percent=True),
        [each for each in drawn if len(each.x)],
        Axis("Forward"),
        [note] if len(days) else [],
    )
