"""The files of a user's own models that a study needs. Naming a file never runs it."""

from msgspec.structs import replace

from engine.core.notices import Fix, Notice
from engine.models.source import LOADED, file_name
from engine.study.spec import NamedFile, Study


def with_model_files(study: Study) -> Study:
    """Naming the files that its models now come from, and still those that are not loaded."""
    loaded = {i: NamedFile(path=f.path, fingerprint=f.fingerprint) for i, f in dict(LOADED).items()}
    known = (study.model_files or {}) | loaded
    named = {model.id: known[model.id] for model in study.models if model.id in known} or None
    return study if named == study.model_files else study.replace(model_files=named)


def what_changed(then: Study, now: Study) -> str:
    """The "settings", the text of a "model", or nothing. A file that has moved is the same."""
    if replace(then, model_files=None) != replace(now, model_files=None):
        return "settings"
    before, after = (
        {name: file.fingerprint for name, file in (study.model_files or {}).items()}
        for study in (then, now)
    )
    return "model" if before != after else ""


def missing_models(study: Study) -> dict[str, Notice]:
    """By id, which file to load."""
    named = study.model_files or {}
    return {
        name: Notice(
            f"The model '{name}' needs the file {file_name(path)}, last seen at {path}.",
            "Load that file if you trust it, since loading runs its code.",
            Fix("Load a model file…", "model", "model_file", path),
        )
        for name in (model.id for model in study.models)
        if name in named and name not in LOADED
        for path in [named[name].path]
    }
