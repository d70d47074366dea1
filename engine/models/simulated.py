"""The bases of models that are priced by simulation."""

from collections.abc import Sequence
from typing import Annotated, ClassVar, TypeAlias

import msgspec
import numpy as np

from engine.core.arrays import Floats
from engine.core.settings import setting
from engine.models.base import Fit, Model
from engine.models.calibrated import CalibratedModel
from engine.presentation.method import Method, Reference, literal
from engine.pricing import simulation
from engine.sample.contracts import Contracts
from engine.sample.history import History
from engine.sample.year import conventional_year_of

PathsSetting: TypeAlias = Annotated[
    int,
    setting(
        "Paths",
        "How many paths price the options. A power of two is best.",
        "paths",
        ge=256,
        le=65536,
    ),
]
SeedSetting: TypeAlias = Annotated[
    int, setting("Seed", "Chooses the draws, which then serve every price.", ge=0)
]

_DUAN_SIMONATO = Reference(
    "Duan, J.-C.; Simonato, J.-G.",
    1998,
    "Empirical martingale simulation for asset prices",
    "Management Science",
    "44(9), 1218–1233",
)


class Simulating(Model, frozen=True, kw_only=True):
    """A subclass has the settings `paths` and `seed`, and gives them as its `draws`."""

    @property
    def draws(self) -> simulation.Draws:
        raise NotImplementedError

    def simulation_errors(
        self, cases: Sequence[tuple[Fit, Contracts]], history: History
    ) -> list[Floats]:
        """The standard error of each price, for each fit and its options."""

        def prices(seed: int) -> Floats:
            other = msgspec.structs.replace(self, seed=seed)
            return np.concatenate([other.price(fit, options, history) for fit, options in cases])

        errors = simulation.standard_errors(prices, self.draws.seed)
        return np.split(errors, np.cumsum([len(options) for _, options in cases[:-1]], dtype=int))

    @property
    def simulation_method(self) -> Method:
        return Method.of(
            f"Prices are means over {self.draws.paths:,} paths, from Sobol points that the seed "
            f"{self.draws.seed} scrambles and a Brownian bridge. The same draws serve every price, "
            f"and the paths are scaled to average the forward, as in {_DUAN_SIMONATO.cited}.",
            _DUAN_SIMONATO,
        )


class SimulatedModel(Simulating, CalibratedModel, frozen=True, kw_only=True):
    """Declare `step` in place of `formula`. Each path starts at the `state_parameters`."""

    factors: ClassVar[int] = 1
    """How many independent shocks a step takes."""

    paths: PathsSetting = 8192
    seed: SeedSetting = 0

    def step(
        self, values: Floats, state: Sequence[Floats], shocks: Floats, years: float
    ) -> tuple[Floats, Sequence[Floats]]:
        """One trading day of `years` under the risk-neutral measure, on all paths at once.

        `state` has an array for each of the `state_parameters`, and `shocks` a row of standard
        normals for each factor. It gives the log return of the forward, and the next state.
        """
        raise NotImplementedError

    @property
    def draws(self) -> simulation.Draws:
        return simulation.Draws(self.paths, self.factors, self.seed)

    def methodology(self) -> Method:
        return Method.of(literal(self.summary), self.simulation_method, self.calibration)

    def formula(self, values: Floats, contracts: Contracts) -> Floats:
        names = [parameter.name for parameter in self.parameters]
        start = values[[names.index(name) for name in self.state_parameters]]
        years = 1 / conventional_year_of(contracts)
        day, steps = np.zeros(len(contracts), np.int64), np.maximum(contracts.trading_days, 1)
        terms = contracts.forward, contracts.strike, contracts.discount, contracts.is_call
        return simulation.Pricer(day, steps, *terms)(
            lambda state, shocks: self.step(values, state, shocks, years), start[None], self.draws
        )
