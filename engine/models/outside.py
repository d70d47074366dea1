"""A model that ran elsewhere, of which only the predicted prices are known."""

from engine.models.base import Model
from engine.presentation.method import Method

CANNOT_VOUCH = "Smilebench cannot vouch for what {} knew when predicting."


class Outside(Model, frozen=True, kw_only=True):
    """No study lists it: a run makes one for each column of the market's predictions."""

    id = "outside"
    name = "Outside model"
    summary = "Prices from a file of predictions."
    arbitrage_free = False

    file: int = 0
    """Its place among the market's predictions."""
    column: str = ""

    def methodology(self) -> Method:
        return Method.of(
            "This model ran outside Smilebench. Its prices come from a file, and are matched to "
            "the quotes by date, expiry, strike and type. They stand under every rule, and it has "
            f"no hedge. {CANNOT_VOUCH.format('it')}"
        )
