"""Studies as files of their own."""

from pathlib import Path

from engine.core.errors import InputError
from engine.core.notices import Fix
from engine.runtime.progress import Progress
from engine.study.files import load_study, save_study
from engine.study.keys import with_assignments
from engine.study.model_files import missing_models
from engine.study.spec import Study
from ui.commands.base import Commands
from ui.worker import Job

SUFFIX = ".toml"
_SAVING = "Saving the study"


class Studies(Commands):
    def choose(self) -> None:
        if path := self.dialogs.file("Load a study", f"Studies (*{SUFFIX});;All files (*)"):
            self.load(path)

    def load(self, path: Path) -> None:
        def work(progress: Progress) -> Study:
            from engine.analyses.registry import ANALYSES
            from engine.models.registry import MODELS

            study = load_study(path)
            try:
                for model in study.models:
                    if model.id not in missing_models(study):
                        MODELS.create(model.id, model.settings)
                for analysis in study.analyses:
                    ANALYSES.create(analysis.id, analysis.settings)
            except InputError as error:
                raise InputError(f"{path.name}: {error}") from None
            return study

        def done(study: Study) -> None:
            self.state.replace_study(study)
            self.state.note(f"Loaded the study in {path}.")
            for notice in missing_models(study).values():
                self.state.note(notice.text, warning=True)

        self.jobs.submit(Job("Loading the study", work, done))

    def apply(self, fix: Fix) -> None:
        assignment = f"{fix.key}={fix.value}"
        try:
            self.state.replace_study(with_assignments(self.state.study, [assignment]))
        except InputError as error:
            self.jobs.failed.emit(fix.label, error)
        else:
            self.state.note(f"Applied “{fix.label}”. Run the study to see what it changes.")

    def save(self) -> None:
        if not self.settings_are_valid(_SAVING):
            return
        study = self.state.study
        if path := self.dialogs.new_file("Save the study", "Studies", study.name + SUFFIX):
            try:
                save_study(study, path)
            except InputError as error:
                self.jobs.failed.emit(_SAVING, error)
            else:
                self.state.note(f"Saved the study as {path}.")
