"""All the commands, in one place."""

from collections.abc import Sequence
from pathlib import Path

from engine.core.notices import Fix
from ui.commands import own_models, projects, studies
from ui.commands.base import Desk
from ui.commands.data import DATA_FILES, Data
from ui.commands.exporting import Exporting
from ui.commands.recovery import Recovery
from ui.commands.running import Running
from ui.commands.variants import Variants


class Workbench:
    def __init__(self, desk: Desk) -> None:
        self.desk = desk
        self.running = Running(desk)
        self.data = Data(desk)
        self.studies = studies.Studies(desk)
        self.variants = Variants(desk)
        self.own_models = own_models.OwnModels(desk)
        self.exporting = Exporting(desk)
        self.projects = projects.Projects(desk)
        self.recovery = Recovery(desk, self.projects.revisions)
        desk.state.fix_wanted.connect(self.apply)
        desk.dialogs.apply_fix = self.apply

    def apply(self, fix: Fix) -> None:
        if fix.kind == "setting":
            self.studies.apply(fix)
        elif fix.kind == "model":
            self.own_models.apply(fix)
        else:
            self.data.apply(fix)

    def choose_files(self) -> None:
        self.open(self.desk.dialogs.files("Open data", DATA_FILES))

    def open(self, paths: Sequence[Path]) -> None:
        """Files of any kind. A project opens first, and the others are added to it."""
        project = [path for path in paths if path.suffix.lower() == projects.SUFFIX]
        study = [path for path in paths if path.suffix.lower() == studies.SUFFIX]
        rest = [path for path in paths if path not in project]
        if project:
            self.projects.open(project[-1], then=lambda: self.open(rest))
            return
        if study:
            self.studies.load(study[-1])
        for path in (models := [path for path in rest if path.suffix.lower() == own_models.SUFFIX]):
            self.own_models.offer(path)
        if data := [path for path in rest if path not in study + models]:
            self.data.add(data)

    def close(self) -> None:
        self.desk.jobs.close()
        self.running.close()
        self.recovery.close()
