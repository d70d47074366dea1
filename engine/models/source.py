"""A user's Python file, as it was when it was read. It can be run again in any process."""

import ctypes
import hashlib
import linecache
import sys
import traceback
from dataclasses import dataclass
from functools import cached_property
from pathlib import PureWindowsPath
from types import FrameType, ModuleType

from engine.core.errors import CancelledError

MODULE_PREFIX = "smilebench_model_"
LOADED: dict[str, "ModelFile"] = {}
"""By id, the file of each model that the user has loaded."""


class ModelError(Exception):
    """A user's model did what no model may. The message says what, with no need of a traceback."""


@dataclass(frozen=True)
class ModelFile:
    path: str
    text: str

    @property
    def name(self) -> str:
        return file_name(self.path)

    @cached_property
    def fingerprint(self) -> str:
        return _digest(self.text)

    @property
    def code_name(self) -> str:
        """No real path, or numba would cache this text's kernels under a later text's date."""
        return f"{self.path} ({self.fingerprint})"

    def run(self) -> ModuleType:
        """A new module. It is listed, so that dataclasses and pickle can find its classes."""
        module = ModuleType(MODULE_PREFIX + _digest(self.code_name))
        vars(module).update(__file__=self.path, __model_file__=self)
        lines = self.text.splitlines(keepends=True)
        linecache.cache[self.code_name] = len(self.text), None, lines, self.code_name
        code = compile(self.text, self.code_name, "exec", dont_inherit=True)
        sys.modules[module.__name__] = module
        exec(code, vars(module))
        return module


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:12]


def file_name(path: str) -> str:
    """The last part of a path that any system wrote."""
    return PureWindowsPath(path).name


def place_of(error: BaseException) -> str:
    """The last line of a user's file that an error passed through, as in "mine.py, line 12"."""
    place = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        if file := frame.f_globals.get("__model_file__"):
            place = f"{file.name}, line {line}"
    return place


def is_users_frame(frame: FrameType) -> bool:
    return "__model_file__" in frame.f_globals


def is_in_users_code(thread: int) -> bool:
    innermost = sys._current_frames().get(thread)
    frames = traceback.walk_stack(innermost) if innermost else ()
    return any(is_users_frame(frame) for frame, _ in frames)


def cancel_thread(thread: int) -> None:
    """Raise CancelledError at its next line of Python, since a user's code has no checkpoints."""
    ctypes.pythonapi.PyThreadState_SetAsyncExc(
        ctypes.c_ulong(thread), ctypes.py_object(CancelledError)
    )
