"""What can be known of a quote, to explain its pricing error."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from engine.analyses.base import AnalysisInputs
from engine.analyses.priced import ModelPrices
from engine.core.arrays import Floats
from engine.models import cells
from engine.sample.contracts import Contracts
from engine.sample.dates import Stage

VariableName: TypeAlias = Literal[
    "moneyness",
    "moneyness-points",
    "S/K",
    "m",
    "days",
    "years",
    "rate",
    "return",
    "realised-volatility",
    "price",
    "volume",
    "open-interest",
    "model-volatility",
]


@dataclass(frozen=True)
class Variable:
    title: str
    values: Callable[[AnalysisInputs, ModelPrices, Stage], ArrayLike]
    """One for each of the study's quotes."""
    meaning: str = ""

    @property
    def in_text(self) -> str:
        return self.title if self.title.isupper() else self.title.lower()

    @property
    def in_words(self) -> str:
        return f"{self.in_text} ({self.meaning})" if self.meaning else self.in_text


def moneyness(contracts: Contracts) -> Floats:
    """F/K for calls and K/F for puts, so that above one is in the money for both."""
    ratio = contracts.forward / contracts.strike
    return np.where(contracts.is_call, ratio, 1 / ratio)


def _points_in_the_money(inputs: AnalysisInputs, *_: object) -> Floats:
    contracts = inputs.priced.contracts
    return np.where(contracts.is_call, 1, -1) * (contracts.forward - contracts.strike)


def _day_return(inputs: AnalysisInputs, *_: object) -> Floats:
    history = inputs.sample.history
    return history.on(inputs.priced.contracts.date, history.returns)


def _column(title: str, name: str, meaning: str = "") -> Variable:
    return Variable(title, lambda inputs, *_: inputs.priced.quotes[name], meaning)


VARIABLES: Mapping[VariableName, Variable] = {
    "moneyness": Variable(
        "Moneyness", lambda e, *_: moneyness(e.priced.contracts), "F/K for calls and K/F for puts"
    ),
    "moneyness-points": Variable(
        "Moneyness in points", _points_in_the_money, "F − K for calls and K − F for puts"
    ),
    "S/K": Variable("S/K", lambda e, *_: e.priced.contracts.spot / e.priced.contracts.strike),
    "m": Variable(
        "m",
        lambda e, *_: cells.moneyness(e.priced.contracts),
        "S/(K·exp(−rT)) − 1, net of dividends",
    ),
    "days": _column("Days", "days", "calendar days to expiry"),
    "years": _column("T", "years", "calendar days to expiry over 365"),
    "rate": _column("Rate", "rate", "a decimal, a year"),
    "return": Variable("Return", _day_return, "the underlying's log return that day, a decimal"),
    "realised-volatility": _column("Realised volatility", "realised_volatility", "a decimal"),
    "price": _column("Price", "price", "the market's"),
    "volume": _column("Volume", "volume"),
    "open-interest": _column("Open interest", "open_interest"),
    "model-volatility": Variable(
        "Model σ",
        lambda inputs, model, stage: inputs.priced.volatilities(model, stage),
        "the implied volatility of the model's price, which is missing if that has no time value",
    ),
}
