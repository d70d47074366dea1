"""The nodes on which Lewis's integral is taken.

Panels double in width, and are halved wherever the integrand's expansion has not settled.

A transform that dies slowly, as variance gamma's does, keeps turning at a nearly steady rate. That
spin is measured on each far panel and joins the strike's oscillation, so it needs no nodes either.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from engine.core.arrays import Bools, Complexes, Floats
from engine.pricing import filon
from engine.pricing.elementary import real_exp, turn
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

    @cached_property
    def is_near(self) -> Bools:
        """For each panel, whether Black's transform reaches past it at some horizon."""
        return self.edges[1:] <= _FAR / math.sqrt(min(self.variance.tolist()))

    def refined(self, transform: Transform, rough: Bools, further: int) -> "Mesh":
        """With the rough panels halved, so many more at the end, and the spin measured anew."""
        edges, probes, step = _split(self.edges, rough, further)
        probed = _stacked(transform, probes)[0]
        if probed.shape != (len(self.variance), len(probes)):  # a kernel would read beyond it
            raise ValueError("The transform must give a row for each horizon, a column for each u")
        return Mesh(edges, self.variance, _spin(probed, step, edges, self.variance))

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


@kernel
def _split(old: Floats, rough: Bools, further: int) -> tuple[Floats, Floats, float]:
    """The new edges, two close points in the middle of each panel, and the step between those."""
    edges, count, step = np.zeros(2 * len(old) + further), 1, 0.25
    for panel in range(len(rough) + further):
        end = old[panel + 1] if panel < len(rough) else 2 * edges[count - 1]
        if panel < len(rough) and rough[panel]:
            edges[count], count = (old[panel] + end) / 2, count + 1
        edges[count], count = end, count + 1
        step = min(step, (end - edges[count - 2]) / 4)
    probes = np.empty(2 * count - 2)
    for i in range(len(probes)):
        probes[i] = (edges[i // 2] + edges[i // 2 + 1]) / 2 + step * (i % 2)
    return edges[:count], probes, step


@kernel
def _spin(probed: Complexes, step: float, edges: Floats, variance: Floats) -> Floats:
    """Zero on a near panel, and where the transform is broken, which the nodes will show."""
    spin = np.zeros((len(variance), len(edges) - 1))
    for row in range(len(variance)):
        for panel in range(len(edges) - 1):
            turned = probed[row, 2 * panel + 1] * probed[row, 2 * panel].conjugate()
            if math.sqrt(variance[row]) * edges[panel] > _FAR and abs(turned) > 1e-20:
                spin[row, panel] = math.atan2(turned.imag, turned.real) / step
    return spin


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
                control[row, node] = real_exp(-0.5 * variance[row] * q)
            angle = -spin[row, panel] * offset
            factor[row, node] = (turn(angle) if angle else 1 + 0j) * (1 / q)
    return nodes, control, factor
