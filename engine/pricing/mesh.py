"""The nodes on which Lewis's integral is taken.

Panels double in width, and are halved wherever the integrand's expansion has not settled.

A transform that dies slowly, as variance gamma's does, keeps turning at a nearly steady rate. That
spin is measured on each far panel and joins the strike's oscillation, so it needs no nodes either.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from engine.core.arrays import Bools, Complexes, Floats
from engine.pricing import filon
from engine.pricing.elementary import turn
from engine.runtime.compiled import kernel
from engine.runtime.progress import checkpoint

Transform: TypeAlias = Callable[[Floats], Complexes]
"""From rising u to E[(S_T / F)^(½ + iu)], with a row for each horizon and a column for each u."""

_LEAST_VARIANCE = 1e-14
_FAR = 7.0  # of u times Black's deviation: from here on, his transform is as good as zero


class Accuracy(NamedTuple):
    tolerance: float
    """For the cautious estimate of the error, over √(FK)."""
    growth: float
    """From one panel to the next, in a new grid."""
    most_panels: int


class Mesh:
    def __init__(self, edges: Floats, variance: Floats, spin: Floats) -> None:
        self.edges = edges
        self.variance = variance
        """Black's total variance at each horizon."""
        self.spin = spin
        """The radians by which the transform turns for a unit of u, by horizon and panel."""
        self.nodes, self.control, self.factor = _lay_out(edges, variance, spin)

    @classmethod
    def scaled_to(cls, transform: Transform, growth: float) -> "Mesh | None":
        at_zero = _stacked(transform, np.zeros(1))[0, :, 0].real.tolist()
        if not all(0 < value < 1 + 1e-9 for value in at_zero):
            return None
        variance = [max(-8 * math.log(value), _LEAST_VARIANCE) for value in at_zero]
        return cls.spanning(variance, growth)

    @classmethod
    def spanning(cls, variance: list[float], growth: float) -> "Mesh":
        first, last = (growth - 1) / math.sqrt(max(variance)), 32 / math.sqrt(min(variance))
        panels = math.ceil(math.log(last / first, growth)) + 1
        edges = [0.0, *(first * growth**count for count in range(panels))]
        return cls(np.array(edges), np.array(variance), np.zeros((len(variance), panels)))

    @property
    def is_near(self) -> Bools:
        """For each panel, whether Black's transform reaches past it at some horizon."""
        return self.edges[1:] <= _FAR / math.sqrt(self.variance.min())

    def refined(self, transform: Transform, rough: Bools, further: int) -> "Mesh":
        """With the rough panels halved, so many more at the end, and the spin measured anew."""
        middles = (self.edges[1:] + self.edges[:-1])[rough] / 2
        beyond = self.edges[-1] * 2.0 ** np.arange(1, further + 1)
        edges = np.sort(np.concatenate([self.edges, middles, beyond]))
        step = min(0.25, (edges[1:] - edges[:-1]).min() / 4)
        probes = (edges[1:] + edges[:-1])[:, None] / 2 + [0, step]
        values = _stacked(transform, probes.ravel())[0]
        with np.errstate(all="ignore"):  # a broken transform is found out at the nodes
            turned = values[:, 1::2] * values[:, ::2].conj()
        is_far = np.sqrt(self.variance)[:, None] * edges[:-1] > _FAR
        spin = np.where(is_far & (abs(turned) > 1e-20), np.angle(turned) / step, 0.0)
        return Mesh(edges, self.variance, spin)

    def shortened(self, panels: int) -> "Mesh":
        return Mesh(self.edges[: panels + 1], self.variance, self.spin[:, :panels].copy())


def _stacked(transform: Transform, nodes: Floats) -> Complexes:
    values = np.ascontiguousarray(transform(nodes), np.complex128)
    return values if values.ndim == 3 else values[None]


def resolve(
    transform: Transform, kept: Mesh | None, accuracy: Accuracy
) -> tuple[Mesh, Complexes] | None:
    """A grid that resolves the transform, from `kept` if there is one, and the values on it."""
    tolerance, growth, most_panels = accuracy
    grid, knows_spin = kept or Mesh.scaled_to(transform, growth), False
    while grid is not None and len(grid.edges) <= most_panels:
        values = _stacked(transform, grid.nodes)
        if values.shape[1:] != grid.control.shape:  # kept from other horizons
            break
        worst, errors, tails = filon.errors(values[0], grid.control, grid.factor, grid.edges)
        if worst <= tolerance:
            if grid is kept:
                return grid, values
            # Derivatives reach as far as Black's transform, even where the gap from it is zero.
            needed = (tails > tolerance / 4) | grid.is_near
            panels = needed.nonzero()[0][-1] + 3  # one to end on, and one for a fit's next trial
            if panels >= len(tails):
                return grid, values
            return grid.shortened(panels), values[..., : panels * filon.ORDER].copy()
        if not math.isfinite(worst):
            break
        checkpoint()
        rough = errors > tolerance / 4
        if not knows_spin:  # which may be all that is wrong with a far panel
            rough &= grid.is_near
        # No transform exceeds 1, so a doubling should at least halve the tail.
        further = math.ceil(math.log2(max(4 * tails[-1] / tolerance, 1)))
        grid, knows_spin = grid.refined(transform, rough, min(further, 32)), True
    return None


@kernel(fastmath={"contract"})
def _lay_out(edges: Floats, variance: Floats, spin: Floats) -> tuple[Floats, Complexes, Complexes]:
    """The nodes, Black's transform, and what makes a transform Lewis's integrand without spin."""
    rows, panels = spin.shape
    nodes = np.empty(panels * filon.ORDER)
    control = np.zeros((rows, len(nodes)), np.complex128)
    factor = np.empty((rows, len(nodes)), np.complex128)
    for node in range(len(nodes)):
        panel = node // filon.ORDER
        half = (edges[panel + 1] - edges[panel]) / 2
        offset = half * filon.NODES[node % filon.ORDER]
        nodes[node] = edges[panel] + half + offset
        q = nodes[node] ** 2 + 0.25
        for row in range(rows):
            if variance[row] * q < 100:
                control[row, node] = math.exp(variance[row] * q / -2)
            angle = -spin[row, panel] * offset
            factor[row, node] = (turn(angle) if angle else 1 + 0j) * (1 / q)
    return nodes, control, factor
