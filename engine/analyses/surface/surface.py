"""The standardised surface: its settings and its method."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.surface import figures, tables
from engine.analyses.surface.components import Components
from engine.analyses.surface.grid import Across, SurfaceGrid
from engine.analyses.surface.held_out import EVERY, LEAST_DELTA, held_out_errors
from engine.analyses.surface.smiles import FARTHEST_RATIO, FEWEST_STRIKES, Smiles, usable_quotes
from engine.core.arrays import Floats
from engine.core.errors import NotEnoughDataError
from engine.core.settings import setting
from engine.core.values import Output, Table
from engine.presentation.method import Method, Reference
from engine.presentation.prose import listed
from engine.pricing.fitted_smile import WIDEST_GAP, WIDTH

_CONT_DA_FONSECA = Reference(
    "Cont, R.; da Fonseca, J.",
    2002,
    "Dynamics of implied volatility surfaces",
    "Quantitative Finance",
    "2(1), 45–60",
)
_LONGEST_TENOR = 3650


class StandardisedSurface(Analysis, frozen=True, kw_only=True):
    id = "surface"
    name = "Standardised surface"
    summary = (
        "Implied volatility on a fixed grid of tenors by deltas or moneyness, for every date, with "
        "its error on withheld quotes, its arbitrage and its principal components."
    )
    needs_models = False
    can_lead = True
    section = "implied"

    tenors: Annotated[
        tuple[int, ...],
        setting("Tenors", "In calendar days. The densities follow them.", "days", min_length=1),
    ] = (30, 60, 91, 182, 365)
    grid: Annotated[Across, setting("Grid by", "What runs across each tenor.")] = "delta"
    deltas: Annotated[
        tuple[float, ...],
        setting("Deltas", "Forward deltas up to 0.5, each of a put and of a call.", min_length=1),
    ] = (0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5)
    moneyness: Annotated[
        tuple[float, ...],
        setting("Moneyness", "Strikes over the forward, for a grid by moneyness.", min_length=1),
    ] = (0.8, 0.85, 0.9, 0.95, 0.975, 1.0, 1.025, 1.05, 1.1, 1.15, 1.2)
    method: Annotated[
        Literal["line", "cubic", "kernel"],
        setting(
            "Method",
            "A local line through each expiry's smile; monotone cubics, which suit only clean "
            "quotes; or OptionMetrics' kernel across expiries.",
        ),
    ] = "line"

    def __post_init__(self) -> None:
        for name, values, most in (
            ("tenors", self.tenors, _LONGEST_TENOR),
            ("deltas", self.deltas, 0.5),
            ("ratios of moneyness", self.moneyness, 10),
        ):
            if not all(low < high <= most for low, high in pairwise((0, *values))):
                raise ValueError(
                    f"The {name} must rise from above 0 to at most {most:g}, unlike {list(values)}"
                )
        if self.method == "kernel" and self.grid != "delta":
            raise ValueError("The kernel is defined by delta, so it needs a grid by delta")

    @classmethod
    def of(cls, inputs: AnalysisInputs) -> Self:
        """The study's first, or else the default."""
        return next((each for each in inputs.analyses if isinstance(each, cls)), cls())

    @property
    def points(self) -> Floats:
        """By rising strike."""
        if self.grid == "moneyness":
            return np.array(self.moneyness)
        return np.array([*(-delta for delta in self.deltas), *reversed(self.deltas)])

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        quotes = inputs.priced.quotes
        usable = usable_quotes(quotes)
        smiles = Smiles.of(usable, "cubic" if self.method == "cubic" else "line")
        grid = SurfaceGrid.of(smiles, self.tenors, self.grid, self.points)
        if not grid.is_known.any():
            days = smiles.expiries["days"]
            raise NotEnoughDataError(
                f"No date's quotes support a point at {listed(map(str, self.tenors), 'or')} days. "
                f"The smiles have {days.min():g} to {days.max():g} days left: choose tenors that "
                "lie between two expiries"
            )
        if self.method == "kernel":
            grid = grid.by_kernel(usable)
        leads = inputs.leader is self
        yield from tables.summary(grid, self.heading, quotes["date"].nunique(), leads=leads)
        reach = self.tenors[0] / FARTHEST_RATIO, self.tenors[-1] * FARTHEST_RATIO
        yield from tables.held_out(held_out_errors(usable, *reach), self.method)
        yield from tables.arbitrage(grid)
        yield figures.surface(grid, leads=leads)
        yield from figures.through_time(grid)
        try:
            components = Components.of(grid)
        except NotEnoughDataError as error:
            yield Table("Principal components", unavailable=f"{error}.")
        else:
            yield from tables.components(components)
            yield from figures.components(grid, components)
        yield tables.listing(grid, inputs.market.symbol)

    def methodology(self) -> Method:
        across = f"ratios $K/F$ from {self.moneyness[0]:g} to {self.moneyness[-1]:g}"
        if self.grid == "delta":
            across = (
                f"forward deltas from {self.deltas[0]:g} to {self.deltas[-1]:g}, which are "
                "$N(d_1)$ for a call and $N(d_1) - 1$ for a put"
            )
        curve = f"a local line with Gaussian weights of width ${WIDTH:g}σ\\sqrt{{T}}$"
        if self.method == "cubic":
            curve = "monotone cubics"
        kernel = Method.of(
            """OptionMetrics' kernel, as secondary sources describe it, is the mean of a day's
            volatilities with the weights""",
            r"$$w = V \exp\left(-\frac{x^2}{0.1} - \frac{y^2}{0.01} - \frac{z}{0.002}\right)$$",
            """$V$ is the vega, $x$ the log ratio of the maturities, $y$ the gap in the call's
            delta, and $z$ is 1 if the types differ.""",
        )
        return Method.of(
            f"""The surface has tenors of {listed(map(str, self.tenors))} calendar days, and
            {across}. Each expiry with {FEWEST_STRIKES} or more strikes has a smile: {curve} through
            the implied volatilities of its options out of the money, against $\\ln(K/F)$. Options
            in the money serve on a side that has no others. A tenor is read from the nearest
            expiry on either side, at the points that the strikes of both reach, and
            $σ^2 T$ is linear in time between
            them. One of the two must lie between half and twice the tenor. Nothing is extrapolated,
            and no gap between strikes of over ${WIDEST_GAP:g}σ\\sqrt{{T}}$ is bridged.""",
            "The kernel gives the volatility at each such point."
            if self.method == "kernel"
            else "",
            kernel,
            f"""To measure the error of the local line, of cubics and of the kernel, one inner
            strike in {EVERY} is withheld, and then each inner expiry in turn. The errors are those
            of options out of the money with deltas of {LEAST_DELTA:g} or more. Principal
            components, after {_CONT_DA_FONSECA.cited}, are those of the covariance of the changes
            in volatility from one quote date to the next.""",
            _CONT_DA_FONSECA,
        )
