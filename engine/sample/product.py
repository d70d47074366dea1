"""Which product a market's quotes are of."""

from engine.data.market import Market
from engine.data.product_terms import Listing, Product, find_product

_DEAREST_STOCK = 1000.0  # that shares a ticker with another product


def product_of(market: Market, root: str = "") -> Product:
    return find_product((root, market.symbol), _listing(market))


def may_be_a_stock(market: Market) -> bool:
    """Whether neither the file's exchange, the symbol nor the strikes rule a stock out."""
    product, listing = product_of(market), _listing(market)
    if product.exchange and product.exchange in listing.exchanges:
        return not product.is_called(market.symbol)
    if market.symbol in product.tickers:
        return listing.level < _DEAREST_STOCK
    return not product.is_called(market.symbol)


def unit_of(market: Market) -> str:
    """The unit of its prices, where the product tells it."""
    if market.simulated:
        return "points"
    product = product_of(market)
    is_known = not (may_be_a_stock(market) or product.is_on_futures or product.is_always_open)
    return product.unit if is_known else ""


def _listing(market: Market) -> Listing:
    exchanges = {source.exchange or "" for source in market.sources if source.role == "quotes"}
    date, strike, expiry = (market.quotes[name].to_numpy() for name in ("date", "strike", "expiry"))
    first = slice(date.searchsorted(date[0], "right") if len(date) else 0)
    return Listing.of(exchanges, strike[first], expiry[first])
