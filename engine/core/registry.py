"""Find the models or analyses that a list of modules declares."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from importlib import import_module
from typing import Any, Generic, TypeVar

from engine.core.errors import InputError
from engine.core.settings import Settings

T = TypeVar("T", bound=Settings)


class Registry(Generic[T]):
    """Every subclass of `base` that has an `id` of its own, in the order of its modules."""

    def __init__(self, noun: str, base: type[T], package: str, modules: Sequence[str]) -> None:
        self._noun = noun
        self._base = base
        self._modules = [f"{package}.{module}" for module in modules]

    @cached_property
    def classes(self) -> dict[str, type[T]]:
        return {
            vars(found)["id"]: found
            for module in self._modules
            for found in vars(import_module(module)).values()
            if isinstance(found, type) and issubclass(found, self._base)
            if "id" in vars(found) and found.__module__.startswith(module)
        }

    def __getitem__(self, name: str) -> type[T]:
        if name not in self.classes:
            known = ", ".join(self.classes)
            raise InputError(f"There is no {self._noun} called '{name}'. Choose from: {known}.")
        return self.classes[name]

    def create(self, name: str, settings: Mapping[str, Any]) -> T:
        declared = self[name]
        try:
            return declared.from_mapping(settings)
        except InputError as error:
            raise InputError(f"In the settings of the {self._noun} '{name}': {error}") from None
