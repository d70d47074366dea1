"""The user's own models. A file is run only when the user has chosen it."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from engine.core.notices import Fix
from engine.models.source import LOADED
from engine.runtime.progress import Progress
from ui.commands.base import Commands, Desk
from ui.worker import Job

if TYPE_CHECKING:
    from engine.models.base import Model
    from engine.models.user import Loaded

SUFFIX = ".py"
_LOADING = "Loading your model"

_Outcome: TypeAlias = tuple["Loaded", set[str], Mapping[str, type["Model"]]]
"""What was loaded, the ids that the file had before, and every model that there now is."""


class OwnModels(Commands):
    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self.latest: Path | None = None
        """The file that was last chosen, even if it had a mistake."""

    def create(self) -> None:
        path = self.dialogs.new_file("Write a model from the template", "Python", "my_model.py")
        if path:
            self.load(path, from_template=True)

    def choose(self) -> None:
        if path := self.dialogs.file("Load a model, which runs its code", f"Python (*{SUFFIX})"):
            self.load(path)

    def apply(self, fix: Fix) -> None:
        """A project may come from anyone, so its path only says where to start looking."""
        folder = Path(fix.value).parent
        is_on_this_computer = folder.is_absolute() and not str(folder).startswith(("\\\\", "//"))
        if is_on_this_computer and folder.is_dir():
            self.preferences.last_folder = folder
        self.choose()

    def offer(self, path: Path) -> None:
        """For a file that came among others, as in a drop."""
        question = f"Load {path.name} as a model? That runs its code, so load only what you trust."
        if self.dialogs.ask(_LOADING, question, "Load"):
            self.load(path)

    def reload(self) -> None:
        if self.latest:
            self.load(self.latest)

    def load(self, path: Path, *, from_template: bool = False) -> None:
        path = self.latest = path.absolute()

        def work(progress: Progress) -> _Outcome:
            from engine.models.registry import MODELS
            from engine.models.user import load_model, write_template

            progress(0.0, f"Checking {path.name}")
            if from_template:
                write_template(path)
            before = {name for name, file in LOADED.items() if file.path == str(path)}
            return load_model(path), before, dict(MODELS.classes)

        self.jobs.submit(Job(_LOADING, work, partial(self._adopt, path, from_template)))

    def _adopt(self, path: Path, from_template: bool, outcome: _Outcome) -> None:
        loaded, before, models = outcome
        gone, study = before - set(loaded.ids), self.state.study
        study = study.replace(models=[choice for choice in study.models if choice.id not in gone])
        if not any(choice.id in loaded.ids for choice in study.models):
            study = study.including(loaded.ids)
        self.state.set_models(models, study)
        doubts = [notice.text for notice in loaded.notices]
        for doubt in doubts:
            self.state.note(doubt, warning=True)
        self.state.note(f"Loaded {', '.join(loaded.ids)} from {path}.")
        if from_template:
            self.dialogs.tell(
                "Your own model",
                f"{path} holds a model that works, and it is ticked in the Models dock.\n\n"
                "Change the file in any editor and save it. Then choose Study > Your own model > "
                "Reload, and run the study.",
            )
