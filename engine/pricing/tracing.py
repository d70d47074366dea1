"""Turn a transform that is written in numpy into a `Program`, by calling it with stand-ins.

A stand-in computes as its array would, and notes each operation. Anything that it cannot note
raises an error, and the caller then goes on with the function as it is.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, NoReturn, TypeAlias

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from engine.core.arrays import Array, Floats
from engine.core.errors import CancelledError
from engine.pricing import program
from engine.pricing.program import Program

_MOST_STEPS = 2000
_MOST_FACTORS = 8
_Memo: TypeAlias = dict[int, Any]


def traced(function: Callable[[Any], Any], values: Floats) -> Program | None:
    """The function of the values as a program, if it can be one.

    That gives NaN at values for which the function would take another branch.
    """
    trace = _Trace()
    given = _Values(_Traced(program.PARAMETER, (), v, trace, i) for i, v in enumerate(values))
    try:
        with np.errstate(all="ignore"):
            result = function(given)
            return _compiled(reduce(lambda total, guard: total + 0 * guard, trace.guards, result))
    except CancelledError:
        raise
    except Exception:  # a user's code may meet a stand-in with any error
        return None


def _refuse(*_: object, **__: object) -> NoReturn:
    raise TypeError("This cannot be traced")


@dataclass
class _Trace:
    """What the stand-ins of one call share."""

    guards: list["_Traced"] = field(default_factory=list)
    steps: int = 0


class _Values(tuple["_Traced", ...]):
    _numba_type_ = property(_refuse)  # or a kernel would spend long on failing to compile
    __add__ = __mul__ = __rmul__ = __eq__ = __ne__ = _refuse  # they mean other things to an array

    def __getitem__(self, index: Any) -> Any:
        found = super().__getitem__(index)
        return _Values(found) if isinstance(index, slice) else found


class _Traced(NDArrayOperatorsMixin):
    _numba_type_ = property(_refuse)
    __array__ = __bool__ = __iter__ = _refuse

    def __init__(
        self,
        operation: int,
        arguments: tuple[Any, ...],
        value: Any,
        trace: _Trace,
        index: int = 0,
    ) -> None:
        self.operation, self.arguments, self.value = operation, arguments, value
        self.trace, self.index = trace, index
        trace.steps += 1
        if trace.steps > _MOST_STEPS:  # each keeps its array, so a long loop would fill the memory
            _refuse()

    @property
    def shape(self) -> tuple[int, ...]:
        return np.shape(self.value)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options.keys() - {"out"}:
            _refuse()
        if options and options["out"][0].shape:  # `x += y` changes an array that others may hold
            _refuse()
        if ufunc in _COMPARISONS:
            return self._compared(ufunc, *inputs)
        if ufunc in _COMPOSITES:
            return _COMPOSITES[ufunc](*inputs)
        inputs = tuple(x.copy() if isinstance(x, np.ndarray) else x for x in inputs)  # may change
        value = ufunc(*map(_value_of, inputs))
        if ufunc in _REAL_FROM and np.isrealobj(value):  # where numpy gives NaN, not a complex root
            self._guarded(inputs[0] - _REAL_FROM[ufunc])
        return _Traced(_OPERATIONS[ufunc], inputs, value, self.trace)

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        if function is not np.outer or options:
            _refuse()
        left, right = (x if isinstance(x, _Traced) else np.asarray(x) for x in arguments)
        return left.reshape(-1, 1) * right.reshape(1, -1)

    def __getitem__(self, index: Any) -> "_Traced":
        return self._rearranged(lambda array: array[index], self.shape, {})

    def reshape(self, *shape: Any) -> "_Traced":
        return self._rearranged(lambda array: array.reshape(*shape), self.shape, {})

    def _rearranged(
        self, move: Callable[[Array], Array], shape: tuple[int, ...], memo: _Memo
    ) -> "_Traced":
        """Every step acts on each number apart, so it is enough to rearrange the constants."""

        def moved(x: Any) -> Any:
            if np.ndim(_value_of(x)) == 0:
                return x
            if not isinstance(x, _Traced):
                return move(np.broadcast_to(x, shape))
            return memo[id(x)] if id(x) in memo else x._rearranged(move, shape, memo)

        value, arguments = move(np.broadcast_to(self.value, shape)), map(moved, self.arguments)
        memo[id(self)] = _Traced(self.operation, tuple(arguments), value, self.trace, self.index)
        return memo[id(self)]

    def _compared(self, comparison: np.ufunc, left: Any, right: Any) -> np.bool_:
        gap = left - right
        if gap.shape or not np.isrealobj(gap.value):
            _refuse()
        self._guarded(gap if gap.value > 0 else -gap)
        return np.bool_(comparison(gap.value, 0))

    def _guarded(self, positive: "_Traced") -> None:
        guard = _Traced(program.IF_POSITIVE, (positive,), positive.value, self.trace)
        self.trace.guards.append(guard)


def _value_of(x: Any) -> Any:
    return x.value if isinstance(x, _Traced) else x


def _power(base: Any, exponent: Any) -> Any:
    if isinstance(exponent, int | float) and exponent in range(1, _MOST_FACTORS + 1):
        return reduce(np.multiply, [base] * int(exponent))
    if isinstance(exponent, int | float) and exponent in range(-_MOST_FACTORS, 0):
        return 1 / _power(base, -exponent)
    is_complex = any(np.iscomplexobj(_value_of(x)) for x in (base, exponent))
    return np.exp(exponent * np.log(base + 0j if is_complex else base))


_OPERATIONS: dict[np.ufunc, int] = {
    np.add: program.ADD,
    np.subtract: program.SUBTRACT,
    np.multiply: program.MULTIPLY,
    np.reciprocal: program.INVERSE,
    np.sqrt: program.ROOT,
    np.exp: program.EXP,
    np.expm1: program.EXPM1,
    np.log: program.LOG,
    np.log1p: program.LOG1P,
}
_REAL_FROM: dict[np.ufunc, float] = {np.sqrt: 0.0, np.log: 0.0, np.log1p: -1.0}
_COMPARISONS = {np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal}
_COMPOSITES: dict[np.ufunc, Callable[..., Any]] = {
    np.positive: lambda x: x,
    np.negative: lambda x: -1.0 * x,
    np.square: lambda x: x * x,
    np.divide: lambda x, y: x * np.reciprocal(y if isinstance(y, _Traced) else 1.0 * y),
    np.power: _power,
    np.cosh: lambda x: (np.exp(x) + np.exp(-x)) / 2,
    np.sinh: lambda x: (np.expm1(x) - np.expm1(-x)) / 2,
    np.tanh: lambda x: -np.expm1(-2 * x) / (1 + np.exp(-2 * x)),
}


def _compiled(result: _Traced) -> Program:
    steps: list[tuple[int, int, int, bool]] = []
    constants: list[Any] = []
    places: _Memo = {}

    def place(x: Any) -> int:
        """That of its step, which comes after those of its arguments."""
        if id(x) in places:
            return places[id(x)]
        if not isinstance(x, _Traced):
            operation, pair = program.CONSTANT, [len(constants)]
            constants.append(x)
        else:
            operation, pair = x.operation, [*map(place, x.arguments)] or [x.index]
        *rows, _ = np.shape(_value_of(x)) or (1,)
        steps.append((operation, pair[0], pair[-1], max(rows, default=1) > 1))
        places[id(x)] = len(steps) - 1
        return places[id(x)]

    place(result)
    rows, nodes = result.shape
    table = np.empty((len(constants), rows, nodes), np.complex128)
    for layer, constant in enumerate(constants):
        table[layer] = constant
    return Program(np.array(steps, np.int64), table)
