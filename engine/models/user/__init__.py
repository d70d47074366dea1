"""A user's own models, from one Python file outside the program."""

import os
import re
import tokenize
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import resources
from engine.core.errors import CancelledError, InputError
from engine.core.notices import Notice
from engine.models.base import Model
from engine.models.registry import MODELS
from engine.models.source import LOADED, ModelFile, place_of
from engine.models.user.checks import check_model
from engine.models.user.classes import holder_of, models_in
from engine.models.user.declarations import MistakeError, line_of
from engine.runtime.atomic import replacing
from engine.runtime.inputs import protect
from engine.runtime.processes import ProcessEndedError, WorkerProcess, share, should_isolate
from engine.runtime.progress import checkpoint

_TEMPLATE = resources.ROOT / "templates" / "model.txt"
_REMEDY = "Correct the file and load it again."


@dataclass(frozen=True)
class Loaded:
    ids: tuple[str, ...]
    """By which a study names the file's models."""
    notices: tuple[Notice, ...]


def load_model(path: str | os.PathLike[str]) -> Loaded:
    """Run a Python file, check the models that it declares, and offer them to studies.

    A mistake is an InputError that names its line, and leaves all that was loaded as it was.
    """
    file = _read(Path(path).absolute())
    models, notices = _checked_elsewhere(file) if should_isolate() else _checked(file)
    checkpoint()
    for name in [name for name, earlier in LOADED.items() if earlier.path == file.path]:
        del LOADED[name], MODELS.classes[name]
    for model in models:
        if other := LOADED.get(model.id):
            notices.append(Notice(f"'{model.id}' now comes from {file.path}, not {other.path}."))
        LOADED[model.id], MODELS.classes[model.id] = file, model
    return Loaded(tuple(model.id for model in models), tuple(notices))


def write_template(path: str | os.PathLike[str]) -> None:
    """A model that works as it stands, and that is named after its file."""
    words = re.findall(r"[a-z0-9]+", Path(path).stem.lower()) or ["my", "model"]
    if holder_of("-".join(words)):
        words.insert(0, "my")
    text = _TEMPLATE.read_text(encoding="utf-8").replace("my-model", "-".join(words))
    with replacing(path) as temporary:
        temporary.write_text(text.replace("My model", " ".join(words).capitalize()), "utf-8")


def _read(path: Path) -> ModelFile:
    protect(path, "model")
    try:
        with tokenize.open(path) as stream:
            return ModelFile(str(path), stream.read())
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Choose a .py file.") from None
    except (SyntaxError, UnicodeDecodeError):
        raise InputError(f"{path.name} is not UTF-8 text. Save it as UTF-8.") from None


def _checked_elsewhere(file: ModelFile) -> tuple[list[type[Model]], list[Notice]]:
    """In a process of its own, which Cancel can kill, and which may crash."""
    try:
        with closing(WorkerProcess(runs_script=False)) as process:
            ((_, notices),) = share([process], _notices_of, [file], lambda: None, isolated=True)
    except ProcessEndedError as ending:
        problem = f"{file.name}: Trying it ended the process {ending}."
        raise InputError(Notice(problem, _REMEDY)) from None
    return models_in(file)[0], notices


def _notices_of(file: ModelFile) -> list[Notice]:
    return _checked(file)[1]


def _checked(file: ModelFile) -> tuple[list[type[Model]], list[Notice]]:
    model: type[Model] | None = None
    try:
        models, notices = models_in(file)
        if not models:
            raise InputError(
                f"{file.name} declares no model. It needs a class that is built on one of the "
                'bases, such as FourierModel, and has an id of its own: id = "my-model".'
            )
        for position, model in enumerate(models):
            if model.id in [other.id for other in models[:position]]:
                raise MistakeError("id", f"Two classes have the id '{model.id}'.")
            notices += _doubts_of(model, file)
    except CancelledError:
        raise
    except InputError as error:
        if not isinstance(mistake := error.__cause__, MistakeError):
            raise
        raise InputError(Notice(_explained(mistake, file, model), _REMEDY)) from mistake
    except (Exception, SystemExit) as error:
        raise InputError(Notice(_explained(error, file, model), _REMEDY)) from error
    return models, notices


def _doubts_of(model: type[Model], file: ModelFile) -> list[Notice]:
    try:
        return [Notice(f"{file.name}: {doubt}") for doubt in check_model(model)]
    except ValueError as error:
        if "read-only" not in str(error):
            raise
        # It may load, since a run refuses the write just as the trial did.
        place = place_of(error) or file.name
        problem = f"{place}: {model.name} writes into its input, which is read-only."
        return [Notice(problem, "It loses each date on which it does. Change a copy instead.")]


def _explained(error: BaseException, file: ModelFile, model: type[Model] | None) -> str:
    line, member, text = None, "", f"{type(error).__name__}: {error}".rstrip(": .") + "."
    if isinstance(error, MistakeError):
        member, text = error.member, error.text
    elif isinstance(error, SyntaxError) and error.filename == file.code_name:
        line, text = error.lineno, f"{type(error).__name__}: {error.msg.rstrip('.')}."
    elif place := place_of(error):
        return f"{place}: {text}"
    line = line_of(model, member, file) if model else line
    return f"{file.name}, line {line}: {text}" if line else f"{file.name}: {text}"
