"""What the user asks to see of a fit. Light enough to import before the window opens."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from engine.core.values import Axis
from engine.inspection.key import Key

if TYPE_CHECKING:
    from engine.inspection.restored import RestoredFit

VIEWS = ("Smiles", "Residuals", "Term structure", "Surface", "Density", "Parameters", "Pricer")
AXES = {"Strike": Axis("Strike"), "Moneyness": Axis("Moneyness, K/F")}


@dataclass(frozen=True)
class Request:
    model: str
    date: np.datetime64
    kind: str = "Smiles"
    """One of `VIEWS`."""
    expiry: str = ""
    """An expiry's name. Empty is all of them, where the view can show that."""
    axis: str = "Strike"
    group: str = ""
    option: tuple[str, str, str] = ("", "", "C")
    """The pricer's strike, expiry and type, as typed. What is empty is chosen at the money."""
    values: Mapping[Key, float] = field(default_factory=dict)
    """Where the sliders have been moved to."""
    refit: "RestoredFit | None" = None
    """The user's own fit, which stands in for the run's."""

    @property
    def place(self) -> Hashable:
        """Equal for two requests whose plots have the same axes."""
        return self.model, self.date, self.kind, self.expiry, self.axis
