"""The model classes in a user's file, and how their instances cross to other processes."""

from threading import RLock
from types import ModuleType
from typing import Any

from msgspec.structs import asdict

from engine.core.notices import Notice
from engine.models.base import Model
from engine.models.registry import MODELS
from engine.models.source import LOADED, ModelFile
from engine.models.user.boundary import guard_methods
from engine.presentation import palette

_FAMILY = "Your models"
_COLUMNS = ("date", "expiry", "strike", "type", "price", "underlying", "forward", "rate", "days")

_modules: dict[ModelFile, tuple[ModuleType, list[Notice]]] = {}
_lock = RLock()  # a remote worker may unpickle on several threads


def models_in(file: ModelFile) -> tuple[list[type[Model]], list[Notice]]:
    """The models that have an id of their own. A process runs each text of a file once."""
    module, notices = _module_of(file)
    return [model for model in _classes(module) if "id" in vars(model)], list(notices)


def holder_of(name: str) -> str:
    """What keeps a user's model from having this id. Empty if nothing does."""
    if name in MODELS.classes and name not in LOADED:
        return "a built-in model"
    return "a column of quotes.csv" if name in _COLUMNS else ""


def _module_of(file: ModelFile) -> tuple[ModuleType, list[Notice]]:
    with _lock:
        if file not in _modules:
            module = file.run()
            _modules[file] = module, [n for model in _classes(module) for n in _adopt(model, file)]
        return _modules[file]


def _classes(module: ModuleType) -> list[type[Model]]:
    classes = dict.fromkeys(found for found in vars(module).values() if isinstance(found, type))
    return [c for c in classes if issubclass(c, Model) and c.__module__ == module.__name__]


def _adopt(model: type[Model], file: ModelFile) -> list[Notice]:
    """Supply what only labels it, and keep it from passing for one of the program's own."""
    _bind(model, file)
    guard_methods(model)
    if not isinstance(given := vars(model).get("id"), str):
        return []
    labels = {"name": given, "summary": f"From {file.name}.", "colour": palette.PURPLE}
    for label, usual in (labels | {"family": _FAMILY}).items():
        if label not in vars(model):
            setattr(model, label, usual)
    if any(model.name == own.name for name, own in MODELS.classes.items() if name not in LOADED):
        model.name = f"{model.name} ({file.name})"
    if not (holder := holder_of(given)):
        return []
    model.id = f"my-{given}"
    return [Notice(f"'{given}' is {holder}, so the model in {file.name} is '{model.id}'.")]


def _bind(model: Any, file: ModelFile) -> None:
    """Fits belong to this text alone, and a pickle carries the text, so a worker needs no file."""
    model.source_fingerprint = file.fingerprint
    model.__reduce__ = lambda self: (_rebuilt, (file, type(self).__name__, asdict(self)))


def _rebuilt(file: ModelFile, name: str, settings: dict[str, Any]) -> Model:
    module, _ = _module_of(file)
    return next(model for model in _classes(module) if model.__name__ == name)(**settings)
