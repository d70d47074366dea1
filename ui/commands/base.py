"""What every group of commands works with."""

from dataclasses import dataclass

from PySide6.QtWidgets import QApplication

from engine.core.errors import InputError
from ui.dialogs import Dialogs
from ui.preferences import Preferences
from ui.state import State
from ui.worker import Jobs
from widgets.forms.form import SettingsForm


@dataclass(frozen=True)
class Desk:
    state: State
    jobs: Jobs
    dialogs: Dialogs
    preferences: Preferences


class Commands:
    def __init__(self, desk: Desk) -> None:
        self.state, self.jobs = desk.state, desk.jobs
        self.dialogs, self.preferences = desk.dialogs, desk.preferences

    def finish_typing(self) -> None:
        """A shortcut or a toolbar button takes no focus, so a box may still hold a new value."""
        if (focused := QApplication.focusWidget()) is not None:
            focused.clearFocus()
            focused.setFocus()

    def settings_are_valid(self, activity: str) -> bool:
        """If they are not, say so, lest a study go ahead with other values than those on screen."""
        self.finish_typing()
        for form in self.dialogs.window.findChildren(SettingsForm):
            if form.problem:
                form.reveal()
                self.dialogs.failure(activity, InputError(form.problem))
                return False
        return True
