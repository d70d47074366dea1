"""A warning for tests on tick data, in which many rows are the same observation."""

from engine.analyses.priced import CONTRACT_DAY, Priced

_TRADE = [*CONTRACT_DAY, "time", "price"]


def notes_on_repeats(priced: Priced) -> list[str]:
    trades = priced.quotes.loc[priced.quotes["time"].notna(), _TRADE]
    if not (repeats := trades.duplicated().sum()):
        return []
    return [
        f"{repeats:,} of the {len(trades):,} trades repeat another's contract, second and price, "
        "as when an exchange lists both sides. That inflates autocorrelation and significance."
    ]
