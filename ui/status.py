"""The status bar: what is happening, how long it will take, and what went wrong."""

import time
from pathlib import Path
from typing import Any

from PySide6.QtCore import QTimer, QUrl, Signal
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QProgressBar, QSizePolicy, QStatusBar, QToolButton

from engine.presentation.prose import abridged
from ui.state import State
from ui.worker import Job, Jobs
from widgets.parts import label, say
from widgets.text import caption

_STEPS = 1000
_SECONDS_TO_ESTIMATE = 1.5


class StatusBar(QStatusBar):
    warnings_clicked = Signal()

    def __init__(self, state: State, jobs: Jobs) -> None:
        super().__init__(sizeGripEnabled=False)
        self._state, self._jobs = state, jobs
        self._job: Job[Any] | None = None
        self._note = ""
        self._activity: tuple[Job[Any] | None, str] = (None, "")
        self._first_step: tuple[float, float] | None = None
        self._unread = 0
        self._exported = Path()

        self.message = label(wrap=False)
        self.message.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.message.setIndent(6)
        self.aside = label(tone="muted", wrap=False)
        """The time left, or else what is being done in the background."""
        self.bar = QProgressBar(maximum=_STEPS, textVisible=False)
        self.bar.setFixedSize(200, 8)
        self.open_button = QToolButton()
        self.open_button.setToolTip("Open what was just exported, in its usual program.")
        self.open_button.clicked.connect(self._open_export)
        self.warnings = QToolButton(autoRaise=True)
        self.warnings.setToolTip("Show the log.")
        self.warnings.clicked.connect(self.warnings_clicked)
        self.market = label(tone="muted", wrap=False)
        self.market.setContentsMargins(6, 4, 6, 4)
        self.addWidget(self.message, 1)
        for widget in (self.aside, self.bar, self.open_button, self.warnings, self.market):
            self.addPermanentWidget(widget)

        # Most background jobs end in a blink, and their names would only flicker.
        self._soon = QTimer(self, singleShot=True, interval=200)
        self._soon.timeout.connect(self._describe)
        jobs.changed.connect(self._follow_jobs)
        jobs.progressed.connect(self._advance)
        state.noted.connect(self._show_note)
        state.data_changed.connect(self._name_market)
        state.exported.connect(self._offer_export)
        state.opened.connect(self._start_afresh)
        self._start_afresh()
        self._follow_jobs()
        self.bar.hide()

    def forget_warnings(self) -> None:
        self._unread = 0
        self.warnings.hide()

    def _start_afresh(self) -> None:
        self.forget_warnings()
        self._show_note("", warning=False)

    def _offer_export(self, path: Path) -> None:
        self._exported = path
        self.open_button.setText(f"Open {caption(path.name, 36)}")
        self.open_button.show()

    def _open_export(self) -> None:
        if not QDesktopServices.openUrl(QUrl.fromLocalFile(self._exported)):
            self._state.note(f"No program on this computer offered to open {self._exported}.")

    def _follow_jobs(self) -> None:
        if self._jobs.asked is self._job:
            self._soon.start()
            return
        self._job, self._first_step = self._jobs.asked, None
        self.bar.setRange(0, 0)
        self.bar.setVisible(self._job is not None)
        say(self.aside, "")
        self._describe()

    def _advance(self, job: Job[Any], share: float, activity: str) -> None:
        self._activity = job, activity
        if job is not self._job:
            if not self._soon.isActive():
                self._soon.start()
            return
        self._describe()
        if share <= 0:
            return
        self.bar.setRange(0, _STEPS)
        self.bar.setValue(round(share * _STEPS))
        now = time.monotonic()
        then, start = self._first_step = self._first_step or (now, share)
        if now - then > _SECONDS_TO_ESTIMATE and share > start:
            say(self.aside, time_left((now - then) * (1 - share) / (share - start)))

    def _describe(self) -> None:
        running, (reporter, activity) = self._jobs.running, self._activity
        doing = "" if running is None else activity if reporter is running else running.title
        if self._job is None:
            self.message.setText(self._note)
            say(self.aside, doing and f"{doing}…")
        else:
            self.message.setText(
                ": ".join(filter(None, dict.fromkeys([self._job.title, doing]))) + "…"
            )

    def _show_note(self, text: str, warning: bool) -> None:
        if warning:
            self._unread += 1
            self.warnings.setText(f"⚠ {self._unread} warning{'s' if self._unread > 1 else ''}")
            self.warnings.show()
        else:
            self._note = text
            self.open_button.hide()
            self._describe()

    def _name_market(self) -> None:
        library = self._state.library
        name = library.market.name if library else ""
        self.market.setText(
            abridged(list(library.markets), 3) if library and library.several else name
        )


def time_left(seconds: float) -> str:
    if seconds < 90:
        return f"About {max(round(seconds), 1)} s left"
    return f"About {round(seconds / 60)} min left"
