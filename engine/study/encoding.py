"""Fits and their prices as MessagePack, for the store and for projects. Reading runs no code."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
from msgspec import msgpack

from engine.models.attempt import Attempt, Fits
from engine.models.base import Fit
from engine.study.outcomes import Outcome

_ARRAY, _SCALAR = 1, 2
_NUMBER_KINDS = "biufcMm"


def is_plain(fits: Fits) -> bool:
    """Whether encoding loses nothing: a fit's `detail` and any state but numbers are left out."""
    return all(
        fit.detail is None and len(_numbers(fit.state)) == len(fit.state)
        for attempt in (*fits.days, *fits.estimates)
        if (fit := attempt.fit)
    )


def encode_fits(fits: Fits) -> bytes:
    return _encoded([[_plain(each) for each in part] for part in (fits.days, fits.estimates)])


def decode_fits(content: bytes) -> Fits:
    days, estimates = _decoded(content)
    return Fits(list(map(_attempt, days)), list(map(_attempt, estimates)))


def encode_outcomes(outcomes: Sequence[Outcome]) -> bytes:
    return _encoded(outcomes)


def decode_outcomes(content: bytes) -> list[Outcome]:
    return [Outcome(**members) for members in _decoded(content)]


def _plain(attempt: Attempt) -> dict[str, Any]:
    if (fit := attempt.fit) is not None:
        groups = {group: dict(values) for group, values in fit.groups.items()}
        attempt = replace(
            attempt, fit=replace(fit, groups=groups, detail=None, state=_numbers(fit.state))
        )
    return {field.name: getattr(attempt, field.name) for field in fields(attempt)}


def _attempt(members: dict[str, Any]) -> Attempt:
    if fit := members["fit"]:
        members["fit"] = Fit(**fit | {name: tuple(fit[name]) for name in ("at_bound", "held")})
    return Attempt(**members)


def _numbers(state: Mapping[str, Any]) -> dict[str, Any]:
    def is_numbers(value: Any) -> bool:
        try:
            return np.asarray(value).dtype.kind in _NUMBER_KINDS
        except ValueError:  # a ragged list
            return False

    return {
        name: value if isinstance(value, int | float | list | np.generic) else np.asarray(value)
        for name, value in state.items()
        if isinstance(name, str) and is_numbers(value)
    }


def _encoded(value: Any) -> bytes:
    def extension(numbers: Any) -> msgpack.Ext:
        array = np.asarray(numbers)
        content = msgpack.encode((array.dtype.str, array.shape, array.tobytes()))
        return msgpack.Ext(_ARRAY if isinstance(numbers, np.ndarray) else _SCALAR, content)

    return msgpack.encode(value, enc_hook=extension)


def _decoded(content: bytes) -> Any:
    def extension(code: int, packed: memoryview) -> Any:
        kind, shape, buffer = msgpack.decode(packed)
        array = np.frombuffer(buffer, kind).reshape(shape).copy()  # it refuses Python objects
        return array if code == _ARRAY else array[()]

    return msgpack.decode(content, ext_hook=extension)
