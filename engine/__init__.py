"""All of Smilebench's computation. The names in `__all__` are the Python API.

They are imported on first use, so that the window can open before pandas and scipy have loaded.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from engine.core.moved import MovedModules

if TYPE_CHECKING:
    from engine.core.errors import CancelledError, InputError
    from engine.data.load import load_market
    from engine.data.simulated import sample_market
    from engine.models.user import load_model
    from engine.report.csv_files import write_csv
    from engine.report.figure_files import write_figures
    from engine.report.formats import write_report
    from engine.stats.loss_panel import compare_losses
    from engine.study.files import load_study
    from engine.study.runner import run_study

__all__ = [
    "CancelledError",
    "InputError",
    "compare_losses",
    "load_market",
    "load_model",
    "load_study",
    "run_study",
    "sample_market",
    "write_csv",
    "write_figures",
    "write_report",
]

_MODULES = {
    "CancelledError": "core.errors",
    "InputError": "core.errors",
    "compare_losses": "stats.loss_panel",
    "load_market": "data.load",
    "load_model": "models.user",
    "load_study": "study.files",
    "run_study": "study.runner",
    "sample_market": "data.simulated",
    "write_csv": "report.csv_files",
    "write_figures": "report.figure_files",
    "write_report": "report.formats",
}

sys.meta_path.append(MovedModules())


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'engine' has no attribute '{name}'")
    return getattr(import_module(f"engine.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
