"""The mean of several models' prices."""

from typing import Annotated

import numpy as np

from engine.core.arrays import Floats
from engine.core.settings import setting
from engine.models import families
from engine.models.base import Fit, Known, Move
from engine.models.composite import CompositeModel, name_of, packed
from engine.presentation import palette
from engine.presentation.method import Method, Reference, literal
from engine.presentation.prose import listed
from engine.sample.contracts import Contracts
from engine.sample.history import History

_BATES_GRANGER = Reference(
    "Bates, J. M.; Granger, C. W. J.",
    1969,
    "The combination of forecasts",
    "Operational Research Quarterly",
    "20(4), 451–468",
)


class Average(CompositeModel, frozen=True, kw_only=True):
    """A study takes the mean of what its members gave under each rule, and fits nothing more."""

    id = "average"
    name = "Average"
    summary = "The mean of chosen models' prices."
    family = families.LEARNED
    colour = palette.INDIGO
    arbitrage_free = False

    models: Annotated[
        tuple[str, ...],
        setting("Models", "The ids of the models to average, as in svi, heston.", min_length=2),
    ] = ("svi", "heston")

    def methodology(self) -> Method:
        names = listed(literal(name_of(member)) for member in self.members)
        return Method.of(
            "Forecasts are combined, as in Bates and Granger (1969). This is the equally "
            f"weighted mean of the prices of {names}, each under the study's rule. It has a price "
            "only where all of them have.",
            _BATES_GRANGER,
        )

    @property
    def member_ids(self) -> tuple[str, ...]:
        return self.models

    def fit(self, known: Known) -> Fit:
        return packed(Fit.of({}), self.member_fits(known))

    def price(self, fit: Fit, contracts: Contracts, history: History) -> Floats:
        prices = [member.price(own, contracts, history) for member, own in self.unpacked(fit)]
        return np.sum(prices, axis=0) / len(prices)

    def carried(self, fit: Fit, move: Move) -> Fit:
        return packed(fit, [member.carried(own, move) for member, own in self.unpacked(fit)])
