"""Integrals of a smooth function times an oscillation of any speed, on panels.

The function is expanded in Legendre polynomials on each panel, and each polynomial is integrated
against the oscillation exactly (Filon's idea, after Bakhvalov and Vasil'eva).
"""

import math

import numpy as np
from numpy.polynomial import legendre

from engine.core.arrays import Complexes, Floats, Ints
from engine.pricing.elementary import FAST, turn
from engine.runtime.compiled import kernel

ORDER = 12
NODES, _WEIGHTS = legendre.leggauss(ORDER)
_EXPANSION = legendre.legvander(NODES, ORDER - 1) * np.outer(_WEIGHTS, np.arange(0.5, ORDER))
_EXPANSION = np.ascontiguousarray(_EXPANSION.T)
"""From a panel's values at its nodes to its Legendre coefficients."""
_PROBES = np.kron(_EXPANSION[-2:], np.eye(2))
"""The same for the last two coefficients, with real and imaginary parts in turn."""
_FAR_HALF = np.repeat([0.0, 1.0], ORDER)


@kernel(fastmath={"reassoc", "contract"})
def errors(
    values: Complexes, control: Complexes, factor: Complexes, edges: Floats
) -> tuple[float, Floats, Floats]:
    """Cautious estimates for (values − control)·factor, summed over the rows.

    They are the worst error, each panel's own, and that of leaving out all beyond each panel.
    """
    own, beyond = np.zeros(len(edges) - 1), np.zeros(len(edges) - 1)
    terms = np.empty(values.shape[1], np.complex128)
    parts = terms.view(np.float64)
    for row in range(len(values)):
        for node in range(len(terms)):
            terms[node] = (values[row, node] - control[row, node]) * factor[row, node]
        for panel in range(len(own)):
            a = b = c = d = size = 0.0
            for j in range(2 * ORDER):
                part = parts[np.uint64(2 * ORDER * panel + j)]
                a, b = a + part * _PROBES[0, j], b + part * _PROBES[1, j]
                c, d = c + part * _PROBES[2, j], d + part * _PROBES[3, j]
                size += abs(part) * _FAR_HALF[j]
            error = abs(a) + abs(b) + abs(c) + abs(d)
            own[panel] += error * (edges[panel + 1] - edges[panel]) * (0.5 / math.pi)
            beyond[panel] += size * edges[panel + 1] * (1 / ORDER)
    worst = beyond[-1]
    for error in own:
        if error > worst or math.isnan(error):
            worst = error
    return worst, own, beyond


@kernel(fastmath=FAST)
def weights(
    speed: Floats, scale: Floats, row: Ints, edges: Floats, spin: Floats, factor: Complexes
) -> Floats:
    """For each speed, what multiplies the real and the imaginary part at each node in turn.

    The sum is scale·Re ∫ f(u)·e^(i·speed·u) du, where on each panel of the speed's row,
    f = values·factor·e^(i·spin·(u − middle)).
    """
    count = len(speed)
    found = np.empty((count, ORDER * (len(edges) - 1)), np.complex128)
    sweep, cos, sin = np.empty(count), np.empty(count), np.empty(count)
    real, imag = np.empty((ORDER, count)), np.empty((ORDER, count))
    for panel in range(len(edges) - 1):
        half = (edges[panel + 1] - edges[panel]) / 2
        for i in range(count):
            sweep[i] = (speed[i] + spin[row[i], panel]) * half
        for i in range(count):
            phase = turn(speed[i] * (edges[panel] + half)) * (2 * half * scale[i])
            cos[i], sin[i] = phase.real, phase.imag
        bessel = spherical_bessel(sweep)
        for j in range(ORDER // 2):  # the nodes lie in mirrored pairs
            for i in range(count):
                even = odd = 0.0
                for k in range(0, ORDER, 4):  # ∫ P_k(t) e^{iωt} dt = 2 i^k j_k(ω)
                    even += bessel[k, i] * _EXPANSION[k, j]
                    odd += bessel[k + 1, i] * _EXPANSION[k + 1, j]
                    even -= bessel[k + 2, i] * _EXPANSION[k + 2, j]
                    odd -= bessel[k + 3, i] * _EXPANSION[k + 3, j]
                real[j, i], imag[j, i] = even, odd
        for i in range(count):
            own, phase = np.uint64(row[i]), complex(cos[i], sin[i])
            for j in range(ORDER // 2):
                left, right = np.uint64(panel * ORDER + j), np.uint64((panel + 1) * ORDER - 1 - j)
                moment = complex(real[j, i], imag[j, i])
                found[i, left] = (phase * moment * factor[own, left]).conjugate()
                found[i, right] = (phase * moment.conjugate() * factor[own, right]).conjugate()
    return found.view(np.float64)


@kernel(fastmath={"contract"})
def spherical_bessel(x: Floats) -> Floats:
    """A row each for j_0, j_1, ..., by whichever direction of the recurrence is stable."""
    count = len(x)
    found = np.empty((ORDER, count))
    work = np.empty((5, count))
    cos, sin, above, here, factor = work[0], work[1], work[2], work[3], work[4]
    for i in range(count):
        unit = turn(x[i])
        cos[i], sin[i], above[i], here[i] = unit.real, unit.imag, 0.0, 1.0
    for k in range(ORDER + 16, 0, -1):  # Miller's method on j_k / x^k, which is regular at zero
        for i in range(count):
            above[i], here[i] = here[i], (2 * k + 1) * here[i] - x[i] * x[i] * above[i]
        if k <= ORDER:
            for i in range(count):
                found[k - 1, i] = here[i]
    for i in range(count):
        factor[i] = 1 / (sin[i] * x[i] * here[i] + cos[i] * (here[i] - x[i] * x[i] * above[i]))
    below, per_x = above, cos
    for i in range(count):
        below[i], here[i], per_x[i] = cos[i] / x[i], sin[i] / x[i], 1 / x[i]
    for k in range(ORDER):
        for i in range(count):
            small, large = found[k, i] * factor[i], here[i]
            found[k, i] = large if abs(x[i]) > ORDER else small
            factor[i] *= x[i]
            below[i], here[i] = large, (2 * k + 1) * per_x[i] * large - below[i]
    return found


@kernel(fastmath={"reassoc", "contract"})
def integrals(weights: Floats, row: Ints, values: Floats, offset: Floats) -> Floats:
    """Each layer of the values, with real and imaginary parts in turn, by each set of weights.

    The offset is added to the first layer.
    """
    layers, rows, size = values.shape
    count = len(weights)
    found, reach = np.empty((layers, count)), np.empty(rows, np.uint64)
    for own in range(rows):
        last = size
        while last and values[0, own, last - 1] == 0:
            last -= 1
        reach[own] = last + -last % (2 * ORDER)  # where the values are zero, so are their slopes
    # Four options of one row by three layers at once, which reads memory far less often.
    i = 0
    while i < count:
        own, last = row[i], i
        while last < min(i + 3, count - 1) and row[last + 1] == own:
            last += 1
        j, k = min(i + 1, last), min(i + 2, last)
        for a in range(0, layers, 3):
            b, c = min(a + 1, layers - 1), min(a + 2, layers - 1)
            ai = aj = ak = al = bi = bj = bk = bl = ci = cj = ck = cl = 0.0
            for n in range(reach[own]):
                wi, wj, wk, wl = weights[i, n], weights[j, n], weights[k, n], weights[last, n]
                x, y, z = values[a, own, n], values[b, own, n], values[c, own, n]
                ai, aj, ak, al = ai + x * wi, aj + x * wj, ak + x * wk, al + x * wl
                bi, bj, bk, bl = bi + y * wi, bj + y * wj, bk + y * wk, bl + y * wl
                ci, cj, ck, cl = ci + z * wi, cj + z * wj, ck + z * wk, cl + z * wl
            found[a, i], found[a, j], found[a, k], found[a, last] = ai, aj, ak, al
            found[b, i], found[b, j], found[b, k], found[b, last] = bi, bj, bk, bl
            found[c, i], found[c, j], found[c, k], found[c, last] = ci, cj, ck, cl
        i = last + 1
    for i in range(count):
        found[0, i] += offset[i]
    return found
