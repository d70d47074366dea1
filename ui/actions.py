"""Every command's name, shortcut and tooltip, and when it can be used."""

from collections.abc import Callable

from PySide6.QtGui import QAction, QIcon, QKeySequence
from PySide6.QtWidgets import QApplication, QMainWindow

from engine.core.errors import InputError
from engine.version import VERSION
from ui.commands.workbench import Workbench
from widgets.icons import icon

_Key = QKeySequence.StandardKey


class Actions:
    def __init__(self, window: QMainWindow, bench: Workbench) -> None:
        self._window, self._desk, self._own_models = window, bench.desk, bench.own_models
        self._add_file_actions(bench)
        self._add_export_actions(bench)
        self._add_study_actions(bench)
        self._add_edit_actions()
        self._add_help_actions()
        self._desk.state.changed.connect(self._enable)
        self._desk.jobs.changed.connect(self._enable)
        self._enable()

    def make(
        self, text: str, tooltip: str, command: Callable[[], object], *keys: str | _Key
    ) -> QAction:
        action = QAction(text, self._window)
        bindings = [
            binding
            for key in keys
            for binding in ([QKeySequence(key)] if isinstance(key, str) else _bindings(key))
        ]
        action.setShortcuts(list({binding.toString(): binding for binding in bindings}.values()))
        shortcut = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
        action.setToolTip(f"{tooltip} ({shortcut})" if shortcut else tooltip)
        action.setIconVisibleInMenu(False)
        action.triggered.connect(lambda: command())
        return action

    def _add_file_actions(self, bench: Workbench) -> None:
        data, projects = bench.data, bench.projects
        self.open_data = self.make(
            "Open &data…",
            "Add files of quotes, index history, futures, rates, dividends or a volatility index.",
            bench.choose_files,
            _Key.Open,
        )
        self.open_data.setIcon(icon("open"))
        self.open_folder = self.make(
            "Open a &folder of data…", "Add every data file in a folder.", data.choose_folder
        )
        self.map_columns = self.make(
            "&Import with a column mapping…",
            "Say yourself what each column of a file holds.",
            data.choose_mapping,
            "Ctrl+I",
        )
        self.sample = self.make(
            "Use the sa&mple market", "Load a simulated market to try things on.", data.use_sample
        )
        self.new = self.make("&New project", "Start again with no data.", projects.new, _Key.New)
        self.open_project = self.make(
            "&Open project…", "Open saved data, settings and runs.", projects.choose, "Ctrl+Shift+O"
        )
        self.save = self.make(
            "&Save project", "Keep the data, study and runs in one file.", projects.save, _Key.Save
        )
        self.save_as = self.make(
            "Save project &as…", "Save under another name.", projects.save_as, "Ctrl+Shift+S"
        )
        self.quit = self.make("&Quit", "Close Smilebench.", self._window.close, "Ctrl+Q")

    def _add_export_actions(self, bench: Workbench) -> None:
        self.export_report = self.make(
            "Export repor&t…",
            "Write the verdict, method, tables and figures for Word or LaTeX.",
            bench.exporting.report,
            "Ctrl+Shift+R",
        )
        self.export_report.setIcon(icon("export"))
        self.export_figures = self.make(
            "Export all fi&gures…",
            "Write each of the run's figures for print, as PDF, SVG and PNG.",
            bench.exporting.figures,
        )
        self.export = self.make(
            "&Export workbook…",
            "Write the run's findings, tables and charts for Excel.",
            bench.exporting.workbook,
            "Ctrl+Shift+E",
        )
        self.export.setIcon(icon("export"))
        self.export_quotes = self.make(
            "Export &workbook with every quote…",
            "The workbook, and a row for each quote with each model's price.",
            lambda: bench.exporting.workbook(per_quote=True),
        )
        self.export_csv = self.make(
            "Export tables as &CSV…", "Write each table to a file.", bench.exporting.csv
        )

    def _add_study_actions(self, bench: Workbench) -> None:
        running, studies = bench.running, bench.studies
        self.run = self.make(
            "&Run", "Fit the models and make the tables.", running.run, "F5", "Ctrl+R"
        )
        picture = icon("run", "#ffffff")
        picture.addPixmap(icon("run", "#8a929b").pixmap(48), QIcon.Mode.Disabled)
        self.run.setIcon(picture)
        self.cancel = self.make("&Cancel", "Stop the job in progress.", running.cancel, "Esc")
        self.cancel.setIcon(icon("stop", "#d9534f"))
        self.load_study = self.make(
            "&Load study…", "Take the settings from a TOML file.", studies.choose
        )
        self.save_study = self.make(
            "&Save study…", "Write the settings as TOML, for use on other data.", studies.save
        )
        self.clear_store = self.make(
            "Clear the stored &fits",
            "Free the disk space of the fits that later runs would reuse. Projects keep their own.",
            running.clear_store,
        )
        self.usual_checks = self.make(
            "Add the &usual checks",
            "Also run with the other losses, a longer horizon, another forward, tighter filters, "
            "and calls and puts alone.",
            bench.variants.add_usual_checks,
        )
        own = bench.own_models
        self.new_model = self.make(
            "&New from a template…", "Write a Python file with a model that works.", own.create
        )
        self.load_model = self.make(
            "&Load…", "Run a Python file, check its model and add it to the study.", own.choose
        )
        self.reload_model = self.make(
            "&Reload", "Load the latest model file again.", own.reload, "Ctrl+Shift+L"
        )

    def _add_edit_actions(self) -> None:
        state = self._desk.state
        self.undo = self.make("&Undo", "Undo a change to the study.", state.undo, _Key.Undo)
        self.redo = self.make("&Redo", "Make that change again.", state.redo, _Key.Redo)
        self.copy = self.make("&Copy", "Copy the selection.", lambda: _ask_focus("copy"), _Key.Copy)
        self.select_all = self.make(
            "Select &all", "Select everything.", lambda: _ask_focus("selectAll"), _Key.SelectAll
        )

    def _add_help_actions(self) -> None:
        dialogs = self._desk.dialogs
        self.manual = self.make("&Manual", "Read the manual.", self._show_manual, "F1")
        self.log_file = self.make(
            "Open the &log file", "See the details of unexpected errors.", dialogs.open_log
        )
        self.shortcut = self.make(
            "Create a des&ktop shortcut", "Start Smilebench with a double click.", self._shortcut
        )
        about = f"Smilebench {VERSION}\n\nA workstation for empirical option-pricing studies."
        self.about = self.make(
            "&About Smilebench", "The version.", lambda: dialogs.tell("About Smilebench", about)
        )

    def _show_manual(self) -> None:
        from ui.manual import Manual

        manual = self._window.findChild(Manual) or Manual(self._window)
        manual.show()
        manual.raise_()
        manual.activateWindow()

    def _shortcut(self) -> None:
        from ui.shortcut import create_shortcut

        try:
            self._desk.dialogs.tell("Desktop shortcut", f"Created {create_shortcut()}")
        except InputError as error:
            self._desk.dialogs.failure("Desktop shortcut", error)

    def _enable(self) -> None:
        state, busy = self._desk.state, self._desk.jobs.asked is not None
        self.run.setEnabled(state.has_data_to_run and not busy)
        self.cancel.setEnabled(busy)
        exports = self.export, self.export_quotes, self.export_csv
        for action in (*exports, self.export_report, self.export_figures):
            action.setEnabled(state.run is not None and not busy)
        self.map_columns.setEnabled(state.catalogue is not None)
        self.reload_model.setEnabled(self._own_models.latest is not None)
        self.undo.setEnabled(bool(state.earlier_studies))
        self.redo.setEnabled(bool(state.undone_studies))


def _bindings(key: _Key) -> list[QKeySequence]:
    return QKeySequence.keyBindings(key)


def _ask_focus(method: str) -> None:
    if command := getattr(QApplication.focusWidget(), method, None):
        command()
