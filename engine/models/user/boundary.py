"""What passes between the program and a user's methods is copied and checked."""

import sys
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from inspect import getattr_static, isfunction
from typing import Any

import numpy as np

from engine.core.errors import FitError
from engine.models.attempt import checked_prices, explain
from engine.models.base import Model
from engine.models.source import is_users_frame
from engine.models.user.declarations import MistakeError
from engine.sample.contracts import Contracts

_ONE_FOR_EACH_OPTION = ("formula", "price", "delta")


def guard_methods(model: type[Model]) -> None:
    """Wrap each method with which the user's file overrides one of the program's."""
    bases = [base for base in model.__mro__ if base.__module__.startswith("engine.")]
    for name in {name for base in bases for name in vars(base) if not name.startswith("_")}:
        method = getattr_static(model, name)
        if isfunction(method) and method.__globals__.get("__name__") == model.__module__:
            setattr(model, name, _guarded(name, method))


def _shielded(given: Any) -> Any:
    """Parameter values, Fourier nodes and options are used again, so no write may reach them."""
    if isinstance(given, Contracts) and given.strike.flags.writeable:
        return replace(given)  # whose arrays refuse writes
    return given.copy() if isinstance(given, np.ndarray) else given


def _guarded(name: str, method: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(method)
    def call(*arguments: Any, **options: Any) -> Any:
        if is_users_frame(sys._getframe(1)):  # how a model calls itself is its own business
            return method(*arguments, **options)
        try:
            result = method(*map(_shielded, arguments), **options)
        except SystemExit as error:
            raise MistakeError(name, f"{explain(error)}.") from None
        contracts = next((given for given in arguments if isinstance(given, Contracts)), None)
        if contracts is None or name not in _ONE_FOR_EACH_OPTION:
            return result
        try:
            return checked_prices(result, contracts, name)
        except FitError as error:
            raise MistakeError(name, f"{error}.") from None

    return call
