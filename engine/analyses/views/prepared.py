"""Everything that the plots of one run draw on."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from engine.analyses.priced import ModelPrices, Priced
from engine.analyses.views.errors import ErrorPlots
from engine.analyses.views.parameters import parameter_tables
from engine.analyses.views.paths import market_paths, parameter_paths
from engine.analyses.views.smiles import Smiles
from engine.core.values import Figure, Table
from engine.runtime.progress import CancelToken, cancellable, checkpoint


@dataclass(frozen=True, eq=False)
class Views:
    priced: Priced
    simulated: bool
    smiles: Smiles
    errors: ErrorPlots
    series: tuple[Figure, ...]
    """The market's paths, the study's own figures, and each model's parameter paths."""
    parameter_of: Mapping[str, str]
    """For the title of each parameter's path, the id of its model."""
    best_first: tuple[ModelPrices, ...]
    parameter_tables: tuple[Table, ...]

    def describe(self, row: int) -> str:
        """Two lines that name a quote's contract and give its price."""
        contracts, quotes = self.priced.contracts, self.priced.quotes
        kind = "Call" if contracts.is_call[row] else "Put"
        name = f"{quotes['root'].iat[row]} {kind} {contracts.strike[row]:,.10g}".strip()
        when = str(contracts.date[row])
        if not np.isnat(contracts.time[row]):
            when = str(contracts.date[row] + contracts.time[row]).replace("T", " ")
        volatility = quotes["implied_volatility"].iat[row]
        implied = f", implied volatility {volatility:.2%}" if math.isfinite(volatility) else ""
        return (
            f"{name}, expiry {contracts.expiry[row]}\n"
            f"{when}: price {quotes['price'].iat[row]:,.7g}{implied}"
        )


def prepare_views(
    priced: Priced,
    *,
    simulated: bool,
    figures: Sequence[Figure] = (),
    ranked: Sequence[str] = (),
    cancel: CancelToken | None = None,
) -> Views:
    """Do the slow part now, off the GUI thread, so that each figure is then quick to make.

    `ranked` has the models' ids, the best first.
    """
    with cancellable(cancel):
        for stage in priced.stages:
            priced.compared(stage)
            for model in priced.models:
                checkpoint()
                priced.volatilities(model, stage)
        smiles, market = Smiles(priced), market_paths(priced)
        # One date's path is a lone dot, and a study without models is all in its own figures.
        opens_on_market = len(smiles.dates) > 1 and priced.models
        first = (*market, *figures) if opens_on_market else (*figures, *market)
        paths = list(parameter_paths(priced))
        series = (*first, *(figure for _, figure in paths))
        # Where the study has a figure of the same title, that one stands.
        own = {figure.title: figure for figure in figures}
        by_title = {figure.title: own.get(figure.title, figure) for figure in series}
        order = [*ranked, *(model.id for model in priced.models)]
        return Views(
            priced,
            simulated,
            smiles,
            ErrorPlots(priced),
            tuple(by_title.values()),
            {figure.title: model for model, figure in paths},
            tuple(sorted(priced.models, key=lambda model: order.index(model.id))),
            tuple(parameter_tables(priced)),
        )
