"""The base of smiles that are calibrated as functions of moneyness, such as SVI."""

from dataclasses import replace
from typing import Annotated, Literal, TypeAlias

import numpy as np

from engine.core.arrays import Floats
from engine.core.settings import setting
from engine.models import families
from engine.models.base import Fit, Model, Move
from engine.models.bs import VolatilityModel
from engine.models.calibrated import CalibratedModel
from engine.sample.contracts import Contracts
from engine.sample.history import History

WingsSetting: TypeAlias = Annotated[
    Literal["free", "flat"],
    setting(
        "Wings",
        "Beyond the quotes that it was fitted to, follow the formula, which can run wild, or "
        "hold the volatility flat.",
    ),
]


class CurveModel(VolatilityModel, CalibratedModel, frozen=True, kw_only=True):
    """Declare `smile`. As fitted it moves with the forward; a forecast holds it at each strike."""

    family = families.SMILE

    def smile(self, fit: Fit, contracts: Contracts) -> Floats:
        """Each option's Black volatility, at its strike's distance from its forward."""
        raise NotImplementedError

    def volatility(self, fit: Fit, contracts: Contracts, history: History) -> Floats:
        if "held_forwards" in fit.state:
            expiry = contracts.expiry.astype(float)
            forward = np.interp(expiry, fit.state["held_expiries"], fit.state["held_forwards"])
            contracts = replace(contracts, forward=forward)
        return self.smile(fit, contracts)

    def delta(self, fit: Fit, contracts: Contracts, history: History) -> Floats:
        return Model.delta(self, fit, contracts, history)

    @property
    def _has_other_state(self) -> bool:
        """Each expiry has its own parameters, so none of them can be the day's state."""
        return True

    def carried(self, fit: Fit, move: Move) -> Fit:
        latest_first = move.before[::-1]
        expiries, rows = np.unique(latest_first.expiry, return_index=True)
        return fit.with_state(
            held_expiries=expiries.astype(float), held_forwards=latest_first.forward[rows]
        )
