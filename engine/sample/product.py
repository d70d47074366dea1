"""Which product a market's quotes are of."""

from engine.data.market import Market
from engine.data.product_terms import Product, find_product


def product_of(market: Market, root: str = "") -> Product:
    """An unknown product has no names."""
    exchanges = {source.exchange or "" for source in market.sources if source.role == "quotes"}
    return find_product((root, market.symbol), exchanges)
