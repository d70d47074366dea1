"""The import dialog: say how a file is to be read, and see it read that way."""

import dataclasses
from pathlib import PurePath
from typing import TypeVar

from msgspec.structs import replace
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QLineEdit,
    QSpinBox,
    QTabWidget,
    QWidget,
)

from engine.core.errors import InputError
from engine.data.fields import ROLE_TITLES
from engine.data.mapping import FileMapping
from engine.data.options import ImportOptions, NeedsMapping, NoDataError, Question
from engine.data.preview import Preview, Trial
from engine.data.reading.guess import missing_fields
from engine.data.reading.head import LOWEST_HEADER_ROW
from ui.importing import saved
from ui.importing.columns import ColumnPicker
from ui.importing.details import Details
from ui.importing.outcome import Outcome
from ui.importing.tools import Labels, Meanings, RowChoice, Split, Tool
from widgets.parts import STRETCH, ComboBox, button, column, fit_screen, label, row, say, scrolling
from widgets.text import literal

_ENCODINGS = {
    "utf-8": "UTF-8",
    "utf-16": "UTF-16",
    "cp950": "Big5 (cp950)",
    "gb18030": "GBK",
    "cp1252": "Western (cp1252)",
    "cp932": "Shift JIS",
    "cp949": "Korean (cp949)",
    "cp1251": "Cyrillic (cp1251)",
}
_OF_ONE_DAY = ("date", "underlying")
"""Constants that a saved mapping must not carry over to another day's file unseen."""
_OTHER_WAYS = "For codes, use Split; for a matrix or a curve, Split or Labels."
_ANYWAY = "Import anyway"
_TYPING_PAUSE_MS = 200

AnyTool = TypeVar("AnyTool", bound=Tool)


class ImportDialog(QDialog):
    def __init__(
        self,
        parent: QWidget,
        preview: Preview,
        options: ImportOptions,
        cause: str,
        is_of_one_sheet: bool = False,
    ) -> None:
        super().__init__(parent)
        self._preview, self._options = preview, options
        self._name, self._is_of_one_sheet = preview.document.name, is_of_one_sheet
        self._base, self._has_twins = FileMapping(role="quotes"), False
        self._known = [m for m in (*options.mappings, *options.offers) if preview.serving(m)]
        self._was_refused = bool(cause) and any(m in options.mappings for m in self._known)
        self._is_accepted = False
        self.setWindowTitle(f"Import {self._name}")
        fit_screen(self, 1240, 720)
        self._make_parts()
        self._lay_out(cause)
        self._connect()
        self.start.setCurrentIndex(int(bool(self._known)))
        self._start_from()

    def options(self) -> ImportOptions:
        """The options that read this file, and any other with its header, as the dialog shows."""
        mapping, answers = self._mapping()
        lasting = {f: v for f, v in mapping.constants.items() if f not in _OF_ONE_DAY}
        own = {
            **dict.fromkeys(self.details.options, ""),  # or an earlier answer would overrule it
            **({"sheet": mapping.sheet} if self._options.for_file(self._name).sheet else {}),
            **{name: told for name, told in answers.items() if name == "session"},
            "date": mapping.constants.get("date", ""),
            "spot": mapping.constants.get("underlying", ""),
            "accept_reading": "yes" if self._is_accepted else "",
        }
        return dataclasses.replace(
            self._options.with_answers(self._name, own),
            mappings=(
                replace(mapping, constants=lasting),
                *(m for m in self._options.mappings if m not in self._known),
            ),
            offers=tuple(m for m in self._options.offers if m not in self._known),
            **answers,  # type: ignore[arg-type]
        )

    def accept(self) -> None:
        self._try_out()
        if not self.confirm.isEnabled():
            return
        try:
            if self.keep.isChecked():
                saved.save(self._mapping()[0])
        except InputError as error:
            say(self.problem, str(error))
        else:
            super().accept()

    def _make_parts(self) -> None:
        self.role, self.sheet, self.encoding, self.start = (ComboBox() for _ in range(4))
        for role, title in ROLE_TITLES.items():
            self.role.addItem(title.capitalize(), role)
        self.sheet.addItems(self._preview.sheets)
        self.every_sheet = QCheckBox(self)
        self.encoding.addItem(f"Detected: {self._preview.head.grid.encoding}", "")
        for name, title in _ENCODINGS.items():
            self.encoding.addItem(title, name)
        self.start.addItems(["First guess", *(m.name or "Last try" for m in self._known)])
        for box in (self.role, self.sheet, self.encoding, self.start):
            box.setMinimumContentsLength(14)
        self.header_row = QSpinBox(maximum=LOWEST_HEADER_ROW)
        self.header_row.setSpecialValueText("None")
        self.header_row.setToolTip("The line that names the columns. Lines above it are titles.")
        self.forget = button("Forget", "Delete this saved mapping.", self._forget)
        self.picker, self.details, self.outcome = ColumnPicker(), Details(), Outcome()
        self.problem, self.result_grid = self.outcome.problem, self.outcome.grid
        self.split, self.meanings = Split(), Meanings()
        self.row_choice, self.labels = RowChoice(), Labels()
        self._tools: dict[str, Tool] = {"Split": self.split, "Values": self.meanings}
        self._tools |= {"Rows": self.row_choice, "Labels": self.labels}
        self.pages = QTabWidget()
        for title, page in {"Details": self.details, **self._tools}.items():
            self.pages.addTab(
                scrolling(column(page, *([] if title in self._tools else [STRETCH]))), title
            )
        self.keep = QCheckBox("Save this mapping as")
        self.keep.setToolTip("It will be offered again for any file with the same header.")
        self.mapping_name = QLineEdit(PurePath(self._name).stem)
        self.mapping_name.setEnabled(False)
        self.mapping_name.setMaximumWidth(220)
        self.saved_at = label("", "muted")
        self._buttons = QDialogButtonBox()
        self._buttons.addButton("Cancel", QDialogButtonBox.ButtonRole.RejectRole).setAutoDefault(
            False
        )
        self.confirm = self._buttons.addButton("Import", QDialogButtonBox.ButtonRole.AcceptRole)
        self.confirm.setMinimumWidth(self.fontMetrics().horizontalAdvance(_ANYWAY) + 32)
        self._pause = QTimer(self, singleShot=True, interval=_TYPING_PAUSE_MS)

    def _lay_out(self, cause: str) -> None:
        offered: dict[str, tuple[QWidget, bool]] = {
            "The file &holds": (self.role, True),
            "&Sheet": (self.sheet, bool(self._preview.sheets)),
            "Header &row": (self.header_row, True),
            "&Encoding": (self.encoding, bool(self._preview.head.grid.encoding)),
            "Start &from": (self.start, bool(self._known)),
        }
        top = row()
        for title, (box, applies) in offered.items():
            if applies:
                top.addWidget(caption := label(title, wrap=False))
                caption.setBuddy(box)
                top.addWidget(box)
                if box is self.sheet:
                    top.addWidget(self.every_sheet)
                top.addSpacing(10)
        top.addWidget(self.forget)
        top.addStretch(1)
        self.pages.setFixedWidth(self.fontMetrics().averageCharWidth() * 56)
        lower = row(self.pages, self.outcome, spacing=12)
        lower.setStretch(1, 1)
        foot = row(self.keep, self.mapping_name, self.saved_at, self._buttons)
        foot.setStretch(2, 1)
        intro = label(cause or "Check what each column means, then press Import.")
        layout = column(intro, top, self.picker, lower, foot, margin=14, spacing=10)
        layout.setStretch(2, 2)
        layout.setStretch(3, 3)
        self.setLayout(layout)

    def _connect(self) -> None:
        self.start.activated.connect(self._start_from)
        self.role.activated.connect(self._change_role)
        self.sheet.textActivated.connect(self._change_sheet)
        self.header_row.valueChanged.connect(self._change_header_row)
        self.encoding.activated.connect(self._change_encoding)
        self.picker.changed.connect(self._change_columns)
        self.picker.split_wanted.connect(lambda name: self._open(self.split).choose(name))
        self.pages.currentChanged.connect(self._fill_tool)
        for tool in self._tools.values():
            tool.edited.connect(self._edit)
        self.details.changed.connect(self._pause.start)
        self._pause.timeout.connect(self._try_out)
        self.keep.toggled.connect(self._show_where_saved)
        self.mapping_name.textChanged.connect(self._show_where_saved)
        self._buttons.accepted.connect(self.accept)
        self._buttons.rejected.connect(self.reject)

    def _start_from(self) -> None:
        index = self.start.currentIndex()
        chosen = self._known[index - 1] if index else None
        self.forget.setVisible(chosen in self._options.offers)
        self.every_sheet.setChecked(not (self._is_of_one_sheet or (chosen and chosen.sheet)))
        if chosen is None:
            self._show(self._preview.guess(None, self._options))
            return
        self._preview = self._preview.serving(chosen) or self._preview
        self.encoding.setCurrentIndex(max(self.encoding.findData(chosen.encoding), 0))
        self.mapping_name.setText(chosen.name or self.mapping_name.text())
        lasting = {f: v for f, v in chosen.constants.items() if f not in _OF_ONE_DAY}
        self._show(replace(chosen, constants=lasting))

    def _change_role(self) -> None:
        self._show(self._preview.guess(self.role.currentData(), self._options))

    def _change_columns(self) -> None:
        self._base = self.picker.applied(self._base)
        self._fill_tool()
        self._try_out()

    def _edit(self, mapping: FileMapping) -> None:
        self._base, head = mapping, self._preview.head
        self.picker.show_file(head.grid.head, head.labels, mapping)
        self._pause.start()

    def _fill_tool(self) -> None:
        if tool := self._tools.get(self.pages.tabText(self.pages.currentIndex())):
            tool.show_for(self._preview, self._base)

    def _open(self, tool: AnyTool) -> AnyTool:
        self.pages.setCurrentIndex(list(self._tools.values()).index(tool) + 1)
        return tool

    def _change_sheet(self, sheet: str) -> None:
        self.every_sheet.setChecked(False)
        try:
            self._reopen(self._preview.on_sheet(sheet))
        except InputError as error:
            self._refuse(str(error))

    def _change_header_row(self, line: int) -> None:
        self._reopen(self._preview.with_header_row(line))

    def _change_encoding(self) -> None:
        try:
            self._reopen(self._preview.in_encoding(self.encoding.currentData()))
        except InputError as error:
            self._refuse(str(error))

    def _reopen(self, preview: Preview) -> None:
        self._preview = preview
        self._show(preview.guess(None, self._options))

    def _forget(self) -> None:
        try:
            saved.forget(self._known[self.start.currentIndex() - 1])
        except InputError as error:
            say(self.problem, str(error))
            return
        self.start.setItemText(self.start.currentIndex(), f"{self.start.currentText()} (forgotten)")
        self.forget.hide()

    def _show(self, mapping: FileMapping) -> None:
        head = self._preview.head
        self._base = replace(
            mapping, header=head.labels, header_row=head.row, sheet=head.grid.sheet
        )
        self.role.setCurrentIndex(self.role.findData(mapping.role))
        self.sheet.setCurrentText(head.grid.sheet)
        self._offer_sheets(self._preview.sheets_like_this())
        self.header_row.blockSignals(True)
        self.header_row.setValue(head.row)
        self.header_row.blockSignals(False)
        self.picker.show_file(head.grid.head, head.labels, self._base)
        answers = self._options.for_file(self._name)
        self.details.fill(self._base, answers, self._preview.stated(mapping))
        self._fill_tool()
        trial = self._try_out()
        if trial and any(question.items for question in trial.questions):
            self._open(self.meanings).choose("expiry")

    def _offer_sheets(self, alike: list[str]) -> None:
        self._has_twins = bool(alike)
        self.every_sheet.setText(f"and {len(alike)} more like it")
        self.every_sheet.setToolTip(literal(f"These have the same header: {', '.join(alike)}."))
        self.every_sheet.setVisible(self._has_twins)

    def _columns_only(self) -> FileMapping:
        mapping = replace(
            self._base,
            name=self.mapping_name.text().strip() if self.keep.isChecked() else self._base.name,
            encoding=self.encoding.currentData(),
        )
        return self.details.shaped(mapping)

    def _mapping(self) -> tuple[FileMapping, dict[str, str]]:
        mapping, answers = self.details.applied(self._columns_only())
        may_share = self._has_twins and "expiry" not in mapping.constants  # or they would merge
        self.every_sheet.setEnabled(may_share)
        is_shared = may_share and self.every_sheet.isChecked()
        return replace(mapping, sheet="") if is_shared else mapping, answers

    def _try_out(self) -> Trial | None:
        self._pause.stop()
        self.details.show_for(self._columns_only())
        missing = missing_fields(self._columns_only())
        if missing and not (missing == ["strike"] and self.details.typed("strike")):
            self._refuse(
                f"Above, choose which column holds the {' and the '.join(missing)}. {_OTHER_WAYS}"
            )
            return None
        try:
            options = self.options()
            trial = self._preview.try_out(options.mappings[0], options)
        except Question as question:  # it can be answered here, or when it is asked on import
            self._refuse(question.prompt, may_import=True)
        except NeedsMapping as error:
            self._refuse(error.cause)
        except InputError as error:  # rows further down may yet hold data
            self._refuse(error.notice.text, may_import=isinstance(error, NoDataError))
        else:
            self._show_trial(trial)
            return trial
        return None

    def _show_trial(self, trial: Trial) -> None:
        self.details.suggest("symbol", trial.symbols)
        for question in trial.questions:
            if question.topic == "series":
                self.details.suggest("series", list(question.choices))
        self.outcome.show_trial(trial)
        # What stopped a long file's import may lie beyond the sample that is shown here.
        self._allow(True, trial.fails or (self._was_refused and not trial.is_whole))

    def _refuse(self, problem: str, may_import: bool = False) -> None:
        self.outcome.show_problem(problem)
        self._allow(may_import, False)

    def _allow(self, may_import: bool, in_spite_of_the_check: bool) -> None:
        self._is_accepted = in_spite_of_the_check
        self.confirm.setText(_ANYWAY if in_spite_of_the_check else "Import")
        self.confirm.setEnabled(may_import)
        self.confirm.setAutoDefault(not in_spite_of_the_check)
        self.confirm.setDefault(not in_spite_of_the_check)

    def _show_where_saved(self) -> None:
        self.mapping_name.setEnabled(self.keep.isChecked())
        path = saved.path_for(self.mapping_name.text())
        replaces = " It replaces the one there." if path.exists() else ""
        self.saved_at.setText(f"For --mapping: {path}{replaces}" if self.keep.isChecked() else "")
