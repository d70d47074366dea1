"""What product codes mean: which options share an underlying, and which futures are theirs."""

import math
import re
import tomllib
import unicodedata
from functools import cache
from typing import Any

from engine.data.product_terms import Listing, Product, find_product
from resources import ROOT


@cache
def _products() -> dict[str, Any]:
    return tomllib.loads((ROOT / "layouts" / "products.toml").read_text(encoding="utf-8"))


def product_named(name: str, exchange: str = "", level: float = math.nan) -> Product:
    """The product of a name or of its future, else of an exchange. An unknown one has no zone.

    `level` is a typical strike, which tells a product from a stock of its ticker.
    """
    code = underlying_of(name)
    code = next((option for option, own in _products()["futures"].items() if code in own), code)
    return find_product([code], Listing([exchange], level))


def clean_symbol(text: str) -> str:
    """In capitals, and without the sign that marks an index, as in ^VIX."""
    return re.sub(r"^[\^_.$](?=\w)", "", unicodedata.normalize("NFKC", text).strip()).upper()


def underlying_of(root: str) -> str:
    root = clean_symbol(root)
    return next((name for name, roots in _products()["roots"].items() if root in roots), root)


def known_roots() -> list[str]:
    return [root for roots in _products()["roots"].values() for root in roots]


def product_of(name: str) -> str:
    """The code of a future that is named with its month, as in "TX202403 台指 2024/03"."""
    return re.sub(r"(?<=[A-Z]) ?(?:19|20)\d\d[01]\d\b.*", "", clean_symbol(name))


def futures_of(symbol: str) -> list[str]:
    """TAIFEX's futures on an option's underlying, best first. Empty for other exchanges."""
    if symbol in _products()["futures"]:
        return list(_products()["futures"][symbol])
    return [symbol[:2] + "F"] if re.fullmatch(r"[A-Z]{2}O", symbol) else []


def has_other_expiry_rule(symbol: str) -> bool:
    return symbol in _products()["expiry"]["other_rule"]
