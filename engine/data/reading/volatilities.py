"""Quotes that are given only as implied volatilities, by strike or by moneyness."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from engine.core.arrays import Array, Bools, Floats
from engine.data.cells.deltas import read_delta
from engine.data.cells.numbers import PERCENT_SIGN, read_moneyness
from engine.data.evidence import NEAR
from engine.data.reading.layouts import says
from engine.data.reading.rows import Rows
from engine.data.reading.units import as_decimals, require_a_spot

_HIGHEST_TYPICAL_DECIMAL = 3
_HIGHEST_RATIO = 5
_COMBINED = ("risk reversal", "butterfly")


def moneyness(rows: Rows) -> Floats:
    """Strike over spot. A file writes the money as 100, as 1, or as 0 between -10% and +10%."""
    is_at_the_money = rows["moneyness"].matches("^atm$")
    values = rows.values("moneyness", read_moneyness, float)
    if says("logarithm", rows.label("moneyness")):
        rows.note("Moneyness was read as the logarithm of the strike over the spot.")
        return np.where(is_at_the_money, 1, np.exp(values))
    written = values[rows.kept & ~np.isnan(values) & ~is_at_the_money]
    is_percent = rows["moneyness"].mentions(PERCENT_SIGN) or (written > _HIGHEST_RATIO).any()
    ratios = values / (100 if is_percent else 1) + (written <= 0).any()
    rows.note("Moneyness was read as the strike over the spot.")
    return np.where(is_at_the_money, 1, ratios)


def call_deltas(rows: Rows, right: Array) -> Floats:
    """A risk reversal stands for the call of its delta, and a butterfly for the put."""
    sizes = rows.values("delta", lambda text: read_delta(text).size, float)
    is_put = (sizes < 0) | (right == 0) | (rows["delta"].parsed(_kind, object) == "butterfly")
    rows.note("Deltas were read as the forward's, not adjusted for the premium, and ATM as 50.")
    return np.where(is_put, 1 - abs(sizes), sizes)


def _kind(text: str) -> str:
    return read_delta(text).kind


def _outright(rows: Rows, quotes: Mapping[str, Any], values: Floats) -> Floats:
    """A wing is the money's volatility, plus the butterfly, plus or minus half the reversal."""
    kinds = rows["delta"].parsed(_kind, object)
    from_the_money = abs(quotes["call_delta"] - 0.5).round(6)
    smile = [quotes["symbol"].codes, quotes["date"], quotes["expiry"]]

    def beside(which: Bools, keys: list[Array]) -> Array:
        chosen = pd.Series(np.where(which & rows.kept, values, np.nan))
        return chosen.groupby(keys).transform("first").to_numpy()

    reversal, fly = (beside(kinds == kind, [*smile, from_the_money]) for kind in _COMBINED)
    wing = beside(from_the_money == 0, smile) + fly
    wings = [wing + reversal / 2, wing - reversal / 2]
    return np.select([kinds == kind for kind in _COMBINED], wings, values)


def volatility_terms(rows: Rows, quotes: Mapping[str, Any]) -> dict[str, Any]:
    """What it takes to price them, once the underlying's history can give a missing spot."""
    require_a_spot(rows, quotes, "gives implied volatilities, which need a spot to be priced")
    values = rows.numbers("volatility")
    if "call_delta" in quotes:
        values = _outright(rows, quotes, values)
    rows.drop(~(values > 0), "no implied volatility")
    is_signed = rows["volatility"].matches(PERCENT_SIGN)
    bare = values[rows.kept & ~is_signed]
    is_percent = bool(len(bare) and np.median(bare) > _HIGHEST_TYPICAL_DECIMAL)
    rows.note(
        f"It gives implied volatilities{' in percent' if is_percent else ''}, and no prices. "
        "They were turned into prices by Black's formula."
    )
    terms = {"quoted_volatility": (values / np.where(is_signed | is_percent, 100, 1)).round(14)}
    terms |= {f: as_decimals(rows, f, strict=False) for f in ("rate", "yield") if f in rows}
    if "strike" in rows and "underlying" in quotes and _are_relative(rows, quotes):
        rows.note("Its strikes lie far from the spot, and were read as the strike over the spot.")
        strikes = quotes["strike"]
        terms["moneyness"] = strikes / (100 if np.nanmax(strikes) > _HIGHEST_RATIO else 1)
    return terms


def _are_relative(rows: Rows, quotes: Mapping[str, Any]) -> bool:
    strikes, spots = quotes["strike"][rows.kept], quotes["underlying"][rows.kept]
    is_near = (spots > strikes.min(initial=np.inf) / NEAR) & (spots < NEAR * strikes.max(initial=0))
    is_around = any((strikes <= money).any() and (strikes >= money).any() for money in (1, 100))
    return bool(is_around and (spots > 0).any() and not is_near.any())
