"""What a sample's prices do not show: closes of earlier days, and adjusted contracts."""

from collections.abc import Iterator

from engine.core.arrays import Ints
from engine.core.notices import Fix, Notice
from engine.data.adjusted import is_adjusted
from engine.presentation.prose import counted
from engine.sample.pieces import by_piece
from engine.sample.valuation import Valuation

_FEW_ADJUSTED, _MOST_ADJUSTED = 0.05, 0.9


def hidden_in(valuation: Valuation, rows: Ints) -> Iterator[Notice]:
    """`rows` are the sample's, among the market's quotes."""
    if not len(rows):
        return
    quotes = valuation.market.quotes
    if valuation.pricing.price == "close":
        age = (quotes["date"] - quotes["last_trade"]).iloc[rows].dt.days
        if len(old := age[age > 0]):
            yield Notice(
                f"{len(old):,} of the sample's {len(rows):,} closes last traded on an earlier day, "
                f"up to {counted(int(old.max()), 'day')} before.",
                'Set the filter "Closes of the day only", or choose the bid-ask mid.',
                Fix("Drop old closes", "setting", "filters.same_day_closes", "true"),
            )
    # Where nearly every strike is adjusted, as in Brazil, the filter would leave no sample.
    if _FEW_ADJUSTED < (share := by_piece(is_adjusted, quotes)[rows].mean()) < _MOST_ADJUSTED:
        yield Notice(
            f"{share:.0%} of the sample's quotes have strikes off the round steps, as contracts do "
            "that were adjusted for a dividend or a split.",
            'To leave them out, set the filter "Standard strikes only".',
            Fix("Keep standard strikes", "setting", "filters.standard_strikes", "true"),
        )
