"""Elementary functions for the inner loops of kernels, good to a few units in the last place.

A loop that calls the C library works on one number at a time. These are arithmetic without
branches, so the compiler runs a loop of them on several numbers at once.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from engine.runtime.compiled import helper

FAST = {"contract", "arcp", "nsz", "nnan"}
"""`fastmath` for such a loop. Without the last two, a real factor costs as much as a complex."""

inlined = helper(fastmath={"contract"}, forceinline=True)

_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number, which the lowest bits then hold
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(np.int64))
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
# Each constant in two parts, of which the first has so few digits that its multiples are exact.
_LOG_TWO = (0.6931471803691238, 1.9082149292705877e-10)
_HALF_PI = (1.5707963267341256, 6.077100506506192e-11)

_COSH = np.array([1 / math.factorial(2 * k) for k in range(10)])
_SINH = np.array([1 / math.factorial(2 * k + 1) for k in range(10)])
_ATANH = 1 / np.arange(1.0, 40, 2)
_ERFCX_CENTRE, _ERFCX_TERMS = 3.75, 24


def _erfcx_coefficients() -> np.ndarray:
    """Fitted on many more points than it has terms, which averages out their rounding."""
    ratio = chebyshev.chebpts1(200)
    x = _ERFCX_CENTRE * (1 + ratio) / (1 - ratio)
    values = special.erfcx(x) * (x + _ERFCX_CENTRE)
    series = np.zeros(_ERFCX_TERMS)
    for _ in range(2):  # the second pass mends the first one's rounding
        series += chebyshev.chebfit(
            ratio, values - chebyshev.chebval(ratio, series), len(series) - 1
        )
    return chebyshev.cheb2poly(series)


_ERFCX = _erfcx_coefficients()


@inlined
def real_exp(x: float) -> float:
    """Zero where the result would be under 1e-307, and about 1e308 where it would overflow."""
    x = 709.0 if x > 709 else x
    rounded = x * (1 / math.log(2)) + _ROUNDER
    doublings = rounded - _ROUNDER
    rest = x - doublings * _LOG_TWO[0] - doublings * _LOG_TWO[1]
    size = _series(_COSH, 8, rest * rest) + rest * _series(_SINH, 6, rest * rest)
    size *= np.int64((np.float64(rounded).view(np.int64) + 1023) << 52).view(np.float64)
    return 0.0 if x < -707 else size


@inlined
def real_log1p(x: float) -> float:
    """ln(1 + x), for a finite x above −1."""
    return _logarithm(1 + x, x)


@inlined
def _logarithm(x: float, excess: float) -> float:
    """ln x, where `excess` is x − 1 with all its digits."""
    bits = np.float64(x).view(np.int64)
    power = (bits - _ROOT_HALF_BITS) >> 52
    rest = np.int64(bits - (power << 52)).view(np.float64) - 1 if power else excess
    doublings = np.int64(power + _ROUNDER_BITS).view(np.float64) - _ROUNDER
    ratio = rest / (2 + rest)
    return doublings * math.log(2) + 2 * ratio * _series(_ATANH, 10, ratio * ratio)


@inlined
def erfcx(x: float) -> float:
    """exp(x²)·erfc(x), for x ≥ 0, as a polynomial in a ratio that maps that range to [−1, 1]."""
    scale = 1 / (x + _ERFCX_CENTRE)
    return scale * _series(_ERFCX, _ERFCX_TERMS, (x - _ERFCX_CENTRE) * scale)


@inlined
def normal_cdf(x: float) -> float:
    tail = 0.5 * erfcx(abs(x) * math.sqrt(0.5) if abs(x) < 40 else 40.0) * real_exp(-0.5 * x * x)
    return tail if x < 0 else 1 - tail


@inlined
def exp(z: complex) -> complex:
    size, unit = real_exp(z.real), turn(z.imag)
    return complex(size * unit.real, size * unit.imag)


@inlined
def turn(angle: float) -> complex:
    """cos + i·sin."""
    rounded = angle * (2 / math.pi) + _ROUNDER
    quarters, quadrant = rounded - _ROUNDER, np.float64(rounded).view(np.int64)
    rest = angle - quarters * _HALF_PI[0] - quarters * _HALF_PI[1]
    cos, sin = _series(_COSH, 10, -rest * rest), rest * _series(_SINH, 8, -rest * rest)
    real, imag = -sin if quadrant & 1 else cos, cos if quadrant & 1 else sin
    return complex(-real if quadrant & 2 else real, -imag if quadrant & 2 else imag)


@inlined
def log1p(z: complex) -> complex:
    """ln(1 + z), for a z that is finite and not close to −1."""
    modulus = real_log1p(z.real * (2 + z.real) + z.imag * z.imag) / 2
    return complex(modulus, _angle(complex(1 + z.real, z.imag)))


@inlined
def log(z: complex) -> complex:
    """For a z whose squared modulus neither overflows nor underflows."""
    square = z.real * z.real + z.imag * z.imag
    return complex(_logarithm(square, square - 1) / 2, _angle(z))


@inlined
def _angle(z: complex) -> float:
    x, y = abs(z.real), abs(z.imag)
    low, high = x if y > x else y, y if y > x else x
    is_steep = low > math.tan(math.pi / 8) * high
    slope = (low - high if is_steep else low) / (low + high if is_steep else high)
    angle = slope * _series(_ATANH, 20, -slope * slope) + (math.pi / 4 if is_steep else 0.0)
    angle = math.pi / 2 - angle if y > x else angle
    return math.copysign(math.pi - angle if z.real < 0 else angle, z.imag)


@inlined
def root(z: complex) -> complex:
    """The square root with a positive real part, of anything but zero."""
    larger = math.sqrt(0.5 * (math.sqrt(z.real * z.real + z.imag * z.imag) + abs(z.real)))
    smaller = 0.5 * abs(z.imag) / larger
    real, imag = larger if z.real >= 0 else smaller, smaller if z.real >= 0 else larger
    return complex(real, math.copysign(imag, z.imag))


@inlined
def inverse(z: complex) -> complex:
    scale = 1 / (z.real * z.real + z.imag * z.imag)
    return complex(z.real * scale, -z.imag * scale)


@inlined
def times(z: complex, factor: float) -> complex:
    """In two multiplications, where `z * factor` takes four unless the arithmetic is `FAST`."""
    return complex(z.real * factor, z.imag * factor)


@inlined
def _series(coefficients: np.ndarray, terms: int, x: float) -> float:
    """Horner's rule on the even and the odd of an even number of terms, side by side."""
    even, odd = coefficients[terms - 2], coefficients[terms - 1]
    for k in range(terms - 4, -1, -2):
        even, odd = even * (x * x) + coefficients[k], odd * (x * x) + coefficients[k + 1]
    return even + x * odd
