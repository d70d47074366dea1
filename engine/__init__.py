"""All of Smilebench's computation. The names in `__all__` are the Python API.

They are imported on first use, so that the window can open before pandas and scipy have loaded.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from engine.core.moved import MovedModules

if TYPE_CHECKING:
    from engine.core.arrays import Complexes as Complexes
    from engine.core.arrays import Floats as Floats
    from engine.core.errors import CancelledError as CancelledError
    from engine.core.errors import FitError as FitError
    from engine.core.errors import InputError as InputError
    from engine.core.errors import NotEnoughDataError as NotEnoughDataError
    from engine.core.settings import setting as setting
    from engine.data.load import load_market as load_market
    from engine.data.load import load_markets as load_markets
    from engine.data.simulated import sample_market as sample_market
    from engine.models.base import Model as Model
    from engine.models.bs import VolatilityModel as VolatilityModel
    from engine.models.calibrated import CalibratedModel as CalibratedModel
    from engine.models.calibrated import FourierModel as FourierModel
    from engine.models.fit import Fit as Fit
    from engine.models.fit import Known as Known
    from engine.models.fit import Parameter as Parameter
    from engine.models.fit import Values as Values
    from engine.models.learning.learner import Learner as Learner
    from engine.models.simulated import SimulatedModel as SimulatedModel
    from engine.models.user import load_model as load_model
    from engine.models.user.checks import check_model as check_model
    from engine.presentation.method import Method as Method
    from engine.presentation.method import Reference as Reference
    from engine.report.csv_files import write_csv as write_csv
    from engine.report.figure_files import write_figures as write_figures
    from engine.report.formats import write_report as write_report
    from engine.runtime.compiled import kernel as kernel
    from engine.sample.contracts import Contracts as Contracts
    from engine.sample.contracts import Quotes as Quotes
    from engine.sample.history import History as History
    from engine.stats.loss_panel import compare_losses as compare_losses
    from engine.study.collection.running import run_studies as run_studies
    from engine.study.files import load_study as load_study
    from engine.study.fit_store import clear_store as clear_store
    from engine.study.project import Project as Project
    from engine.study.project import load_project as load_project
    from engine.study.project import save_project as save_project
    from engine.study.runner import run_study as run_study
    from engine.study.variants import with_usual_checks as with_usual_checks

_NAMES = {
    "core.arrays": ("Complexes", "Floats"),
    "core.errors": ("CancelledError", "FitError", "InputError", "NotEnoughDataError"),
    "core.settings": ("setting",),
    "data.load": ("load_market", "load_markets"),
    "data.simulated": ("sample_market",),
    "models.base": ("Model",),
    "models.bs": ("VolatilityModel",),
    "models.calibrated": ("CalibratedModel", "FourierModel"),
    "models.fit": ("Fit", "Known", "Parameter", "Values"),
    "models.simulated": ("SimulatedModel",),
    "models.learning.learner": ("Learner",),
    "models.user": ("load_model",),
    "models.user.checks": ("check_model",),
    "presentation.method": ("Method", "Reference"),
    "report.csv_files": ("write_csv",),
    "report.figure_files": ("write_figures",),
    "report.formats": ("write_report",),
    "runtime.compiled": ("kernel",),
    "sample.contracts": ("Contracts", "Quotes"),
    "sample.history": ("History",),
    "stats.loss_panel": ("compare_losses",),
    "study.collection.running": ("run_studies",),
    "study.files": ("load_study",),
    "study.fit_store": ("clear_store",),
    "study.project": ("Project", "load_project", "save_project"),
    "study.runner": ("run_study",),
    "study.variants": ("with_usual_checks",),
}
_MODULES = {name: module for module, names in _NAMES.items() for name in names}
__all__ = sorted(_MODULES)

sys.meta_path.append(MovedModules())


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'engine' has no attribute '{name}'")
    return getattr(import_module(f"engine.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
