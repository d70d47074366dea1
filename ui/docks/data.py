"""The files that are loaded, and what the data check makes of them."""

from functools import partial
from typing import Annotated

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QPushButton, QSplitter, QWidget

from engine.core.notices import Fix, Notice
from engine.core.settings import Settings, setting
from engine.data.source import Source
from engine.report.text import shown
from ui.actions import Actions
from ui.commands.workbench import Workbench
from ui.docks.dock import Dock
from ui.docks.symbols import SymbolBox
from widgets.described_list import DescribedList
from widgets.forms.form import SettingsForm
from widgets.parts import STRETCH, action_button, button, clear, column, label, panel, row
from widgets.tables.browser import TablesDialog

_CHECK, _CHECK_ID = "Data check", "data-check"
_REOPEN_TIP = "Correct the selected file's date, spot or mapping. Your answers are kept."


class Constants(Settings, frozen=True, kw_only=True):
    rate: (
        Annotated[
            float,
            setting(
                "Constant rate",
                "One interest rate for all dates. Leave it empty to use a file of rates.",
                "% a year",
                ge=-20,
                le=100,
            ),
        ]
        | None
    ) = None
    dividend_yield: (
        Annotated[
            float,
            setting(
                "Constant yield",
                "One dividend yield for all dates. Leave it empty to use a file of dividends.",
                "% a year",
                ge=-20,
                le=100,
            ),
        ]
        | None
    ) = None


class DataDock(Dock):
    def __init__(self, bench: Workbench, commands: Actions) -> None:
        super().__init__("Data", "Drop files or folders anywhere")
        self._state, self._jobs, self._data = bench.desk.state, bench.desk.jobs, bench.data
        self._sources: tuple[Source, ...] = ()
        halves = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False, handleWidth=8)
        halves.addWidget(self._files_half(commands))
        halves.addWidget(self._check_half())
        halves.setSizes([550, 450])
        self.setWidget(panel(column(halves, margin=8)))
        self._state.data_changed.connect(self._list_files)
        self._state.checked.connect(self._list_checks)
        self._jobs.changed.connect(self._show_choices)
        self._list_files()
        self._list_checks()

    def _files_half(self, commands: Actions) -> QWidget:
        self.files = DescribedList("Files")
        self.files.setSelectionMode(QListWidget.SelectionMode.ExtendedSelection)
        self.remove_button = button("Remove", "Unload the selected files.", self._remove)
        self.reopen_button = button("Reopen…", _REOPEN_TIP, self._reopen)
        self.fix_buttons: list[QPushButton] = []
        self._fixes = column(spacing=3)
        self.files.itemSelectionChanged.connect(self._offer_commands)
        self.files.itemDoubleClicked.connect(self._reopen)
        delete = QShortcut(QKeySequence.StandardKey.Delete, self.files, self._remove)
        delete.setContext(Qt.ShortcutContext.WidgetShortcut)
        self.symbol_box = SymbolBox()
        self.symbol_box.chosen.connect(self._data.set_symbol)
        self._symbol_row = panel(row(label("Symbol"), self.symbol_box))
        self.constants = SettingsForm(Constants(), label_width=13)
        self.constants.edited.connect(
            lambda new: self._data.set_constants(new.rate, new.dividend_yield)
        )
        buttons = row(
            action_button(commands.open_data, "Add files…"),
            action_button(commands.open_folder, "Add a folder…"),
        )
        selected = row(self.reopen_button, self.remove_button)
        return panel(
            column(buttons, self.files, self._fixes, selected, self._symbol_row, self.constants)
        )

    def _check_half(self) -> QWidget:
        self.checks = DescribedList(_CHECK)
        self.checks.setSelectionMode(QListWidget.SelectionMode.NoSelection)
        self.details_button = button(
            "Details…", "The rows that each check found, and those left out.", self._show_details
        )
        self.checks.itemDoubleClicked.connect(self._show_rows)
        heading = row(label(_CHECK, "heading", wrap=False), STRETCH, self.details_button)
        return panel(column(heading, self.checks))

    def _list_files(self) -> None:
        known = self._sources
        self._sources = self._state.library.sources if self._state.library else ()
        has_several = bool(self._state.library and self._state.library.several)
        self.files.clear()
        for source in self._sources:
            self.files.add(source.name, _detail(source), _warning(source, has_several))
        new = [place for place, source in enumerate(self._sources) if source not in known]
        if new:
            self.files.scrollToItem(self.files.item(new[0]), QListWidget.ScrollHint.PositionAtTop)
        if mendable := [place for place in new if _fixes(self._sources[place])]:
            self.files.setCurrentRow(mendable[0])
        if not self._sources:
            self.files.add("", "No files yet. Each file's role and layout are recognised for you.")
        self._offer_commands()
        self._show_choices()

    def _show_choices(self) -> None:
        """Also after a change that failed or was cancelled, to show what is really in force."""
        library = self._state.library
        if self._jobs.asked:
            return
        constants = Constants()
        if library:
            constants = Constants(rate=library.rate, dividend_yield=library.dividend_yield)
        if constants != self.constants.settings:
            self.constants.set_settings(constants)
        self.symbol_box.show_choice(library)
        self._symbol_row.setVisible(library is not None and len(library.symbols) > 1)

    def _list_checks(self) -> None:
        self.checks.clear()
        self.details_button.setEnabled(bool(self._state.checks))
        table = next((table for table in self._state.checks if table.id == _CHECK_ID), None)
        if table is None:
            waiting = "Gaps, duplicates, crossed quotes and odd units are reported here."
            self.checks.add("", "Checking…" if self._state.market else waiting)
            return
        passed = []
        for index in range(table.rows):
            check, count, detail = (shown(column, index) for column in table.columns)
            if detail:
                self.checks.add(f"{check}: {count}", detail)
            else:
                passed.append(check.lower())
        if passed:
            self.checks.add("None found", f"{', '.join(passed).capitalize()}.")

    def _show_details(self) -> None:
        self._open_details(_CHECK_ID)

    def _show_rows(self, item: QListWidgetItem) -> None:
        if tables := self._state.checks:
            found = (table.id for table in tables if item.text().startswith(f"{table.title}: "))
            self._open_details(next(found, _CHECK_ID))

    def _open_details(self, table: str) -> None:
        dialog = TablesDialog(_CHECK, self._state.checks, self.window())
        dialog.browser.show_table(table)
        dialog.show()

    def _selected(self) -> list[Source]:
        rows = [index.row() for index in self.files.selectedIndexes()]
        return [source for place, source in enumerate(self._sources) if place in rows]

    def _offer_commands(self) -> None:
        chosen = self._selected()
        is_one_file = (
            len(chosen) == 1 and bool(chosen[0].sha256) and chosen[0].role != "predictions"
        )
        self.remove_button.setEnabled(bool(chosen))
        self.reopen_button.setEnabled(is_one_file)
        clear(self._fixes)
        self.fix_buttons = [
            button(fix.label, notice.text, partial(self._data.apply, fix, chosen[0]))
            for fix, notice in (_fixes(chosen[0]) if is_one_file else {}).items()
        ]
        for fix_button in self.fix_buttons:
            self._fixes.addWidget(fix_button)

    def _reopen(self) -> None:
        if self.reopen_button.isEnabled():
            self._data.reopen(self._selected()[0])

    def _remove(self) -> None:
        if chosen := self._selected():
            self._data.remove(chosen)


def _fixes(source: Source) -> dict[Fix, Notice]:
    return {notice.fix: notice for notice in source.notices if notice.fix}


def _detail(source: Source) -> str:
    rows = f"{source.rows:,} row{'s' if source.rows != 1 else ''}"
    dates = " to ".join(str(date) for date in dict.fromkeys([source.first, source.last]) if date)
    notes = [notice.text for notice in source.notices if notice.severity == "note"]
    kind = f"{source.role.capitalize()} · {source.layout}"
    return "\n".join([kind, f"{dates} · {rows}" if dates else rows, *notes])


def _warning(source: Source, has_several: bool) -> str:
    """The account is that of one underlying, and another's rows are no loss to a study of both."""
    lost = [rows for rows in source.dropped if not (has_several and rows.id == "another-symbol")]
    dropped = [f"{rows.count:,} dropped: {rows.reason}" for rows in lost]
    return "\n".join([*(n.text for n in source.notices if n.severity != "note"), *dropped])
