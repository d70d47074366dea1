"""One model in the Models dock."""

from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QSizePolicy

from engine.models import families
from engine.study.spec import Choice, Study
from ui.docks.card import Card
from widgets.icons import icon, swatch
from widgets.parts import icon_button, label, panel, row, say
from widgets.text import caption, literal

if TYPE_CHECKING:
    from engine.models.base import Model


class ModelCard(Card):
    def __init__(self, name: str, declared: "type[Model] | None", *, is_twin: bool = False) -> None:
        full_name = declared.name if declared else name
        tick = QCheckBox(caption(full_name))
        is_plain = name in full_name.lower().split()
        short_name = label("twin" if is_twin else "" if is_plain else name, "muted", wrap=False)
        short_name.setContentsMargins(0, 0, 2, 0)
        short_name.setToolTip(
            "" if is_twin else "What tables, warnings and study files call this model."
        )
        # In a narrow dock it gives way to the full name.
        short_name.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        short_name.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        names = row(tick, short_name, spacing=4)
        names.setStretch(1, 1)
        heading = panel(names)
        twin_button = (
            icon_button(icon("close"), "Remove this twin")
            if is_twin
            else icon_button(icon("add"), "Add this model again, with other settings")
        )
        super().__init__(Choice(id=name), declared, panel(row(heading, twin_button, spacing=0)))
        self.tick, self.short_name, self.twin_button = tick, short_name, twin_button
        self._is_twin, self._usual_summary = is_twin, self.summary.text()
        self.family = declared.family if declared else families.OTHER
        self.words = (
            f"{name} {full_name} {self.family} {getattr(declared, 'summary', '')}".casefold()
        )
        """What a search looks through."""
        tick.setMinimumWidth(100)
        tick.setToolTip(literal(full_name))
        if declared:
            tick.setIcon(swatch(declared.colour))
        tick.clicked.connect(self.edited)

    def follow(self, study: Study) -> None:
        self.twin_button.setVisible(self._is_twin or (self.has_settings and self.tick.isChecked()))
        has_loss = self.declared and "loss" in self.declared.__struct_fields__
        self.inherit({"loss": study.scoring.loss} if has_loss and study.scoring.loss else {})

    def set_twin_name(self, name: str) -> None:
        """Beside a twin, what tells the two apart replaces the summary that they share."""
        self.summary.setText(f"Shown as {name}" if name else self._usual_summary)

    def set_missing(self, missing: str) -> None:
        """One that is already ticked steps aside in a run, and can still be unticked."""
        say(self.remark, missing)
        style = "QCheckBox { color: gray; }" if missing else ""
        if style != self.tick.styleSheet():  # restyling is slow, even to the same style
            self.tick.setStyleSheet(style)
        self.tick.setEnabled(not missing or self.tick.isChecked())
