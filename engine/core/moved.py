"""Import paths of earlier releases, which users' model files name, lead to today's modules."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_PACKAGES = {
    "core": ("arrays", "errors", "notices", "registry", "settings", "values"),
    "presentation": ("method", "palette", "prose", "references"),
    "runtime": ("atomic", "compiled", "garbage", "progress"),
}
MOVED = {
    f"engine.{module}": f"engine.{package}.{module}"
    for package, modules in _PACKAGES.items()
    for module in modules
}


class MovedModules:
    """A finder and loader for `sys.meta_path`. Both paths give one module, and so one class."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])
